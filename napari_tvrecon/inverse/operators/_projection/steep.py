"""Upright views whose rays all climb steeply, as in laminography. The time does not grow with the climb.

In a column of voxels, a ray gathers what the column's running sum gains between the heights at which the ray
enters and leaves, over its climb. The adjoint does the same with the running sum of a column of pixels.
"""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numba.extending import register_jitable

from ....compute import shuffles, simd, threads
from ....compute.jit import inlined, kernel
from ....compute.threads import Team, first_task, next_task, share
from . import columns, paths, tiles
from .batches import task_batches, view_batches
from .paths import Path, Visit
from .rays import Grid
from .tiles import Tile, Tiling
from .upright import UprightRays

# Slices in a voxel. The rounding grows as one over the first, and below the second, tables are quicker.
_FLATTEST, _STEEP = 0.2, 0.6
_WIDEST = 8  # slices from a row to the next, or rows in a slice, for which one look-up still serves a vector
_MARGIN = 32  # before and after a running sum: as many values as one look-up spans
_LEAST_SIDE, _DEPTH, _VALUES = 24, 256, 200_000  # of a tile
_EIGHT = simd.lanes_of(8)


class SteepColumns:
    @staticmethod
    def suits(rays: UprightRays) -> bool:
        is_steep = rays.flattest >= _FLATTEST and rays.steepest >= _STEEP
        return is_steep and 1 / _WIDEST <= rays.spacings[0] <= rays.spacings[1] <= _WIDEST

    def __init__(self, rays: UprightRays, grid: Grid) -> None:
        self._rays, self._data_shape = rays, (-1, len(rays.places), rays.columns)
        self._shape, self._depth = grid.shape, tiles.even_share(grid.shape[0], _DEPTH, 16)
        self._length = 16 * math.ceil(len(rays.places) / 16) + 2 * _MARGIN + 16

    def forward(self, volume: np.ndarray, out: np.ndarray) -> None:
        data, rays, lanes = out.reshape(self._data_shape), self._rays, shuffles.pick_lanes(out.dtype)
        used = shuffles.lanes_served(len(lanes), rays.spacings[1])
        for batch, times, calls in self._batches(data, 2 * _MARGIN + 16):
            sums = columns.empty_like(data[batch], self._length)
            sums.fill(0)
            for work, *some in calls:
                threads.run(
                    _forward, work, volume, sums, *some, used, lanes, min(threads.thread_count(), len(sums))
                )
            columns.to_data(data[batch], sums, rays.places, rays.squares(batch))
            data[batch] *= times

    def adjoint(self, data: np.ndarray, out: np.ndarray) -> None:
        data, rays, lanes = data.reshape(self._data_shape), self._rays, shuffles.pick_lanes(out.dtype)
        partial = math.ceil(1 / rays.spacings[0])  # the rows that can lie within one slice
        used = min(int((2 * len(lanes) - 3 - partial) * rays.spacings[0]) + 1, len(lanes))
        for batch, times, calls in self._batches(data, 16):
            places, squares = rays.places + _MARGIN, rays.squares(batch)
            sums = columns.from_data(data[batch] * times, places, squares, self._length, running=True)
            for work, *some in calls:
                threads.run(_adjoint, work, out, sums, *some, used, lanes, partial, batch.start > 0)

    def _batches(self, data: np.ndarray, spare: int) -> Iterator[tuple[slice, np.ndarray, Iterator[Any]]]:
        """Some views, the time in which each of their rows climbs a slice, and the arguments of each call."""
        stride = self._depth + spare | 16
        side = max(min(math.isqrt(_VALUES // stride), max(self._shape[1:]) // 4) // 8 * 8, _LEAST_SIDE)
        rays, tiling = self._rays, Tiling.of(self._shape, self._depth, side, stride)
        for batch in view_batches(len(data), data.shape[2] * self._length, math.prod(self._shape)):
            heights, work = rays.heights[batch], len(data[batch]) * math.prod(self._shape)
            times = 1 / (heights[:, 2:3] + heights[:, 3:] * rays.places)[:, :, None]
            views = rays.lines[batch], heights, data.shape[1:]
            yield (
                batch,
                times.astype(data.dtype),
                ((work, tiling, some, views) for some in task_batches(tiling.total, work)),
            )


class _Turns(NamedTuple):
    """One entry for each time at which the rays enter or leave a column of voxels.

    Lane k of a vector then looks up the place ``starts + k · steps`` in a running sum.
    """

    starts: np.ndarray  # in float64, for row or slice 0
    strides: np.ndarray  # the steps, likewise
    steps: np.ndarray
    tables: np.ndarray  # where the look-up of one vector begins
    rests: np.ndarray  # and how far past that its first place lies


@register_jitable
def _new_turns(path: Path) -> _Turns:
    room, like = len(path.times), path.times
    return _Turns(
        np.zeros(room), np.zeros(room), np.zeros_like(like), np.zeros(room, np.int32), np.zeros_like(like)
    )


@inlined
def _list_turns(
    turns: _Turns, heights: np.ndarray, tile: Tile, path: Path, visit: Visit, of_rows: bool
) -> tuple[float, float, float, float]:
    """Places are heights in the tile, or else rows. Returns the first and the last start and step."""
    for entry in range(0, visit.entries + 1, len(_EIGHT)):
        time = simd.widen(simd.load(path.times, entry, _EIGHT)) + visit.entered
        start, step = time * heights[2] + (heights[0] - tile.z), time * heights[3] + heights[1]
        if of_rows:
            step = 1.0 / step
            start = 1.0 - start * step
        simd.store(turns.starts, entry, start)
        simd.store(turns.strides, entry, step)
        simd.store(turns.steps, entry, step)
    return turns.starts[0], turns.strides[0], turns.starts[visit.entries], turns.strides[visit.entries]


@inlined
def _reaching(ends: tuple[float, float, float, float], top: int, count: int) -> tuple[int, int]:
    """The range of rows or slices whose places lie between 0 and `top` at some time."""
    start, step, last_start, last_step = ends
    low, high = (
        min(-start / step, -last_start / last_step),
        max((top - start) / step, (top - last_start) / last_step),
    )
    return int(min(max(low - 1, 0.0), count)), int(min(max(high + 1, 0.0), count))


@inlined
def _aim(turns: _Turns, visit: Visit, first: int, top: int) -> None:
    """At the vector that begins with this row or slice. Beyond the margins, a running sum does not change."""
    for entry in range(0, visit.entries + 1, len(_EIGHT)):
        place = simd.load(turns.starts, entry, _EIGHT) + simd.load(turns.strides, entry, _EIGHT) * first
        whole = simd.floor(place)
        simd.store(turns.tables, entry, simd.minimum(simd.maximum(whole, -_MARGIN), top) + _MARGIN)
        simd.store(turns.rests, entry, place - whole)


@inlined
def _places(turns: _Turns, entry: np.uintp, lanes: simd.Lanes) -> tuple[simd.Vector, simd.Vector]:
    """Their indices for `pick`, and how far past those they lie."""
    places = simd.convert(simd.ramp(lanes), turns.rests) * turns.steps[entry] + turns.rests[entry]
    whole = simd.floor(places)
    return whole + shuffles.rounder(turns.rests), places - whole


@inlined
def _sum_up(copy: np.ndarray, tile: Tile, tiling: Tiling) -> None:
    """Each face gets the sum of the voxels below it. They come a place further up than their lower faces."""
    for y in range(tile.height):
        for x in range(tile.width):
            first, total = y * tiling.strides[0] + x * tiling.strides[1] + _MARGIN + 1, 0.0
            for z in range(tiling.strides[1] - _MARGIN - 1):
                total += copy[np.uintp(first + z)] if z < tile.depth else 0.0
                copy[np.uintp(first + z)] = total


@inlined
def _gathered(copy: np.ndarray, path: Path, visit: Visit, turns: _Turns, lanes: simd.Lanes) -> simd.Vector:
    """The path must end in an empty column."""
    total, left = simd.splat(copy.dtype.type(0), lanes), path.offsets[np.uintp(visit.entries)]
    for entry in range(np.uintp(0), np.uintp(visit.entries + 1)):
        (index, part), at, entered = _places(turns, entry, lanes), turns.tables[entry], path.offsets[entry]
        table = simd.load(copy, left + at, lanes + lanes) - simd.load(copy, entered + at, lanes + lanes)
        lower, left = shuffles.pick(table, index), entered
        total += lower + (shuffles.pick(table, index + 1.0) - lower) * part
    return total


@inlined
def _below(
    sums: np.ndarray, first: int, turns: _Turns, entry: np.uintp, partial: int, lanes: simd.Lanes
) -> simd.Vector:
    """For each slice, the sum of the rays' values times the part of it that lies above them."""
    (index, part), step = _places(turns, entry, lanes), turns.steps[entry]
    table = simd.load(sums, first + turns.tables[entry], lanes + lanes)
    total = shuffles.pick(table, index)
    upper, above, spacing = (
        shuffles.pick(table, index + 1.0),
        part + (step - sums.dtype.type(1)),
        sums.dtype.type(1) / step,
    )
    inside = (upper - total) * simd.maximum(above, 0.0)
    for row in range(2, partial + 1):
        lower, upper, above = upper, shuffles.pick(table, index + row), above - 1.0
        inside += (upper - lower) * simd.maximum(above, 0.0)
    return total + inside * spacing


@kernel
def _forward(
    team: Team, volume: np.ndarray, sums: np.ndarray, tiling: Tiling, some: tuple[int, int], views: Any,
    used: int, lanes: simd.Lanes, parts: int,
) -> None:  # fmt: skip
    (lines, heights, (rows, detector_columns)), (_, padded, length) = views, sums.shape
    nowhere, path = tiling.size[1] * tiling.strides[0], paths.new_path(tiling, sums)
    copy, turns = tiles.zeros(nowhere + tiling.strides[1], sums), _new_turns(path)
    task = first_task(team, parts)
    while task < parts:
        first_view, stop_view = share(len(lines), task, parts)
        for number in range(some[0], some[1]):
            tile = tiles.tile_at(tiling, number)
            tiles.exchange(copy, _MARGIN + 1, volume, tiling, tile, None)
            _sum_up(copy, tile, tiling)
            for view in range(first_view, stop_view):
                line, height = lines[view], heights[view]
                low, high = paths.shadow(line, tile, detector_columns)
                for column in range(low, high):
                    visit = paths.trace(line, column, tile, tiling.strides, path)
                    if not visit.entries:
                        continue
                    path.offsets[visit.entries] = nowhere
                    ends = _list_turns(turns, height, tile, path, visit, False)
                    first, stop = _reaching(ends, tile.depth, rows)
                    for row in range(first, stop, used):
                        _aim(turns, visit, row, tile.depth)
                        at, seen = (
                            (view * padded + column) * length + row,
                            _gathered(copy, path, visit, turns, lanes),
                        )
                        simd.store_first(sums, at, min(used, stop - row), simd.load(sums, at, lanes) + seen)
        task = next_task(team, parts)


@kernel
def _adjoint(
    team: Team, volume: np.ndarray, sums: np.ndarray, tiling: Tiling, some: tuple[int, int], views: Any,
    used: int, lanes: simd.Lanes, partial: int, add: bool,
) -> None:  # fmt: skip
    (lines, heights, (rows, detector_columns)), (_, padded, length) = views, sums.shape
    copy, tasks = tiles.zeros(tiling.size[1] * tiling.strides[0], sums), some[1] - some[0]
    is_used, path = (
        simd.where_less(simd.convert(simd.ramp(lanes), copy), used, 1.0, 0.0),
        paths.new_path(tiling, sums),
    )
    turns = _new_turns(path)
    task = first_task(team, tasks)
    while task < tasks:
        tile = tiles.tile_at(tiling, some[0] + task)
        tiles.clear(copy, 0, len(copy))
        for view in range(len(lines)):
            line, height = lines[view], heights[view]
            low, high = paths.shadow(line, tile, detector_columns)
            for column in range(low, high):
                visit, at = (
                    paths.trace(line, column, tile, tiling.strides, path),
                    (view * padded + column) * length,
                )
                if not visit.entries:
                    continue
                first, stop = _reaching(_list_turns(turns, height, tile, path, visit, True), rows, tile.depth)
                for z in range(first // used * used, stop, used):
                    _aim(turns, visit, z, rows)
                    later = _below(sums, at, turns, np.uintp(0), partial, lanes)
                    for entry in range(np.uintp(0), np.uintp(visit.entries)):
                        earlier, later = later, _below(sums, at, turns, entry + np.uintp(1), partial, lanes)
                        cell = path.offsets[entry] + z
                        simd.store(copy, cell, simd.load(copy, cell, lanes) + (earlier - later) * is_used)
        tiles.exchange(copy, 0, volume, tiling, tile, add)
        task = next_task(team, tasks)
