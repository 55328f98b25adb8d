"""Finite differences along the rows of a flattened volume, a vector at a time."""

from typing import Any, NamedTuple, Self

import numpy as np

from ...compute import simd
from ...compute.jit import inlined
from ._vectors import lanes, read, zeros


class Stencil(NamedTuple):
    """A volume as sheets of rows. Threads divide the sheets, so these run across the longer of z and y."""

    sheets: int
    rows: int
    width: int
    sheet_stride: int
    row_stride: int
    scales: tuple[float, float, float]  # of the differences across sheets, across rows and along x
    periodic: bool

    @classmethod
    def of(cls, shape: tuple[int, ...], voxel_size: tuple[float, ...], periodic: bool) -> Self:
        scales = [
            min(voxel_size) / side if cells > 1 else 0.0
            for cells, side in zip(shape, voxel_size, strict=True)
        ]
        (slices, height, width), (z_scale, y_scale, x_scale) = (1, *shape)[-3:], (0.0, *scales)[-3:]
        if 4 * slices >= height:  # whole slices are contiguous, which is worth some imbalance
            return cls(slices, height, width, height * width, width, (z_scale, y_scale, x_scale), periodic)
        return cls(height, slices, width, width, height * width, (y_scale, z_scale, x_scale), periodic)


# A row's offset, and the jumps from it to a neighbour across sheets and across rows.
Row = tuple[int, int, int]


@inlined
def row_ahead(stencil: Stencil, sheet: int, row: int) -> Row:
    """At a Neumann boundary a row is its own neighbour, which makes the difference zero."""
    to_sheet = 1 if sheet + 1 < stencil.sheets else -sheet * stencil.periodic
    to_row = 1 if row + 1 < stencil.rows else -row * stencil.periodic
    start = sheet * stencil.sheet_stride + row * stencil.row_stride
    return start, to_sheet * stencil.sheet_stride, to_row * stencil.row_stride


@inlined
def row_behind(stencil: Stencil, sheet: int, row: int, wraps: bool) -> Row:
    to_sheet = -1 if sheet else (stencil.sheets - 1) * wraps
    to_row = -1 if row else (stencil.rows - 1) * wraps
    start = sheet * stencil.sheet_stride + row * stencil.row_stride
    return start, to_sheet * stencil.sheet_stride, to_row * stencil.row_stride


@inlined
def read_left(array: np.ndarray, start: int, x: int, width: int, wraps: bool) -> Any:
    """The left-hand neighbours of the vector at `x` in the row at `start`."""
    if x:
        return read(array, start + x - 1, width - x)
    edge = simd.load_between(array, start + (width - 1) * wraps, 0, 1, zeros(array))
    return simd.load_between(array, start - 1, 1, width, edge)


@inlined
def differences(stencil: Stencil, volume: np.ndarray, row: Row, x: int) -> tuple[Any, Any, Any]:
    """D at the vector of voxels at `x` in a `row_ahead`. Lanes past the end of the row are zero."""
    at, left = row[0] + x, stencil.width - x
    here = read(volume, at, left)
    if left > lanes(volume):
        right = read(volume, at + 1, left)
    else:
        edge = (
            simd.load_between(volume, row[0] - (left - 1), left - 1, left, here) if stencil.periodic else here
        )
        right = simd.load_between(volume, at + 1, 0, left - 1, edge)
    return (
        (read(volume, at + row[1], left) - here) * stencil.scales[0],
        (read(volume, at + row[2], left) - here) * stencil.scales[1],
        (right - here) * stencil.scales[2],
    )


@inlined
def inner(a: Any, b: Any) -> Any:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@inlined
def widened(triple: Any) -> tuple[Any, Any, Any]:
    return simd.widen(triple[0]), simd.widen(triple[1]), simd.widen(triple[2])


@inlined
def huber(norm: Any, tau: float) -> Any:
    """Φτ, formula (2), also for τ = 0."""
    return simd.where_less(norm, tau, norm * norm * (0.5 / tau), norm - tau / 2)
