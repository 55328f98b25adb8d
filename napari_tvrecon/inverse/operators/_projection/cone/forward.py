"""The forward projection of a cone.

Each slice sums its voxels along the path. A row gets the sum of the slice in which it ends, and for each face
that it crosses, the lead that the sum of the slice it leaves then has over that of the one it enters.
"""

import math
from typing import NamedTuple

import numpy as np

from .....compute import shuffles, simd, threads
from .....compute.jit import inlined, kernel
from .....compute.threads import Team, first_task, next_task, share
from .. import columns, paths, tiles
from ..batches import view_batches
from ..paths import Path, Visit
from ..tiles import Tiling
from .crossings import Crossings, blocks_reached, entry_at, stretches
from .scan import ConeScan


class _Layer(NamedTuple):
    """The crossings as the rows see them. Slice −1 and the one above the top are empty."""

    crossings: Crossings
    first_row: int  # from which the rows are counted here
    slices: np.ndarray  # (edge, row)
    faces: np.ndarray  # (stretch, row): the one that it crosses, or else the one below it
    climbs: np.ndarray  # (stretch, row): 1, 0 or −1


def _layer(scan: ConeScan, bottom: int, top: int, size: int, dtype: np.dtype) -> _Layer:
    crossings = Crossings.of(scan.geometry, scan.grid, np.minimum(bottom + np.arange(size), top), dtype)
    first, stop = int(crossings.below.min()) // 16 * 16, 16 * math.ceil(crossings.below.max() / 16)
    rows, below = np.arange(first, stop), crossings.below[:, : top + 1 - bottom]
    slices = np.array([edge.searchsorted(rows, "right") - 1 for edge in below], np.int32)
    faces, climbs = np.maximum(slices[1:], slices[:-1]), np.diff(slices, axis=0).astype(dtype)
    return _Layer(crossings, first, slices, faces, climbs)


def project(scan: ConeScan, volume: np.ndarray, data: np.ndarray) -> None:
    views, rows, detector_columns = data.shape
    tiling, length = scan.tiling(16 * (scan.depth // 16 + 1)), 16 * math.ceil(rows / 16)
    for batch in view_batches(views, detector_columns * length, volume.size):
        lines, sums = scan.lines[batch], columns.empty_like(data[batch], scan.lengths, length)
        sums.fill(0)
        parts = min(threads.thread_count(), len(lines))
        for work, some, layer in scan.calls(tiling, len(lines), _layer, data.dtype):
            threads.run(_forward, work, volume, sums, tiling, some, lines, detector_columns, layer, parts)
        columns.to_data(data[batch], sums, np.arange(rows), scan.lengths)


@inlined
def _add_column(
    copy: np.ndarray, path: Path, visit: Visit, layer: _Layer, totals: np.ndarray, leads: np.ndarray,
    sums: np.ndarray, at: int,
) -> None:  # fmt: skip
    crossings, real, lanes = layer.crossings, copy.dtype.type, simd.cache_line(copy)
    size, last = crossings.below.shape[1], np.uintp(0)
    first, stop = stretches(crossings, path, visit)
    low, high = blocks_reached(crossings, first, stop, lanes)
    paths.pad(path, visit)
    for z in range(0, size, len(lanes)):
        simd.store(totals, z, simd.splat(real(0), lanes))
    early, late = crossings.below[np.uintp(first)], crossings.below[np.uintp(stop)]
    lowest, highest = min(early[0], late[0]) & -len(lanes), max(early[-1], late[-1])
    for stretch in range(first, stop):
        begin, last = last, entry_at(path, visit, crossings.edges[np.uintp(stretch + 1)], last)
        start = real(crossings.edges[np.uintp(stretch)] - visit.entered)
        for z in range((high - 1) * len(lanes), low * len(lanes) - 1, -len(lanes)):
            crossing = simd.load(crossings.delays, stretch * size + z, lanes) + start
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
        place = row - layer.first_row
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
    leads = tiles.zeros(layer.crossings.delays.size, sums)
    path = paths.new_path(tiling, sums)
    task = first_task(team, parts)
    while task < parts:
        first_view, stop_view = share(len(lines), task, parts)
        for number in range(some[0], some[1]):
            tile = tiles.tile_at(tiling, number)
            tiles.exchange(copy, 0, volume, tiling, tile, None)
            for view in range(first_view, stop_view):
                line = lines[view]
                low, high = paths.shadow(line, tile, detector_columns)
                for column in range(low, high):
                    visit = paths.trace(line, column, tile, tiling.strides, path)
                    if visit.entries:
                        at = (view * padded + column) * length
                        _add_column(copy, path, visit, layer, totals, leads, sums, at)
        task = next_task(team, parts)
