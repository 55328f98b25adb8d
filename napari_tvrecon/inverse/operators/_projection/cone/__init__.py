"""Rays that climb, while those of one detector column share their path as seen from above.

That is so for cones on a circle or a helix, and for parallel rays about a leaning axis. Slices fill the lanes
of vectors, as they do for level rays, and the rows only come in where they cross the faces between slices.
That happens at the same times in every column of a view, and on a circle in every view, so it is tabled.
"""

import numpy as np

from ..rays import Grid
from ..upright import UprightRays
from .adjoint import back_project
from .forward import project
from .scan import ConeScan

_STEEPEST = 8  # slices in a voxel. Each face that a ray crosses adds to its time and its rounding.


class ConeColumns:
    @staticmethod
    def suits(rays: UprightRays) -> bool:
        return rays.steepest <= _STEEPEST

    def __init__(self, rays: UprightRays, grid: Grid) -> None:
        self._scan, self._data_shape = ConeScan(rays, grid), (-1, len(rays.places), rays.columns)

    def forward(self, volume: np.ndarray, out: np.ndarray) -> None:
        project(self._scan, volume, out.reshape(self._data_shape))

    def adjoint(self, data: np.ndarray, out: np.ndarray) -> None:
        back_project(self._scan, data.reshape(self._data_shape), out)
