"""A cone scan in voxel coordinates, and how its rows and slices are laid into the lanes of vectors."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np

from ....geometry import ConeBeam
from ..columns import ray_lengths
from ..paths import plane_lines
from ..rays import HAIR, Grid, snap_to_faces
from ..tiles import Tiling, even_share

_SIDE, _DEPTH = 32, 192  # of a tile


@dataclass(frozen=True, eq=False)
class ConeScan:
    """At time t, the ray of row r is ``level + (r − center_row) · pitch · t`` slices up."""

    geometry: ConeBeam
    shape: tuple[int, ...]
    lines: np.ndarray
    lengths: np.ndarray
    level: tuple[int, float]  # a whole number and a fraction
    center_row: float
    pitch: float
    nearest: float  # the least time at which a ray can be in the volume
    farthest: float
    longest: float  # the most time that it can spend in one voxel

    @classmethod
    def of(cls, geometry: ConeBeam, grid: Grid) -> Self:
        level = float(snap_to_faces(np.array(grid.shape[0] / 2 - geometry.lift / grid.voxel_size[0])))
        reach = grid.reach(geometry)
        return cls(
            geometry,
            grid.shape,
            plane_lines(geometry, grid),
            ray_lengths(geometry),
            level=(round(level), level - round(level) or HAIR),
            center_row=float(snap_to_faces(np.array(geometry.center_row))),
            pitch=geometry.pixel_size[0] / grid.voxel_size[0],
            nearest=(geometry.source_origin - reach) / geometry.source_detector,
            farthest=(geometry.source_origin + reach) / geometry.source_detector,
            longest=math.hypot(*grid.voxel_size[1:]) / geometry.source_detector,
        )

    @property
    def data_shape(self) -> tuple[int, int, int]:
        return self.geometry.views, self.geometry.rows, self.geometry.columns

    def tiling(self, multiple: int, stride: Callable[[int], int]) -> Tiling:
        """Tiles whose depth is a multiple of this, and which take `stride(depth)` values a column."""
        depth = even_share(self.shape[0], _DEPTH, multiple)
        return Tiling.of(self.shape, depth, _SIDE, stride(depth))

    @property
    def steepest(self) -> float:
        """The most slices that a ray climbs in unit time."""
        return float(np.abs(self.rises(np.array([0, self.geometry.rows - 1]))).max())

    def rises(self, rows: np.ndarray) -> np.ndarray:
        """The slices that these rows climb in unit time."""
        return (rows - self.center_row) * self.pitch
