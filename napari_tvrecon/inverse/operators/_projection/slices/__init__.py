"""Scans whose slices all see the same rays: parallel beams about z, and fans."""

import math

import numpy as np

from ..rays import LEVEL, ON_FACE, Grid, snap_to_faces
from ..upright import UprightRays
from .thick import ThickStack
from .thin import ThinStack

_THIN = 3  # slices that are faster one by one


class SharedSlices:
    @staticmethod
    def suits(rays: UprightRays) -> bool:
        """Whether all rays are level, and each row has one height in all views."""
        return rays.steepest < LEVEL and np.ptp(rays.heights[:, :2], axis=0).max() < ON_FACE

    def __init__(self, rays: UprightRays, grid: Grid) -> None:
        heights = rays.heights[0, 0] + rays.places * rays.heights[0, 1]
        slices = np.floor(snap_to_faces(heights)).astype(np.int64)
        inside = (slices >= 0) & (slices < grid.shape[0])
        first, last = (int(slices[inside].min()), int(slices[inside].max())) if inside.any() else (0, 0)
        seen = grid._replace(shape=(last + 1 - first, *grid.shape[1:]))
        kind = ThinStack if seen.shape[0] <= _THIN else ThickStack
        self._stack = kind(rays, seen, np.where(inside, slices - first, -1))
        self._voxels = slice(first * math.prod(grid.shape[1:]), (last + 1) * math.prod(grid.shape[1:]))
        self._data_shape = (-1, len(rays.places), rays.columns)

    def forward(self, volume: np.ndarray, out: np.ndarray) -> None:
        self._stack.project(volume[self._voxels], out.reshape(self._data_shape))

    def adjoint(self, data: np.ndarray, out: np.ndarray) -> None:
        out[: self._voxels.start] = out[self._voxels.stop :] = 0
        self._stack.back_project(data.reshape(self._data_shape), out[self._voxels])
