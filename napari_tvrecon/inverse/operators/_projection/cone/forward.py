"""The forward projection of a cone, with detector rows in the lanes."""

import math
from typing import NamedTuple

import numpy as np

from .....compute import shuffles, simd, threads
from .....compute.jit import inlined, kernel
from .....compute.threads import Team, first_task, next_task, share
from .. import columns, paths, tiles
from ..batches import task_batches, view_batches
from ..paths import ROUNDING, Path, Visit
from ..tiles import Tiling
from .scan import ConeScan

_LEVEL_RISE = 1e-25  # stands for none


class _Rows(NamedTuple):
    """The rows in blocks, each of which fills the first lanes of one vector."""

    rises: np.ndarray
    climbing_times: np.ndarray  # 1/rise
    limits: np.ndarray  # for each block, the least time in which a row climbs or sinks by one slice
    lowest_rise: float
    block_rise: float  # from one block to the next
    level: tuple[int, float]
    alignment: int


def project(scan: ConeScan, volume: np.ndarray, data: np.ndarray) -> None:
    lanes = shuffles.pick_lanes(volume.dtype)
    views, rows, detector_columns = data.shape
    spacing = scan.pitch * scan.farthest
    used = shuffles.lanes_served(len(lanes), spacing)
    alignment = shuffles.table_alignment(len(lanes), spacing)
    firsts, in_block = np.arange(0, rows, used)[:, None], np.arange(len(lanes)).clip(max=used - 1)
    rises = scan.rises(np.minimum(firsts + in_block, rows - 1))
    rises[rises == 0] = _LEVEL_RISE
    tables = (rises.astype(data.dtype), (1 / rises).astype(data.dtype), 0.99 / np.abs(rises).max(axis=1))
    layout = _Rows(*tables, rises[0, 0], used * scan.pitch, scan.level, alignment)
    places = np.arange(rows) // used * len(lanes) + np.arange(rows) % used
    tiling = scan.tiling(16, lambda depth: depth + 2 * len(lanes))
    for batch in view_batches(views, detector_columns * rises.size, volume.size):
        lines = scan.lines[batch]
        sums = columns.empty_like(data[batch], scan.lengths, rises.size)
        sums.fill(0)
        work = len(lines) * math.prod(scan.shape[1:]) * (rises.size + 16)
        parts = min(threads.thread_count(), len(lines))
        for some in task_batches(tiling.total, work):
            threads.run(
                _forward, work, volume, sums, tiling, some, lines, detector_columns, layout, lanes, parts
            )
        columns.to_data(data[batch], sums, places, scan.lengths)


@inlined
def _add_column(
    copy: np.ndarray, depth: int, level: int, path: Path, visit: Visit, rows: _Rows, sums: np.ndarray,
    at: int, lanes: simd.Lanes,
) -> None:  # fmt: skip
    """Add what all rows see along a path. The source is `level` slices up the tile.

    The path is taken in stretches so short that a row can cross only the face that is nearest in the middle.
    """
    real, window, blocks = copy.dtype.type, 2 * len(lanes), len(rows.limits)
    early, late = 1 / visit.entered, 1 / (visit.entered + path.times[visit.entries])
    bottom, top = -level - 0.5, depth - level + 0.5
    low = (min(bottom * early, bottom * late) - rows.lowest_rise) / rows.block_rise
    high = (max(top * early, top * late) - rows.lowest_rise) / rows.block_rise
    low, high = min(max(low, 0.0), blocks), min(max(high + 1, 0.0), blocks)
    if int(low) >= int(high):
        return
    paths.pad(path, visit)
    size = paths.stretch(visit, min(rows.limits[int(low)], rows.limits[int(high) - 1]))
    for first in range(np.uintp(0), np.uintp(visit.entries), np.uintp(size)):
        stop, begin = first + np.uintp(size), path.times[first]
        middle = visit.entered + 0.5 * (begin + path.times[stop])
        lowest = rows.lowest_rise * middle + (rows.level[1] + level - 0.5 - ROUNDING)
        for block in range(int(low), int(high)):
            base = math.floor(lowest + block * (rows.block_rise * middle)) & -rows.alignment
            if -window < base < depth:
                lane, rounder = block * len(lanes), shuffles.rounder(copy) + real(level - base)
                rise = simd.load(rows.rises, lane, lanes)
                face = (rise * middle + rows.level[1]) + rounder
                crossing = ((face - rounder) - rows.level[1]) * simd.load(rows.climbing_times, lane, lanes)
                crossing -= visit.entered
                before = simd.where_less(rise, 0.0, face, face - 1.0)
                after = simd.where_less(rise, 0.0, face - 1.0, face)
                seen, more = simd.load(sums, at + lane, lanes), simd.splat(real(0), lanes)
                until = simd.minimum(crossing, begin)
                for entry in range(first, stop):
                    slices = simd.load(copy, window + base + path.offsets[entry], lanes + lanes)
                    since, until = until, simd.minimum(crossing, path.times[entry + np.uintp(1)])
                    value = shuffles.pick(slices, after)
                    seen += value * path.spans[entry]
                    more += (shuffles.pick(slices, before) - value) * (until - since)
                simd.store(sums, at + lane, seen + more)


@kernel
def _forward(
    team: Team, volume: np.ndarray, sums: np.ndarray, tiling: Tiling, some: tuple[int, int],
    lines: np.ndarray, detector_columns: int, rows: _Rows, lanes: simd.Lanes, parts: int,
) -> None:  # fmt: skip
    window, (_, padded, places) = 2 * len(lanes), sums.shape
    copy = np.empty(tiling.size[1] * tiling.strides[0] + window + 16, sums.dtype)
    copy = copy[tiles.to_cache_line(copy) :]
    times = np.empty((2, paths.room(tiling)), sums.dtype)
    path = Path(np.empty(paths.room(tiling), np.int32), times[0], times[1])
    task = first_task(team, parts)
    while task < parts:
        first_view, stop_view = share(len(lines), task, parts)
        cleared_for = 0
        for number in range(some[0], some[1]):
            tile = tiles.tile_at(tiling, number)
            if tile.depth != cleared_for:  # zeros lie between the columns of voxels, for rays that miss them
                tiles.clear(copy, 0, len(copy))
                cleared_for = tile.depth
            tiles.exchange(copy, window, volume, tiling, tile, None)
            for view in range(first_view, stop_view):
                low, high = paths.shadow(lines[view], tile, detector_columns)
                for column in range(low, high):
                    visit = paths.trace(lines[view], column, tile, tiling.strides, path)
                    if visit.entries:
                        at, level = (view * padded + column) * places, rows.level[0] - tile.z
                        _add_column(copy, tile.depth, level, path, visit, rows, sums, at, lanes)
        task = next_task(team, parts)
