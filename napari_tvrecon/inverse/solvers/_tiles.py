"""Cuts a volume into tiles for the sweeps. Threads can share them, and their number changes nothing."""

import itertools
import math
from functools import lru_cache

import numpy as np

from ._stencil import Stencil

_CACHED_VOXELS = 24_000  # whose six float32 arrays fit into a core's own cache
_CACHED_SWEEPS = 24  # more carry further than across such a tile, and get larger ones
_FEWEST_VOXELS = 4096  # are not worth cutting up
_WIDEST = 256  # long runs along x are quick to fetch
_LINE = 16  # values in a cache line


@lru_cache(maxsize=16)
def tiles(stencil: Stencil, sweeps: int, is_shifted: bool) -> tuple[np.ndarray, int]:
    """A row for each tile, and room for a copy of any of them with a sheet to spare at each end.

    A row holds the first voxel, the sides, whether a layer of voxels follows along each axis, and how many
    tiles must be done before. Those that are done at the same time never touch.
    """
    shape = stencil.sheets, stencil.rows, stencil.width
    total = math.prod(shape)
    voxels = max(_CACHED_VOXELS, min(_CACHED_VOXELS * (sweeps / _CACHED_SWEEPS) ** 2, total / 64))
    voxels = min(voxels, max(total / 8, _FEWEST_VOXELS))  # so that two threads have work
    across = math.ceil(stencil.width / _WIDEST)
    area = voxels * across / stencil.width
    rows = min(stencil.rows, math.sqrt(area))
    counts = round(stencil.sheets * rows / area), round(stencil.rows / rows), across
    cuts = [
        _pieces(side, count, stencil.periodic, is_shifted) for side, count in zip(shape, counts, strict=True)
    ]
    found: list[tuple[int, ...]] = []
    for parities in itertools.product((0, 1), repeat=3):
        apart = itertools.product(*(pieces[parity::2] for pieces, parity in zip(cuts, parities, strict=True)))
        found += [(*itertools.chain(*zip(*tile, strict=True)), len(found)) for tile in apart]
    boxes = np.array(found)
    sheets, rows, width = (boxes[:, 3:6] + boxes[:, 6:9]).max(axis=0).tolist()
    return boxes, (sheets + 2) * rows * -(-width // _LINE) * _LINE + 5 * _LINE


def _pieces(side: int, count: int, periodic: bool, is_shifted: bool) -> list[tuple[int, int, bool]]:
    """The start and length of each, and whether a voxel follows it."""
    wraps = periodic and side > 1
    count = min(max(count, 1 + wraps), side)
    edges = [side * k // count for k in range(count)]
    if is_shifted and count > 1:
        edges = [0, *(side * (2 * k + 1) // (2 * count) for k in range(count))]
    edges = sorted(set(edges))
    if wraps and len(edges) % 2:  # the last piece would be done beside the first, which it touches
        edges.pop()
    return [(first, stop - first, stop < side or wraps) for first, stop in itertools.pairwise([*edges, side])]
