"""Resampling each view, so that the rotation axis stands still and runs down a column."""

import math
from dataclasses import replace
from functools import cached_property

import numpy as np

from ....inverse.geometry import Views
from ..alignment.pose import SPLINE_REACH, on_detector, resample
from ..beam import beam_of, is_resampled, upright
from ..block import Block, Filter


class Upright(Filter):
    resamples = True

    @property
    def is_on(self) -> bool:
        return is_resampled(self.settings, self.detector)

    @property
    def reach(self) -> int:
        rows = np.arange(self.detector[0])
        travel = self._places(rows, np.array([0, self.detector[1] - 1]))[0] - rows[:, None]
        shift = max((abs(down) for down, _ in self.settings.shifts or ()), default=0)
        return math.ceil(np.abs(travel).max() + shift) + SPLINE_REACH

    def apply(self, block: Block) -> None:
        grid, shifts = self._places(block.wanted, block.columns), self.settings.shifts
        last, first = np.reshape(self.detector, (2, 1, 1)) - 1, np.reshape([block.rows[0], 0], (2, 1, 1))
        values, weights = np.empty((2, len(block.views), *grid.shape[1:]), np.float32)
        for index, view in enumerate(block.views):
            positions = grid + np.reshape(shifts[view], (2, 1, 1)) if shifts else grid
            # What lies off the detector repeats its edge, for filtered back-projection, and has no weight.
            weights[index] = on_detector(positions, self.detector) >= 0.5
            positions = np.clip(positions, 0, last) - first
            values[index] = resample(block.values[index], positions, cubic=True)
            if block.weights is not None and (block.weights[index] != 1).any():
                weights[index] *= resample(block.weights[index], positions)
        block.values, block.weights, block.rows = values, weights, block.wanted

    def _places(self, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        """Where these pixels of an upright view lie in one that is not shifted."""
        wanted, given = self._views
        return wanted.places_on(given, rows, columns).round(9)  # or rounding would decide about the edges

    @cached_property
    def _views(self) -> list[Views]:
        kind = "parallel" if self.settings.beam == "parallel" else "cone"
        settings = replace(self.settings, beam=kind, bin=1, shifts=())
        given = beam_of(settings, np.zeros(1), range(self.detector[0]), range(self.detector[1]))
        return [beam.vectors.counted_from(-beam.center_row, -beam.center) for beam in (upright(given), given)]
