"""A scan, cut into layers of tiles."""

import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from ..batches import task_batches, view_batches
from ..rays import Grid
from ..tiles import Tiling, even_share
from ..upright import UprightRays
from .crossings import Clock, Crossings

_LEAST_SIDE, _DEPTH, _VALUES = 32, 256, 2**17  # of a tile
_TABLES = 5  # that a view has, at most


class ConeScan:
    def __init__(self, rays: UprightRays, grid: Grid) -> None:
        self.grid, self.rays = grid, rays
        self.depth = even_share(grid.shape[0], _DEPTH, 8)
        self._tables: dict[tuple[Any, ...], Any] = {}

    def tiling(self, stride: int) -> Tiling:
        """Each visit has a fixed cost, so flat tiles are wider, as long as threads have enough to share."""
        side = min(math.isqrt(_VALUES // stride), max(self.grid.shape[1:]) // 4) // 8 * 8
        return Tiling.of(self.grid.shape, self.depth, max(side, _LEAST_SIDE), stride)

    def batches(self, values_per_view: int) -> list[slice]:
        if not self.rays.are_alike:
            edges = len(self._clock(self.rays.heights, 0, self.grid.shape[0]).edges)
            values_per_view += _TABLES * edges * max(self.depth, len(self.rays.places))
        return view_batches(len(self.rays.lines), values_per_view, math.prod(self.grid.shape))

    def calls(
        self, tiling: Tiling, batch: slice, tabulate: Callable[..., Any], dtype: np.dtype
    ) -> Iterator[tuple[int, tuple[int, int], Any]]:
        """The work, the range of tiles and the tables of each call of a kernel.

        Tables are ``tabulate(crossings of some faces, slices, stride, dtype)``. One for all views is kept.
        """
        (slices, height, width), tiles = tiling.shape, math.prod(tiling.counts[1:])
        work = (batch.stop - batch.start) * height * width * (tiling.strides[1] + 16)
        heights = self.rays.heights[:1] if self.rays.are_alike else self.rays.heights[batch]
        for layer, z in enumerate(range(0, slices, self.depth)):
            if (tables := self._tables.get((tabulate, z, dtype))) is None:
                tables = self._tabulated(tabulate, heights, z, tiling.strides[1], dtype)
            if self.rays.are_alike:
                self._tables[tabulate, z, dtype] = tables
            for first, stop in task_batches(tiles, work):
                yield work, (layer * tiles + first, layer * tiles + stop), tables

    def _tabulated(
        self, tabulate: Callable[..., Any], heights: np.ndarray, z: int, stride: int, dtype: np.dtype
    ) -> Any:
        slices = min(self.depth, self.grid.shape[0] - z)
        clock, rows = self._clock(heights, z, slices), len(self.rays.places)

        def crossings(faces: np.ndarray) -> Crossings:
            return Crossings.of(clock, heights, rows, z + np.minimum(faces, slices), dtype)

        return tabulate(crossings, slices, stride, dtype)

    def _clock(self, heights: np.ndarray, z: int, slices: int) -> Clock:
        return Clock.of(heights - [z, 0, 0, 0], len(self.rays.places), slices, *self.rays.times)
