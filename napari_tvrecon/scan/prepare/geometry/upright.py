"""Resampling each view, so that the rotation axis stands still and runs down a column."""

import math

import numpy as np

from ..alignment.pose import SPLINE_REACH, on_detector, resample
from ..block import Block, Filter
from .sampling import pose_of


class Upright(Filter):
    switches = ("tilt", "shifts")
    resamples = True

    @property
    def reach(self) -> int:
        pose = pose_of(self.settings, self.detector)
        rows, columns = (np.array([0, size - 1]) for size in self.detector)
        travel = pose.place(rows[:, None] - pose.center_row, columns - pose.center)[0] - rows[:, None]
        shift = 0 if pose.shifts is None else np.abs(pose.shifts[:, 0]).max()
        return math.ceil(np.abs(travel).max() + shift) + SPLINE_REACH

    def apply(self, block: Block) -> None:
        pose = pose_of(self.settings, self.detector)
        grid = np.array(pose.place(block.wanted[:, None] - pose.center_row, block.columns - pose.center))
        last, first = np.reshape(self.detector, (2, 1, 1)) - 1, np.reshape([block.rows[0], 0], (2, 1, 1))
        values, weights = np.empty((2, len(block.views), *grid.shape[1:]), np.float32)
        for index, view in enumerate(block.views):
            positions = grid if pose.shifts is None else grid + pose.shifts[view, :, None, None]
            # What lies off the detector repeats its edge, for filtered back-projection, and has no weight.
            weights[index] = on_detector(positions, self.detector) >= 0.5
            positions = np.clip(positions, 0, last) - first
            values[index] = resample(block.values[index], positions, cubic=True)
            if block.weights is not None and (block.weights[index] != 1).any():
                weights[index] *= resample(block.weights[index], positions)
        block.values, block.weights, block.rows = values, weights, block.wanted
