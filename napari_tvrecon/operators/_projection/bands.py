"""Bands: STEPS planes of the volume across a major axis, copied with z contiguous to fit in cache.

A band is indexed (step, cell, depth). Its MARGIN cells of zeros on either side take the rays that leave.
"""

from typing import Any

import numpy as np

from ...compute import simd
from ...compute.jit import inlined, kernel
from .rays import HUGE, PlaneRays

STEPS = 32
MARGIN = 2
PAIR = simd.lanes_of(2)
_RUN = 16  # voxels along x moved together: about a cache line

Shape = tuple[int, int, int]


@kernel
def new_band(shape: Shape, depth: int, like: np.ndarray) -> np.ndarray:
    """Room for a band along either axis, starting on a cache line."""
    size = STEPS * (max(shape[1], shape[2]) + 2 * MARGIN) * depth
    memory = np.empty(size + 16, like.dtype)
    first = -np.int64(memory.ctypes.data) % 64 // like.itemsize
    return memory[first : first + size]


@inlined
def rays_along(rays: PlaneRays, major: int, first: int, stop: int) -> tuple[int, int]:
    """Those of a range of rays whose major axis is y (0) or x (1)."""
    return (first, min(stop, rays.along_y)) if major == 0 else (max(first, rays.along_y), stop)


@inlined
def misses(rays: PlaneRays, ray: int, step: int, cells: int) -> bool:
    entry = rays.start[ray] + step * rays.slope[ray]
    leave = entry + STEPS * rays.slope[ray]
    return max(entry, leave) < 0 or min(entry, leave) >= cells


@inlined
def inverse(slope: float) -> float:
    return 1 / abs(slope) if slope != 0 else HUGE


@inlined
def crossing(lowest: Any, inverse_slope: float, span: Any, cells: int) -> tuple[Any, Any]:
    """The lower of the two cells that a step can touch, counted from the margin, and its part of the span."""
    cell = simd.floor(lowest)
    part = simd.minimum((cell + 1.0 - lowest) * inverse_slope, span)
    return simd.minimum(simd.maximum(cell, -MARGIN), cells) + MARGIN, part


@inlined
def gather(band: np.ndarray, offsets: np.ndarray, weights: np.ndarray, count: int, lanes: simd.Lanes) -> Any:
    """The weighted sum of an even number of pairs of neighbouring cells."""
    even = odd = simd.splat(band.dtype.type(0), lanes + lanes)
    for entry in range(0, count, 2):
        even += _spread(weights, entry, lanes) * simd.load(band, offsets[np.uintp(entry)], lanes + lanes)
        odd += _spread(weights, entry + 1, lanes) * simd.load(
            band, offsets[np.uintp(entry + 1)], lanes + lanes
        )
    return simd.add_halves(even + odd)


@inlined
def scatter(
    band: np.ndarray, offsets: np.ndarray, weights: np.ndarray, count: int, lanes: simd.Lanes, values: Any
) -> None:
    """The transpose of `gather`."""
    both = simd.tile(values, PAIR)
    for entry in range(count):
        offset = offsets[np.uintp(entry)]
        simd.store(
            band, offset, simd.load(band, offset, lanes + lanes) + _spread(weights, entry, lanes) * both
        )


@inlined
def _spread(weights: np.ndarray, entry: int, lanes: simd.Lanes) -> Any:
    return simd.repeat(simd.load(weights, 2 * entry, PAIR), lanes)


@inlined
def clear(array: np.ndarray, first: int, stop: int) -> None:
    for index in range(first, stop):
        array[np.uintp(index)] = 0


@inlined
def exchange(
    band: np.ndarray, depth: int, z_offset: int, volume: np.ndarray, shape: Shape, slices: tuple[int, int],
    major: int, steps: tuple[int, int], to_volume: Any,
) -> None:  # fmt: skip
    """Copy these slices into the band of these steps, or with `to_volume` back out of it.

    Slice z has depth z + z_offset. Bands along y overwrite the volume, and bands along x add to it.
    """
    _, height, width = shape
    plane = (shape[2 - major] + 2 * MARGIN) * depth
    origin = MARGIN * depth - steps[0] * plane + z_offset
    if major == 0:
        y_range, x_range, y_stride, x_stride = steps, (0, width), plane, depth
    else:
        y_range, x_range, y_stride, x_stride = (0, height), steps, depth, plane
    for z_first in range(slices[0], slices[1], _RUN):
        for y in range(y_range[0], y_range[1]):
            for x_first in range(x_range[0], x_range[1], _RUN):
                for z in range(z_first, min(z_first + _RUN, slices[1])):
                    row, band_row = (z * height + y) * width, origin + y * y_stride + z
                    for x in range(x_first, min(x_first + _RUN, x_range[1])):
                        voxel, cell = np.uintp(row + x), np.uintp(band_row + x * x_stride)
                        _move(band, cell, volume, voxel, major, to_volume)


@inlined
def _move(band: np.ndarray, cell: int, volume: np.ndarray, voxel: int, major: int, to_volume: Any) -> None:
    # A test against None is settled by type, which lets the forward kernels take read-only volumes.
    if to_volume is None:
        band[cell] = volume[voxel]
    else:
        volume[voxel] = band[cell] if major == 0 else volume[voxel] + band[cell]
