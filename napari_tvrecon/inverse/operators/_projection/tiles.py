"""Tiles: boxes of the volume, copied with z contiguous, that stay in cache while many views cross them."""

import math
from typing import Any, NamedTuple, Self

import numpy as np
from numba.extending import register_jitable

from ....compute import shuffles, simd
from ....compute.jit import inlined
from ....compute.shuffles import BLOCK

_ROWS_AHEAD = 4  # of a tile, whose reading outlasts the wait for memory


class Tiling(NamedTuple):
    shape: tuple[int, int, int]  # of the volume
    size: tuple[int, int, int]  # of a tile; the last along each axis may be smaller
    counts: tuple[int, int, int]
    strides: tuple[int, int]  # of y and x in a tile's copy

    @classmethod
    def of(cls, shape: tuple[int, ...], depth: int, side: int, stride: int) -> Self:
        slices, height, width = shape
        counts = (math.ceil(slices / depth), math.ceil(height / side), math.ceil(width / side))
        size = (depth, min(side, height), min(side, width))
        # An odd number of cache lines, or the voxels along y would compete for a few sets of the cache.
        return cls(
            (slices, height, width), size, counts, (16 * (math.ceil(size[2] * stride / 16) | 1), stride)
        )

    @property
    def total(self) -> int:
        return math.prod(self.counts)


class Tile(NamedTuple):
    z: int
    y: int
    x: int
    depth: int
    height: int
    width: int


def even_share(size: int, most: int, multiple: int = 1) -> int:
    """The size of equal pieces of about `most` or less."""
    return multiple * math.ceil(size / math.ceil(size / most) / multiple)


@inlined
def tile_at(tiling: Tiling, number: int) -> Tile:
    shape, size, counts = tiling.shape, tiling.size, tiling.counts
    z, y = number // (counts[1] * counts[2]) * size[0], number // counts[2] % counts[1] * size[1]
    x = number % counts[2] * size[2]
    return Tile(z, y, x, min(size[0], shape[0] - z), min(size[1], shape[1] - y), min(size[2], shape[2] - x))


@inlined
def to_cache_line(memory: np.ndarray) -> int:
    """How many values, fewer than 16, lie before the first that starts a cache line."""
    return int(-np.int64(memory.ctypes.data) % 64 // memory.itemsize)


@register_jitable
def zeros(size: int, like: np.ndarray) -> np.ndarray:
    """They start on a cache line. One line before them and two after them can be read, and are zero too."""
    memory = np.empty(size + 64, like.dtype)
    clear(memory, 0, len(memory))
    first = to_cache_line(memory) + 16
    return memory[first : first + size]


@inlined
def clear(array: np.ndarray, first: int, stop: int) -> None:
    for index in range(first, stop):
        array[np.uintp(index)] = 0


@inlined
def faces_to_cells(array: np.ndarray, first: int, blocks: int, cells: int, lanes: simd.Lanes) -> None:
    """Replace blocks of faces, a vector each, by the differences across their cells, end to end."""
    for block in range(blocks):
        at = first + block * len(lanes)
        simd.store(
            array, first + block * cells, simd.load(array, at + 1, lanes) - simd.load(array, at, lanes)
        )


@inlined
def _fetch_ahead(volume: np.ndarray, plane: int, width: int, tile: Tile, z: int, y: int) -> None:
    """A tile's rows are too short and too far apart for the processor to see them coming."""
    if y >= tile.height:
        z, y = z + BLOCK, y - tile.height
    for k in range(tile.z + z, tile.z + z + BLOCK):
        for x in range(0, tile.width + 15, 16):
            simd.prefetch(volume, k * plane + (tile.y + y) * width + tile.x + min(x, tile.width - 1))


@inlined
def exchange(copy: np.ndarray, first: int, volume: np.ndarray, tiling: Tiling, tile: Tile, add: Any) -> None:
    """Copy a tile out of the volume if `add` is None, or else put or add it back. It starts at `first`."""
    _, height, width = tiling.shape
    plane, (y_stride, stride) = height * width, tiling.strides
    for z in range(0, tile.depth, BLOCK):
        for y in range(tile.height):
            _fetch_ahead(volume, plane, width, tile, z, y + min(_ROWS_AHEAD, tile.height))
            for x in range(0, tile.width, BLOCK):
                voxel = (tile.z + z) * plane + (tile.y + y) * width + tile.x + x
                cell = first + y * y_stride + x * stride + z
                slices, columns = min(tile.depth - z, BLOCK), min(tile.width - x, BLOCK)
                # A test against None is settled by type, which lets forward kernels take read-only volumes.
                if slices == columns == BLOCK:
                    if add is None:
                        shuffles.transpose(copy, cell, stride, volume, voxel, plane)
                    elif add:
                        shuffles.add_transposed(volume, voxel, plane, copy, cell, stride)
                    else:
                        shuffles.transpose(volume, voxel, plane, copy, cell, stride)
                    continue
                for k in range(slices):
                    for i in range(columns):
                        here, there = np.uintp(cell + i * stride + k), np.uintp(voxel + k * plane + i)
                        if add is None:
                            copy[here] = volume[there]
                        else:
                            volume[there] = copy[here] + volume[there] if add else copy[here]
