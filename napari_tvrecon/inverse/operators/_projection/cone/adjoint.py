"""The adjoint of a cone, with the faces between slices in the lanes.

Each face sums the rays' values times the time that they spend below it, and a voxel gets the difference of
its two faces. Only the row nearest to a face can cross it; the rows below it count whole, as a running sum.
"""

import math
from typing import NamedTuple

import numpy as np

from .....compute import shuffles, simd, threads
from .....compute.jit import inlined, kernel
from .....compute.threads import Team, first_task, next_task
from .. import columns, paths, tiles
from ..batches import task_batches, view_batches
from ..paths import ROUNDING, Path, Visit
from ..tiles import Tile, Tiling
from .scan import ConeScan

_ROWS_PER_SLICE = 1.5  # about as many as one table holds for all lanes


class _Faces(NamedTuple):
    """The faces in blocks, each of which fills the first lanes of one vector, and the rows that they meet."""

    slices: int  # in a block, which has one more face
    level: tuple[int, float]
    center_row: tuple[int, float]  # a whole number and a fraction
    pitch: float
    rows: int
    outermost_row: float  # counted from the centre
    heights: np.ndarray  # of each face: the row, counted so, that is level with it at time 1
    alignment: int


def back_project(scan: ConeScan, data: np.ndarray, volume: np.ndarray) -> None:
    """Where the rows are much finer than the slices, every n-th is taken at a time."""
    rows_per_slice = 1 / (scan.pitch * scan.nearest)
    crossings = scan.steepest * scan.longest * rows_per_slice  # of one face, in one column of voxels
    every = max(int(rows_per_slice / _ROWS_PER_SLICE), int(1.05 * crossings) + 1)
    volume.fill(0)
    for first in range(min(every, data.shape[1])):
        _add_rows(scan, data, volume, first, every)


def _add_rows(scan: ConeScan, data: np.ndarray, volume: np.ndarray, first_row: int, every: int) -> None:
    lanes = shuffles.pick_lanes(volume.dtype)
    views, all_rows, detector_columns = data.shape
    window, rows = 2 * len(lanes), len(range(first_row, all_rows, every))
    pitch, center = scan.pitch * every, (scan.center_row - first_row) / every
    spacing = 1 / (pitch * scan.nearest)
    used = shuffles.lanes_served(len(lanes), spacing)
    alignment = shuffles.table_alignment(len(lanes), spacing)
    heights = ((np.arange(scan.shape[0] + window) - scan.level[0] - scan.level[1]) / pitch).astype(data.dtype)
    split, outermost = (round(center), center - round(center)), max(abs(center), abs(rows - 1 - center))
    faces = _Faces(used - 1, scan.level, split, pitch, rows, outermost, heights, alignment)
    tiling = scan.tiling(faces.slices, lambda depth: (depth // faces.slices | 1) * len(lanes))
    length = 16 * math.ceil(rows / 16) + 2 * window
    places = np.full(all_rows, -1)
    places[first_row::every] = window + np.arange(rows)
    for batch in view_batches(views, detector_columns * length, volume.size):
        lines = scan.lines[batch]
        values = columns.from_data(data[batch], places, scan.lengths, length, running=True)
        work = len(lines) * math.prod(scan.shape[1:]) * tiling.counts[0] * (tiling.strides[1] + 16)
        for some in task_batches(tiling.total, work):
            threads.run(_adjoint, work, volume, values, tiling, some, lines, detector_columns, faces, lanes)


@inlined
def _add_column(
    copy: np.ndarray, tile: Tile, path: Path, visit: Visit, faces: _Faces, values: np.ndarray, at: int,
    lanes: simd.Lanes,
) -> None:  # fmt: skip
    """Add a column's values to all faces along its path, in stretches so short that one row crosses each."""
    real, window, (whole, fraction) = copy.dtype.type, 2 * len(lanes), faces.center_row
    bottom = (tile.z - faces.level[0] - faces.level[1]) / faces.pitch
    outermost = min(max(-bottom, bottom + tile.depth / faces.pitch) / visit.entered, faces.outermost_row + 2)
    paths.pad(path, visit)
    size = paths.stretch(visit, 0.99 * visit.entered / outermost)
    blocks = (tile.depth - 1) // faces.slices + 1
    for first in range(np.uintp(0), np.uintp(visit.entries), np.uintp(size)):
        stop, begin = first + np.uintp(size), path.times[first]
        zoom = 1 / (visit.entered + 0.5 * (begin + path.times[stop]))
        lowest, step = bottom * zoom + (fraction + whole + 0.5 - ROUNDING), faces.slices / faces.pitch * zoom
        for block in range(blocks):
            base = math.floor(lowest + block * step) & -faces.alignment
            if -window < base < faces.rows:
                heights = simd.load(faces.heights, tile.z + block * faces.slices, lanes)
                rounder = shuffles.rounder(copy) + real(whole - base)
                row = (heights * zoom + fraction) + rounder
                rise = (row - rounder) - fraction
                crossing = simd.maximum(heights / rise - visit.entered, begin)
                sums = simd.load(values, at + window + base, lanes + lanes)
                # Until it crosses, a row that climbs is below the face, and one that sinks is above.
                after = shuffles.pick(sums, simd.where_less(rise, 0.0, row + 1.0, row))
                change = shuffles.pick(sums, simd.where_less(rise, 0.0, row, row + 1.0)) - after
                # Only differences count, and a sum from the middle of the block keeps the rounding small.
                after -= simd.first(simd.load(values, at + window + base + len(lanes) * 3 // 4, lanes))
                until = simd.splat(begin, lanes)
                for entry in range(first, stop):
                    since, until = until, simd.minimum(crossing, path.times[entry + np.uintp(1)])
                    cell = path.offsets[entry] + block * len(lanes)
                    total = simd.load(copy, cell, lanes) + after * path.spans[entry]
                    simd.store(copy, cell, total + change * (until - since))


@kernel
def _adjoint(
    team: Team, volume: np.ndarray, values: np.ndarray, tiling: Tiling, some: tuple[int, int],
    lines: np.ndarray, detector_columns: int, faces: _Faces, lanes: simd.Lanes,
) -> None:  # fmt: skip
    (_, padded, length), tasks = values.shape, some[1] - some[0]
    copy = np.empty(tiling.size[1] * tiling.strides[0] + 32, values.dtype)
    copy = copy[tiles.to_cache_line(copy) :]
    times = np.empty((2, paths.room(tiling)), values.dtype)
    path = Path(np.empty(paths.room(tiling), np.int32), times[0], times[1])
    task = first_task(team, tasks)
    while task < tasks:
        tile = tiles.tile_at(tiling, some[0] + task)
        tiles.clear(copy, 0, len(copy))
        for view in range(len(lines)):
            low, high = paths.shadow(lines[view], tile, detector_columns)
            for column in range(low, high):
                visit = paths.trace(lines[view], column, tile, tiling.strides, path)
                if visit.entries:
                    at = (view * padded + column) * length
                    _add_column(copy, tile, path, visit, faces, values, at, lanes)
        for y in range(tile.height):
            for x in range(tile.width):
                first = y * tiling.strides[0] + x * tiling.strides[1]
                tiles.faces_to_cells(copy, first, tiling.size[0] // faces.slices, faces.slices, lanes)
        tiles.exchange(copy, 0, volume, tiling, tile, True)
        task = next_task(team, tasks)
