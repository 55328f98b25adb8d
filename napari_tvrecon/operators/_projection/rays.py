"""Rays in voxel coordinates, where voxel (k, j, i) fills [k, k + 1) × [j, j + 1) × [i, i + 1).

Every method walks a ray one voxel at a time along its major axis, the one on which it moves fastest.
In such a step it crosses at most one face of each other axis, so the lengths follow without branches.
"""

from typing import NamedTuple, Self

import numpy as np

from ...geometry import ConeBeam, Geometry

# Rounding must not decide on which side of a face a ray runs: slopes and distances below these are zero.
LEVEL = 1e-13
ON_FACE = 1e-10
# Stands for 1/0 where a product with zero must stay zero.
HUGE = 1e300


class Grid(NamedTuple):
    shape: tuple[int, ...]
    voxel_size: tuple[float, ...]

    @classmethod
    def of(cls, shape: tuple[int, ...], voxel_size: tuple[float, ...]) -> Self:
        """An image is a volume of one slice."""
        return cls(shape, voxel_size) if len(shape) == 3 else cls((1, *shape), (voxel_size[0], *voxel_size))


def view_lines(geometry: Geometry, grid: Grid) -> np.ndarray:
    """Shape (views, 2, 3, 3): a point and a heading, each as (on the axis, change per row, per column).

    A cone's point is its source, and its heading reaches the detector.
    """
    lines = np.zeros((geometry.views, 2, 3, 3))
    steps = np.stack([geometry.row_step, geometry.column_step], axis=1)
    if isinstance(geometry, ConeBeam):
        lines[:, 0, 0] = -geometry.source_origin * geometry.direction
        lines[:, 1, 0] = geometry.source_detector * geometry.direction
        lines[:, 1, 1:] = steps
    else:
        lines[:, 0, 1:] = steps
        lines[:, 1, 0] = geometry.direction
    lines /= grid.voxel_size
    lines[:, 0, 0] += np.divide(grid.shape, 2)
    return lines


def snap_to_faces(position: np.ndarray) -> np.ndarray:
    return np.where(np.abs(position - np.round(position)) < ON_FACE, np.round(position), position)


class PlaneRays(NamedTuple):
    """The rays of a circular scan as seen from above, one per view and column; those along y come first."""

    pixel: np.ndarray  # index in the flattened data, in row 0
    start: np.ndarray  # position on the minor axis where the major one is 0
    slope: np.ndarray  # its change per step
    length: np.ndarray  # of a step
    start_time: np.ndarray  # the multiple of the heading at which the major axis is 0
    step_time: np.ndarray  # its change per step
    along_y: int

    @classmethod
    def of(cls, geometry: Geometry, grid: Grid) -> Self:
        lines = view_lines(geometry, grid)[..., 1:]
        offset = (np.arange(geometry.columns) - geometry.center)[:, None]
        point, heading = (
            (lines[:, i, None, 0] + offset * lines[:, i, None, 2]).reshape(-1, 2) for i in (0, 1)
        )
        along_x = np.abs(heading[:, 1]) > np.abs(heading[:, 0])
        order = np.argsort(along_x, kind="stable")
        major = along_x[order].astype(int)
        step_time = 1 / heading[order, major]
        slope = heading[order, 1 - major] * step_time
        slope[np.abs(slope) < LEVEL] = 0
        start = point[order, 1 - major] - point[order, major] * slope
        view, column = np.divmod(order, geometry.columns)
        return cls(
            pixel=view * geometry.rows * geometry.columns + column,
            start=np.where(slope == 0, snap_to_faces(start), start),
            slope=slope,
            length=np.hypot(*(heading[order] * grid.voxel_size[1:]).T) * np.abs(step_time),
            start_time=-point[order, major] * step_time,
            step_time=step_time,
            along_y=int(np.count_nonzero(~along_x)),
        )
