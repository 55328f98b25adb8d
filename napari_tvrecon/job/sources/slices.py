"""A few slices of a large source, to tune on."""

import numpy as np

from ...common.memory import require_memory
from ...inverse.excerpt import excerpt
from ...inverse.measurement import Measurement
from ...scan.priors import read_mask
from .source import DataSource


class SliceSource(DataSource):
    """Its volume starts at slice `first` of the whole."""

    def __init__(self, part: Measurement, whole: DataSource, first: int) -> None:
        (side, *_), (bottom, *across), _ = whole.grid()
        super().__init__(part, whole.settings, (bottom + first * side, *across))
        self._whole, self.inputs = whole, whole.inputs
        self._solved = range(first, first + part.volume_shape[0])
        self.slices = self._solved[slice(*part.kept or (None,))]  # those that were asked for
        self.heights = bottom, bottom + (whole.volume_shape()[0] - 1) * side  # of the whole's end slices
        self._side = side

    @property
    def whole(self) -> DataSource:
        return self._whole

    def centres_on(self, height: float) -> bool:
        """The outer slices lack neighbours, so they differ most from those of the whole volume."""
        middle = self.heights[0] + (self.slices[0] + self.slices[-1]) / 2 * self._side
        return abs(height - middle) <= (len(self.slices) - 1) / 4 * self._side

    def _mask(self, path: str) -> np.ndarray:
        return read_mask(path, self._whole.volume_shape(), self._solved)


def slices_around(source: DataSource, height: float | None, slices: int) -> DataSource:
    """About this many slices at a height, as `origin` counts it, or where they cost least.

    Only their rows are read, if the source is not loaded yet and can be read in slabs.
    """
    whole, grid = source.cheapest(), source.grid()
    depth = whole.volume_shape[0]
    if slices >= depth:
        return source
    if not isinstance(whole, Measurement):
        needed = whole.peak_bytes(slices + 2 * whole.reach, 1)
        require_memory(needed, f"Tuning on {slices} slices", "Bin or crop the data.")
    middle = None if height is None else round((height - grid.origin[0]) / grid.voxel_size[0])
    part, first = excerpt(whole, middle and min(max(middle, 0), depth - 1), slices)
    return source if part.volume_shape[0] == depth else SliceSource(part, source, first)
