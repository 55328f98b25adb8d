"""The adjoint of a cone.

Each face sums the rays' values times the time that they spend below it, and a voxel gets the difference of
its two faces. The sum of the rows below a face is found in a running sum, and changes when one crosses it.
"""

import math
from collections.abc import Callable

import numpy as np

from .....compute import shuffles, simd, threads
from .....compute.jit import inlined, kernel
from .....compute.threads import Team, first_task, next_task
from .. import columns, paths, tiles
from ..paths import Path, Visit
from ..tiles import Tiling
from .crossings import Crossings, blocks_reached, entry_at, stretches, table_of
from .scan import ConeScan


def _layer(crossings: Callable[[np.ndarray], Crossings], _: int, size: int, dtype: np.dtype) -> Crossings:
    """Each vector begins with the face with which the one before it ends."""
    return crossings(np.arange(size) - np.arange(size) // (64 // dtype.itemsize))


def back_project(scan: ConeScan, data: np.ndarray, volume: np.ndarray) -> None:
    (_, rows, detector_columns), lanes, rays = data.shape, 64 // data.itemsize, scan.rays
    tiling, length = scan.tiling(lanes * math.ceil(scan.depth / (lanes - 1))), 16 * (rows // 16 + 3)
    for batch in scan.batches(detector_columns * length):
        lines, add = rays.lines[batch], batch.start > 0
        values = columns.from_data(data[batch], rays.places, rays.squares(batch), length, running=True)
        for work, some, layer in scan.calls(tiling, batch, _layer, data.dtype):
            threads.run(_adjoint, work, volume, values, tiling, some, lines, detector_columns, layer, add)


@inlined
def _add_column(
    copy: np.ndarray, path: Path, visit: Visit, crossings: Crossings, states: np.ndarray, values: np.ndarray,
    at: int, table: int,
) -> None:  # fmt: skip
    real, lanes = copy.dtype.type, simd.cache_line(copy)
    size, last = crossings.below.shape[1], np.uintp(0)
    first, stop = stretches(crossings, path, visit)
    low, high = blocks_reached(crossings, table + first, table + stop, lanes)
    paths.pad(path, visit)
    for z in range(low * len(lanes), high * len(lanes), len(lanes)):
        simd.store(states, z, shuffles.gather(values, at, crossings.below, (table + first) * size + z))
    for stretch in range(first, stop):
        begin, last = last, entry_at(path, visit, crossings.edges[np.uintp(stretch + 1)], last)
        start = real(crossings.edges[np.uintp(stretch)] - visit.entered)
        for z in range(low * len(lanes), high * len(lanes), len(lanes)):
            crossing = simd.load(crossings.delays, (table + stretch) * size + z, lanes) + start
            after = shuffles.gather(values, at, crossings.below, (table + stretch + 1) * size + z)
            # Only differences count, and a sum from the middle of the block keeps the rounding small.
            change, middle = simd.load(states, z, lanes) - after, states[np.uintp(z + len(lanes) // 2)]
            simd.store(states, z, after)
            after, until = after - middle, simd.minimum(crossing, path.times[begin])
            for entry in range(begin, last):
                since, until = until, simd.minimum(crossing, path.times[entry + np.uintp(1)])
                cell = path.offsets[entry] + z
                total = simd.load(copy, cell, lanes) + after * path.spans[entry]
                simd.store(copy, cell, total + change * (until - since))
            since, until = until, simd.minimum(crossing, path.times[last + np.uintp(1)])
            cell = path.offsets[last] + z
            simd.store(copy, cell, simd.load(copy, cell, lanes) + change * (until - since))


@kernel
def _adjoint(
    team: Team, volume: np.ndarray, values: np.ndarray, tiling: Tiling, some: tuple[int, int],
    lines: np.ndarray, detector_columns: int, crossings: Crossings, add: bool,
) -> None:  # fmt: skip
    (_, padded, length), tasks, lanes = values.shape, some[1] - some[0], simd.cache_line(values)
    copy = tiles.zeros(tiling.size[1] * tiling.strides[0], values)
    states = tiles.zeros(tiling.strides[1], values)
    path = paths.new_path(tiling, values)
    task = first_task(team, tasks)
    while task < tasks:
        tile = tiles.tile_at(tiling, some[0] + task)
        tiles.clear(copy, 0, len(copy))
        for view in range(len(lines)):
            line, table = lines[view], table_of(crossings, view)
            low, high = paths.shadow(line, tile, detector_columns)
            for column in range(low, high if table >= 0 else low):
                visit = paths.trace(line, column, tile, tiling.strides, path)
                if visit.entries:
                    at = (view * padded + column) * length
                    _add_column(copy, path, visit, crossings, states, values, at, table)
        for y in range(tile.height):
            for x in range(tile.width):
                first = y * tiling.strides[0] + x * tiling.strides[1]
                tiles.faces_to_cells(copy, first, tiling.strides[1] // len(lanes), len(lanes) - 1, lanes)
        tiles.exchange(copy, 0, volume, tiling, tile, add)
        task = next_task(team, tasks)
