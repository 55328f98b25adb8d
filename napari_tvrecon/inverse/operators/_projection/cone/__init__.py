"""Circular cone beams. The rays of one detector column share their path as seen from above.

While they cross a few columns of voxels, neighbouring rows meet a short run of slices, and each crosses at
most one face. So the forward puts rows in the lanes of a vector and looks up their slices in that run, and
the adjoint puts faces in the lanes and looks up their rows.
"""

import numpy as np

from ....geometry import ConeBeam
from ..rays import Grid
from .adjoint import back_project
from .forward import project
from .scan import ConeScan


class ConeColumns:
    @staticmethod
    def suits(geometry: ConeBeam, grid: Grid) -> bool:
        """Whether no ray climbs more than one slice in a voxel, and no voxel all but touches the source."""
        scan = ConeScan.of(geometry, grid)
        return scan.steepest * scan.longest <= 1 and grid.is_clear_of_source(geometry)

    def __init__(self, geometry: ConeBeam, grid: Grid) -> None:
        self._scan = ConeScan.of(geometry, grid)

    def forward(self, volume: np.ndarray, out: np.ndarray) -> None:
        project(self._scan, volume, out.reshape(self._scan.data_shape))

    def adjoint(self, data: np.ndarray, out: np.ndarray) -> None:
        back_project(self._scan, data.reshape(self._scan.data_shape), out)
