"""The forward projection of a cone.

Each slice sums its voxels along the path. A row gets the sum of the slice in which it ends, and for each face
that it crosses, the lead that the sum of the slice it leaves then has over that of the one it enters.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .....compute import shuffles, simd, threads
from .....compute.jit import inlined, kernel
from .....compute.threads import Team, first_task, next_task, share
from .. import columns, paths, tiles
from ..paths import Path, Visit
from ..tiles import Tiling
from .crossings import Crossings, blocks_reached, entry_at, stretches, table_of
from .scan import ConeScan


class _Layer(NamedTuple):
    """The crossings as the rows see them. Slice −1 and the one above the top are empty."""

    crossings: Crossings
    first_row: int  # from which the rows are counted here
    slices: np.ndarray  # (line, row)
    faces: np.ndarray  # the one that it crosses in the stretch, or else the one below it
    climbs: np.ndarray  # 1, 0 or −1


def _layer(tabulate: Callable[[np.ndarray], Crossings], slices: int, size: int, dtype: np.dtype) -> _Layer:
    crossings = tabulate(np.arange(size))
    first, stop = (
        int(crossings.below[:, 0].min()) // 16 * 16,
        16 * math.ceil(crossings.below[:, -1].max() / 16),
    )
    shape = (len(crossings.below), stop - first)
    layer = _Layer(
        crossings, first, np.empty(shape, np.int32), np.empty(shape, np.int32), np.empty(shape, dtype)
    )
    threads.run(_follow_rows, layer.slices.size, layer, slices)
    return layer


@kernel
def _follow_rows(team: Team, layer: _Layer, top: int) -> None:
    below, edges, rows = layer.crossings.below, len(layer.crossings.edges), layer.slices.shape[1]
    view = first_task(team, len(below) // edges)
    while view < len(below) // edges:
        for line in range(view * edges, (view + 1) * edges):
            # Each face marks the first row above it, and a row lies in the slice of the last mark so far.
            layer.slices[line] = -1
            for face in range(top + 1):
                above = below[line, face] - layer.first_row
                if above < rows:
                    layer.slices[line, np.uintp(above)] = face
            highest = -1
            for row in range(rows):
                highest = max(highest, layer.slices[line, row])
                layer.slices[line, row] = highest
        for line in range(view * edges, (view + 1) * edges - 1):
            for row in range(rows):
                before, after = layer.slices[line, row], layer.slices[line + 1, row]
                layer.faces[line, row], layer.climbs[line, row] = max(before, after), after - before
        view = next_task(team, len(below) // edges)


def project(scan: ConeScan, volume: np.ndarray, data: np.ndarray) -> None:
    (_, rows, detector_columns), rays = data.shape, scan.rays
    tiling, length = scan.tiling(16 * (scan.depth // 16 + 1)), 16 * math.ceil(rows / 16)
    for batch in scan.batches(detector_columns * length):
        lines, sums = rays.lines[batch], columns.empty_like(data[batch], length)
        sums.fill(0)
        parts = min(threads.thread_count(), len(lines))
        for work, some, layer in scan.calls(tiling, batch, _layer, data.dtype):
            threads.run(_forward, work, volume, sums, tiling, some, lines, detector_columns, layer, parts)
        columns.to_data(data[batch], sums, rays.places, rays.squares(batch))


@inlined
def _add_column(
    copy: np.ndarray, path: Path, visit: Visit, layer: _Layer, totals: np.ndarray, leads: np.ndarray,
    sums: np.ndarray, at: int, table: int,
) -> None:  # fmt: skip
    crossings, real, lanes = layer.crossings, copy.dtype.type, simd.cache_line(copy)
    size, last = crossings.below.shape[1], np.uintp(0)
    first, stop = stretches(crossings, path, visit)
    low, high = blocks_reached(crossings, table + first, table + stop, lanes)
    paths.pad(path, visit)
    for z in range(0, size, len(lanes)):
        simd.store(totals, z, simd.splat(real(0), lanes))
    early, late = crossings.below[np.uintp(table + first)], crossings.below[np.uintp(table + stop)]
    lowest, highest = min(early[0], late[0]) & -len(lanes), max(early[-1], late[-1])
    for stretch in range(first, stop):
        begin, last = last, entry_at(path, visit, crossings.edges[np.uintp(stretch + 1)], last)
        start = real(crossings.edges[np.uintp(stretch)] - visit.entered)
        for z in range((high - 1) * len(lanes), low * len(lanes) - 1, -len(lanes)):
            crossing = simd.load(crossings.delays, (table + stretch) * size + z, lanes) + start
            total = simd.load(totals, z, lanes)
            lead = simd.load(totals, z - 1, lanes) - total
            until = simd.minimum(crossing, path.times[begin])
            for entry in range(begin, last):
                cell = path.offsets[entry] + z
                value = simd.load(copy, cell, lanes)
                since, until = until, simd.minimum(crossing, path.times[entry + np.uintp(1)])
                lead += (simd.load(copy, cell - 1, lanes) - value) * (until - since)
                total += value * path.spans[entry]
            cell = path.offsets[last] + z
            since, until = until, simd.minimum(crossing, path.times[last + np.uintp(1)])
            lead += (simd.load(copy, cell - 1, lanes) - simd.load(copy, cell, lanes)) * (until - since)
            simd.store(totals, z, total)
            simd.store(leads, (stretch - first) * size + z, lead)
    rows = layer.slices.shape[1]
    for row in range(lowest, highest, len(lanes)):
        place = table * rows + row - layer.first_row
        seen = shuffles.gather(totals, 0, layer.slices, stop * rows + place)
        for stretch in range(first, stop):
            lead = shuffles.gather(leads, (stretch - first) * size, layer.faces, stretch * rows + place)
            seen += lead * simd.load(layer.climbs, stretch * rows + place, lanes)
        simd.store(sums, at + row, simd.load(sums, at + row, lanes) + seen)


@kernel
def _forward(
    team: Team, volume: np.ndarray, sums: np.ndarray, tiling: Tiling, some: tuple[int, int],
    lines: np.ndarray, detector_columns: int, layer: _Layer, parts: int,
) -> None:  # fmt: skip
    _, padded, length = sums.shape
    copy = tiles.zeros(tiling.size[1] * tiling.strides[0], sums)
    totals = tiles.zeros(tiling.strides[1], sums)
    leads = tiles.zeros(len(layer.crossings.edges) * tiling.strides[1], sums)
    path = paths.new_path(tiling, sums)
    task = first_task(team, parts)
    while task < parts:
        first_view, stop_view = share(len(lines), task, parts)
        for number in range(some[0], some[1]):
            tile = tiles.tile_at(tiling, number)
            tiles.exchange(copy, 0, volume, tiling, tile, None)
            for view in range(first_view, stop_view):
                line, table = lines[view], table_of(layer.crossings, view)
                low, high = paths.shadow(line, tile, detector_columns)
                for column in range(low, high if table >= 0 else low):
                    visit = paths.trace(line, column, tile, tiling.strides, path)
                    if visit.entries:
                        at = (view * padded + column) * length
                        _add_column(copy, path, visit, layer, totals, leads, sums, at, table)
        task = next_task(team, parts)
