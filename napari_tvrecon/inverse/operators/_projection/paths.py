"""The path of a ray through a tile, as seen from above. The rays of one detector column share it."""

import math
from typing import NamedTuple

import numpy as np
from numba.extending import register_jitable

from ....compute import simd
from ....compute.jit import inlined
from .rays import HUGE, LEVEL, ON_FACE
from .tiles import Tile, Tiling

ROUNDING = 0.05  # more than float32 can misplace a ray, in voxels or pixels


class Path(NamedTuple):
    """One entry for each column of voxels that the ray meets, in the order of time."""

    offsets: np.ndarray  # in the tile's copy
    spans: np.ndarray  # the time inside
    times: np.ndarray  # when it begins, counted from the first; one more tells when the last ends


class Visit(NamedTuple):
    entries: int
    entered: float  # the time at which the first begins


@register_jitable
def new_path(tiling: Tiling, like: np.ndarray) -> Path:
    """With room for all the entries that a path through a tile can need."""
    room = tiling.size[1] + tiling.size[2] + 32
    return Path(np.empty(room, np.int32), np.empty(room, like.dtype), np.empty(room, like.dtype))


@inlined
def pad(path: Path, visit: Visit) -> None:
    """Add an empty entry, so that loops can go one too far."""
    end = np.uintp(visit.entries)
    path.offsets[end], path.spans[end], path.times[end + np.uintp(1)] = path.offsets[0], 0, path.times[end]


@inlined
def shadow(line: np.ndarray, tile: Tile, columns: int) -> tuple[int, int]:
    """The range of detector columns whose rays can meet a tile."""
    low, high = np.inf, -np.inf
    for corner in range(4):
        y = tile.y + corner // 2 * tile.height - line[0]
        x = tile.x + corner % 2 * tile.width - line[1]
        column = (y * line[5] - x * line[4]) / (
            line[2] * line[5] - line[3] * line[4] - y * line[7] + x * line[6]
        )
        low, high = min(low, column), max(high, column)
    return int(min(max(low + 0.999, 0.0), columns)), int(min(max(high + 1.001, 0.0), columns))


@inlined
def trace(line: np.ndarray, column: int, tile: Tile, strides: tuple[int, int], path: Path) -> Visit:
    """Fill in the path of a column's ray.

    Let u be the axis along which the ray moves faster and w the other, mirrored so that both grow. The ray
    meets one cell (i, j) for each n = i + j, and is in it where u + w = n + 1. So no entry depends on the one
    before, and they are found a vector at a time.
    """
    u, w = line[0] + column * line[2] - tile.y, line[1] + column * line[3] - tile.x
    du, dw = line[4] + column * line[6], line[5] + column * line[7]
    steps, cells, (u_stride, w_stride), origin = tile.height, tile.width, strides, 0
    if abs(dw) > abs(du):
        u, w, du, dw, steps, cells, u_stride, w_stride = w, u, dw, du, cells, steps, w_stride, u_stride
    if du < 0:
        u, origin, u_stride = steps - u, (steps - 1) * u_stride, -u_stride
    pace = 1 / abs(du)
    slope = dw * pace
    start = w - u * slope
    if abs(slope) < LEVEL:
        start, slope = math.floor(start + ON_FACE) + 0.5, 0.0
    elif slope < 0:
        start, slope, origin, w_stride = cells - start, -slope, origin + (cells - 1) * w_stride, -w_stride
    inverse, diagonal = min(1 / slope, HUGE), 1 / (1 + slope)
    enter, leave = max(-start * inverse, 0.0), min((cells - start) * inverse, steps)
    if enter >= leave:
        return Visit(0, 0.0)
    first = int(enter + max(start, 0.0))
    count = min(int(leave), steps - 1) + min(int(start + leave * slope), cells - 1) + 1 - first
    # Counted from the nearest corner, so that float32 too can tell where an almost level ray crosses a face.
    i0, last = int(enter), (tile.height - 1) * strides[0] + (tile.width - 1) * strides[1]
    j0 = math.floor(start + i0 * slope + 0.5)
    start, origin = start + i0 * slope - j0, origin + i0 * u_stride + j0 * w_stride
    lanes = simd.cache_line(path.spans)
    n = simd.convert(simd.ramp(lanes), path.spans) + (first + 1 - i0 - j0)
    path.times[0] = 0
    for entry in range(0, count, len(lanes)):
        j = simd.floor(n * (slope * diagonal) + start * diagonal)
        begin = simd.maximum(simd.maximum(n - j - 1.0, (j - start) * inverse), enter - i0)
        end = simd.minimum(simd.minimum(n - j, (j + 1.0 - start) * inverse), leave - i0)
        offset = (n - j) * u_stride + (j * w_stride + (origin - u_stride))
        simd.store(path.offsets, entry, simd.minimum(simd.maximum(offset, 0.0), last))
        simd.store(path.spans, entry, simd.maximum(end - begin, 0.0) * pace)
        simd.store(path.times, entry + 1, simd.maximum(end - (enter - i0), 0.0) * pace)
        n += len(lanes)
    return Visit(count, (enter - u) * pace)
