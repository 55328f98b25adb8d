"""Scans whose slices all see the same rays: parallel beams about z, and fans."""

import math

import numpy as np

from ....geometry import Geometry
from ..rays import Grid, snap_to_faces
from .thick import ThickStack
from .thin import ThinStack

_THIN = 3  # slices that are faster one by one


class SharedSlices:
    @staticmethod
    def suits(geometry: Geometry, grid: Grid) -> bool:
        if geometry.is_divergent:
            return geometry.rows == 1 and geometry.center_row == 0 and grid.is_clear_of_source(geometry)
        return geometry.is_circular

    def __init__(self, geometry: Geometry, grid: Grid) -> None:
        heights = (np.arange(geometry.rows) - geometry.center_row) * geometry.pixel_size[0]
        heights = (heights - geometry.lift) / grid.voxel_size[0] + grid.shape[0] / 2
        slices = np.floor(snap_to_faces(heights)).astype(np.int64)
        inside = (slices >= 0) & (slices < grid.shape[0])
        first, last = (int(slices[inside][0]), int(slices[inside][-1])) if inside.any() else (0, 0)
        seen = grid._replace(shape=(last + 1 - first, *grid.shape[1:]))
        kind = ThinStack if seen.shape[0] <= _THIN else ThickStack
        self._stack = kind(geometry, seen, np.where(inside, slices - first, -1))
        self._voxels = slice(first * math.prod(grid.shape[1:]), (last + 1) * math.prod(grid.shape[1:]))
        self._data_shape = (geometry.views, geometry.rows, geometry.columns)

    def forward(self, volume: np.ndarray, out: np.ndarray) -> None:
        self._stack.project(volume[self._voxels], out.reshape(self._data_shape))

    def adjoint(self, data: np.ndarray, out: np.ndarray) -> None:
        out[: self._voxels.start] = out[self._voxels.stop :] = 0
        self._stack.back_project(data.reshape(self._data_shape), out[self._voxels])
