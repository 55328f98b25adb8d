"""Circular cone beams. The rays of one detector column share their path as seen from above.

So slices fill the lanes of vectors, as they do for parallel rays, and the rows only come in where they cross
the faces between slices. That happens at the same times in every column of every view, so it is tabled once.
"""

import math

import numpy as np

from ....geometry import ConeBeam
from ..rays import Grid
from .adjoint import back_project
from .forward import project
from .scan import ConeScan


class ConeColumns:
    @staticmethod
    def suits(geometry: ConeBeam, grid: Grid) -> bool:
        """Whether no ray climbs more than one slice in a voxel, and no voxel all but touches the source.

        Each face that a ray crosses adds to its rounding.
        """
        outermost = max(geometry.center_row, geometry.rows - 1 - geometry.center_row) * geometry.pixel_size[0]
        climb = outermost / geometry.source_detector * math.hypot(*grid.voxel_size[1:])
        return climb <= grid.voxel_size[0] and grid.is_clear_of_source(geometry)

    def __init__(self, geometry: ConeBeam, grid: Grid) -> None:
        self._scan, self._data_shape = ConeScan(geometry, grid), (-1, geometry.rows, geometry.columns)

    def forward(self, volume: np.ndarray, out: np.ndarray) -> None:
        project(self._scan, volume, out.reshape(self._data_shape))

    def adjoint(self, data: np.ndarray, out: np.ndarray) -> None:
        back_project(self._scan, data.reshape(self._data_shape), out)
