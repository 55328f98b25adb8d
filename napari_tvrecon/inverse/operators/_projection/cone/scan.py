"""A cone scan, cut into layers of tiles."""

import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from ....geometry import ConeBeam
from ..batches import task_batches
from ..columns import ray_lengths
from ..paths import plane_lines
from ..rays import Grid
from ..tiles import Tiling, even_share

_LEAST_SIDE, _DEPTH, _VALUES = 32, 256, 2**17  # of a tile


class ConeScan:
    def __init__(self, geometry: ConeBeam, grid: Grid) -> None:
        self.geometry, self.grid = geometry, grid
        self.lines, self.lengths = plane_lines(geometry, grid), ray_lengths(geometry)
        self.depth = even_share(grid.shape[0], _DEPTH, 8)
        self._tables: dict[tuple[Any, ...], Any] = {}

    def tiling(self, stride: int) -> Tiling:
        """Each visit has a fixed cost, so flat tiles are wider, as long as threads have enough to share."""
        side = min(math.isqrt(_VALUES // stride), max(self.grid.shape[1:]) // 4) // 8 * 8
        return Tiling.of(self.grid.shape, self.depth, max(side, _LEAST_SIDE), stride)

    def calls(
        self, tiling: Tiling, views: int, tabulate: Callable[..., Any], dtype: np.dtype
    ) -> Iterator[tuple[int, tuple[int, int], Any]]:
        """The work, the range of tiles and the tables of each call of a kernel.

        The tables are ``tabulate(scan, first slice, last face, stride, dtype)``, and are kept.
        """
        (slices, height, width), tiles = tiling.shape, math.prod(tiling.counts[1:])
        work = views * height * width * (tiling.strides[1] + 16)
        for layer, z in enumerate(range(0, slices, self.depth)):
            if (key := (tabulate, z, dtype)) not in self._tables:
                self._tables[key] = tabulate(self, z, min(z + self.depth, slices), tiling.strides[1], dtype)
            for first, stop in task_batches(tiles, work):
                yield work, (layer * tiles + first, layer * tiles + stop), self._tables[key]
