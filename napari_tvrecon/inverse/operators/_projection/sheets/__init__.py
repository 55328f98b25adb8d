"""Any views whose detector columns run roughly along z, however they are tilted or lean.

The rays of a column lie in one plane, its sheet. They cross a tile side by side in the lanes of vectors, one
layer of voxels at a time, and meet only a few columns of voxels in each. Nothing is tabled.
"""

import math
from collections.abc import Iterator

import numpy as np

from .....compute import shuffles, simd, threads
from ....geometry import Geometry
from .. import columns
from ..batches import task_batches, view_batches
from ..rays import Grid
from ..tiles import Tiling, even_share
from .adjoint import back_project
from .forward import project
from .scan import MARGIN, SheetScan

_SIDE, _DEPTH = 32, 128  # of a tile
_COST = 2  # of a voxel and view


class Sheets:
    @staticmethod
    def suits(geometry: Geometry, grid: Grid) -> bool:
        scan = SheetScan(geometry, grid)
        return scan.is_regular and min(scan.lanes_used(shuffles.BLOCK)) > 0

    def __init__(self, geometry: Geometry, grid: Grid) -> None:
        self._scan, self._data_shape = SheetScan(geometry, grid), (-1, geometry.rows, geometry.columns)
        depth = even_share(grid.shape[0], _DEPTH, 16)
        self._tiling = Tiling.of(grid.shape, depth, _SIDE, depth + MARGIN | 16)
        self._length = 16 * math.ceil(geometry.rows / 16)

    def forward(self, volume: np.ndarray, out: np.ndarray) -> None:
        data, lanes = out.reshape(self._data_shape), shuffles.pick_lanes(out.dtype)
        for batch, work, calls in self._batches(data, lanes, 0):
            sums, parts = columns.empty_like(data[batch], self._length), threads.thread_count()
            sums.fill(0)
            for arguments in calls:
                threads.run(project, work, volume, sums, *arguments, min(parts, len(sums)))
            columns.to_data(data[batch], sums, self._scan.places, columns.unit_squares(data[batch]))

    def adjoint(self, data: np.ndarray, out: np.ndarray) -> None:
        data, lanes = data.reshape(self._data_shape), shuffles.pick_lanes(out.dtype)
        for batch, work, calls in self._batches(data, lanes, 1):
            squares = columns.unit_squares(data[batch])
            values = columns.from_data(data[batch], self._scan.places, squares, self._length)
            for arguments in calls:
                threads.run(back_project, work, out, values, *arguments, batch.start > 0)

    def _batches(
        self, data: np.ndarray, lanes: simd.Lanes, way: int
    ) -> Iterator[tuple[slice, int, Iterator]]:
        """Some views, their work, and what the kernel needs to know in each call."""
        tiling, used = self._tiling, self._scan.lanes_used(len(lanes))[way]
        for batch in view_batches(len(data), data.shape[2] * self._length, math.prod(tiling.shape)):
            views, work = self._scan.views(batch), len(data[batch]) * math.prod(tiling.shape)
            ranges = task_batches(tiling.total, _COST * work)
            yield batch, work, ((tiling, some, views, used, lanes) for some in ranges)
