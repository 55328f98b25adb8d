"""Rays in voxel coordinates, where voxel (k, j, i) fills [k, k + 1) × [j, j + 1) × [i, i + 1).

A method walks a ray one voxel at a time along its major axis, the one on which it moves fastest.
In such a step it crosses at most one face of each other axis, so the lengths follow without branches.
"""

from typing import Any, NamedTuple, Self

import numpy as np

from ....compute import simd
from ....compute.jit import inlined

# Rounding must not decide on which side of a face a ray runs: slopes and distances below these are zero.
LEVEL = 1e-13
ON_FACE = 1e-10
# Stands for 1/0 where a product with zero must stay zero.
HUGE = 1e30
# A level ray along a face is raised by this, which puts it in the higher voxel.
HAIR = 1e-17


class Grid(NamedTuple):
    shape: tuple[int, ...]
    voxel_size: tuple[float, ...]

    @classmethod
    def of(cls, shape: tuple[int, ...], voxel_size: tuple[float, ...]) -> Self:
        """An image is a volume of one slice."""
        return cls(shape, voxel_size) if len(shape) == 3 else cls((1, *shape), (voxel_size[0], *voxel_size))

    @property
    def half_sides(self) -> np.ndarray:
        return np.multiply(*self) / 2

    def centres(self) -> list[np.ndarray]:
        """The z, y and x of the voxels, as lengths from the middle of the grid."""
        return [(np.arange(cells) - (cells - 1) / 2) * side for cells, side in zip(*self, strict=True)]


def in_voxels(lines: np.ndarray, grid: Grid) -> np.ndarray:
    """The `lines` of some views, in the coordinates of a grid."""
    lines = lines / grid.voxel_size
    lines[:, 0, 0] += np.divide(grid.shape, 2)
    return lines


def snap_to_faces(position: np.ndarray) -> np.ndarray:
    return np.where(np.abs(position - np.round(position)) < ON_FACE, np.round(position), position)


@inlined
def zero_below(values: Any, least: Any) -> Any:
    """A vector of slopes or distances, without those that are only rounding."""
    return simd.where_less(simd.absolute(values), least, 0.0, values)
