"""The adjoint of sheets, with slices in the lanes. Each looks up the few rays that can cross it in a step."""

from typing import Any

import numpy as np

from .....compute import shuffles, simd
from .....compute.jit import inlined, kernel
from .....compute.threads import Team, first_task, next_task
from .. import tiles
from ..tiles import Tiling
from .scan import (
    MARGIN,
    SLACK,
    Sheet,
    SomeViews,
    at_row,
    cells_met,
    rays,
    rows_inside,
    shadow,
    sheet_of,
    spread_at,
    while_between,
)

_TERMS = 7  # of a ray


@inlined
def _list_rays(
    table: np.ndarray, sheet: Sheet, values: np.ndarray, at: int, first: int, stop: int, lanes: simd.Lanes
) -> None:
    """Their terms, from the place MARGIN on. The rays before and after them have no value."""
    room, nothing = table.shape[1], simd.splat(table.dtype.type(0), lanes)
    for row in range(first, stop, len(lanes)):
        z, w, length = rays(sheet, row, lanes, table)
        value = simd.load_between(values, at + row, 0, stop - row, nothing) * length
        terms = (*z[:3], *w[:3], simd.where_less(w[1], 0.0, nothing - value, value))
        for term in range(_TERMS):
            kept = simd.where_less(simd.convert(simd.ramp(lanes), table), stop - row, terms[term], 0.0)
            simd.store(table, term * room + MARGIN + row - first, kept)
    for place in range(0, MARGIN, len(lanes)):
        simd.store(table, (_TERMS - 1) * room + MARGIN + stop - first + place, nothing)


@inlined
def _term(table: np.ndarray, term: int, at: int, place: simd.Vector, lanes: simd.Lanes) -> simd.Vector:
    return shuffles.pick(simd.load(table, term * table.shape[1] + at, lanes + lanes), place)


@inlined
def _passage(
    table: np.ndarray, at: int, place: simd.Vector, slices: simd.Vector, cell: float, now: float,
    lanes: simd.Lanes,
) -> Any:  # fmt: skip
    """Of a ray for each slice: its value, when it enters and leaves in a step, and its course along w."""
    gap, pace = slices - _term(table, 0, at, place, lanes), _term(table, 1, at, place, lanes)
    time = _term(table, 2, at, place, lanes) - now
    one, other = gap * pace + time, (gap + 1.0) * pace + time
    enter, leave = simd.maximum(simd.minimum(one, other), 0.0), simd.minimum(simd.maximum(one, other), 1.0)
    gap, pace = cell - _term(table, 3, at, place, lanes), _term(table, 4, at, place, lanes)
    time = _term(table, 5, at, place, lanes) - now
    return _term(table, 6, at, place, lanes), enter, simd.maximum(leave, enter), gap, pace, time


@inlined
def _until(passage: Any, cells: float) -> simd.Vector:
    """How long after it enters a ray crosses the face so many cells further, if that is before it leaves."""
    _, enter, leave, gap, pace, time = passage
    return simd.minimum(simd.maximum((gap + cells) * pace + time, enter), leave) - enter


@inlined
def _add_sheet(
    copy: np.ndarray, table: np.ndarray, sheet: Sheet, first: int, stop: int, used: int, lanes: simd.Lanes
) -> None:
    real, count = copy.dtype.type, stop - first
    paces = at_row(sheet.pace, first), at_row(sheet.pace, stop - 1)
    lowest = at_row(sheet.z, first) / paces[0], at_row(sheet.climb, first) / paces[0]
    highest = at_row(sheet.z, stop - 1) / paces[1], at_row(sheet.climb, stop - 1) / paces[1]
    # The plane of the sheet is  w = start + z · lean + time · drift.
    lean = (sheet.drift[1] * paces[0] - sheet.pace[1] * at_row(sheet.drift, first)) * sheet.steps
    lean += sheet.w[1] * paces[0] - sheet.pace[1] * at_row(sheet.w, first)
    lean /= spread_at(sheet, at_row(lowest, sheet.steps), sheet.steps) * paces[0]
    start = at_row(sheet.w, first) / paces[0] - lean * lowest[0]
    drift = at_row(sheet.drift, first) / paces[0] - lean * lowest[1]
    spread = min(
        spread_at(sheet, 0, 0), spread_at(sheet, 0, sheet.steps),
        spread_at(sheet, sheet.depth, 0), spread_at(sheet, sheet.depth, sheet.steps),
    )  # fmt: skip
    passing = int((1 + max(abs(lowest[1]), abs(highest[1]))) * max(paces) / spread + 2 * SLACK) + 1
    is_used = simd.where_less(simd.convert(simd.ramp(lanes), copy), used, 1.0, 0.0)
    for z in range(0, sheet.depth, used):
        low = start + min(lean * z, lean * (z + used)), drift
        high = start + max(lean * z, lean * (z + used)), drift
        steps = while_between(
            (lowest[0] - z, lowest[1]), (highest[0] - z, highest[1]), used, (0, sheet.steps)
        )
        steps = while_between(low, high, sheet.cells, steps)
        heights = simd.convert(simd.ramp(lanes), copy) + z
        # From the first, the row through a face is (above − time · sinking)/(spread + time · spreading).
        above = simd.convert((simd.ramp(lanes) + (z - lowest[0])) * paces[0], copy)
        spreads = heights * real(-sheet.pace[1]) + real(sheet.z[1])
        sinking, spreading = real(lowest[1] * paces[0]), real(sheet.climb[1])
        later = (above - sinking * real(steps[0])) / (spreads + spreading * real(steps[0]))
        for step in range(steps[0], steps[1]):
            now, then = real(step), real(step + 1)
            row, later = later, (above - sinking * then) / (spreads + spreading * then)
            row = simd.floor(simd.minimum(row, later) + (1 - SLACK))
            base = min(max(int(simd.first(row)), -MARGIN), count)
            place, at = row + (shuffles.rounder(copy) - real(base)), MARGIN + base
            least, end = cells_met(low, high, step, sheet.cells)
            for _ in range(0, passing, 2):
                one = _passage(table, at, place, heights, real(least), now, lanes)
                other = _passage(table, at, place + 1.0, heights, real(least), now, lanes)
                value, other_value = one[0] * is_used, other[0] * is_used
                total = value * _until(one, real(0)) + other_value * _until(other, real(0))
                for cell in range(least, end):
                    cells, before = real(cell + 1 - least), total
                    total = value * _until(one, cells) + other_value * _until(other, cells)
                    voxel = step * sheet.strides[0] + cell * sheet.strides[1] + z
                    simd.store(copy, voxel, simd.load(copy, voxel, lanes) + (total - before))
                place += 2.0


@kernel
def back_project(
    team: Team, volume: np.ndarray, values: np.ndarray, tiling: Tiling, some: tuple[int, int],
    views: SomeViews, used: int, lanes: simd.Lanes, add: bool,
) -> None:  # fmt: skip
    (_, padded, length), tasks = values.shape, some[1] - some[0]
    copy = tiles.zeros(tiling.size[1] * tiling.strides[0], values)
    table = tiles.zeros(_TERMS * (length + 2 * MARGIN), values).reshape(_TERMS, -1)
    task = first_task(team, tasks)
    while task < tasks:
        tile = tiles.tile_at(tiling, some[0] + task)
        tiles.clear(copy, 0, len(copy))
        for view in range(len(views.lines)):
            low, high = shadow(views, view, tile)
            for column in range(low, high):
                sheet = sheet_of(views, view, column, tile, tiling)
                first, stop = rows_inside(sheet, views.rows)
                if first < stop:
                    _list_rays(table, sheet, values, (view * padded + column) * length, first, stop, lanes)
                    _add_sheet(copy, table, sheet, first, stop, used, lanes)
        tiles.exchange(copy, 0, volume, tiling, tile, add)
        task = next_task(team, tasks)
