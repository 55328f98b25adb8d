"""The forward projection of sheets, with rays in the lanes. Each looks up the slices that it crosses."""

import numpy as np

from .....compute import shuffles, simd
from .....compute.jit import inlined, kernel
from .....compute.threads import Team, first_task, next_task, share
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
    while_between,
)


@inlined
def _line(
    sheet: Sheet, start: tuple[float, float], speed: tuple[float, float], row: int
) -> tuple[float, float]:
    slowness = 1 / at_row(sheet.pace, row)
    return at_row(start, row) * slowness, at_row(speed, row) * slowness


@inlined
def _integrals(copy: np.ndarray, sheet: Sheet, first: int, last: int, lanes: simd.Lanes) -> simd.Vector:
    """Of the rays of these rows. At any time, the first and the last enclose the others."""
    real, total, end = copy.dtype.type, simd.splat(copy.dtype.type(0), lanes), sheet.steps
    lowest, highest = _line(sheet, sheet.z, sheet.climb, first), _line(sheet, sheet.z, sheet.climb, last)
    one, other = _line(sheet, sheet.w, sheet.drift, first), _line(sheet, sheet.w, sheet.drift, last)
    left, right = min(one[0], other[0]), max(one[0], other[0])
    ends = at_row(one, end), at_row(other, end)
    low, high = (left, (min(ends) - left) / end), (right, (max(ends) - right) / end)
    steps = while_between(low, high, sheet.cells, while_between(lowest, highest, sheet.depth, (0, end)))
    if steps[0] >= steps[1]:
        return total
    (z, z_pace, z_time, climb), (w, w_pace, w_time, _), length = rays(sheet, first, lanes, copy)
    faces = int(max(abs(lowest[1]), abs(highest[1])) + 2 * SLACK) + 1  # that a ray can cross in a step
    up, ahead = simd.where_less(climb, 0.0, -1.0, 1.0), simd.where_less(climb, 0.0, 0.0, 1.0)
    near, far = simd.where_less(w_pace, 0.0, w - 1.0, w), simd.where_less(w_pace, 0.0, w, w - 1.0)
    behind, bottom = z - z_time * climb - up * SLACK, lowest[0] + min(lowest[1], 0.0) + (MARGIN - 0.5)
    for step in range(steps[0], steps[1]):
        base, now = max(int(bottom + step * lowest[1]), 0) - MARGIN, real(step)
        start = simd.floor(behind + climb * now)
        place, gap = start + (shuffles.rounder(copy) - real(base)), start + ahead - z
        crossing = gap * z_pace + z_time
        least, stop = cells_met(low, high, step, sheet.cells)
        for cell in range(least, stop):
            table = simd.load(
                copy, MARGIN + step * sheet.strides[0] + cell * sheet.strides[1] + base, lanes + lanes
            )
            since = simd.maximum((real(cell) - near) * w_pace + w_time, now)
            leave = simd.maximum(simd.minimum((real(cell) - far) * w_pace + w_time, now + real(1)), since)
            until = simd.minimum(simd.maximum(crossing, since), leave)
            part, here, distance = shuffles.pick(table, place) * (until - since), place + up, gap
            for _ in range(faces - 1):
                distance += up
                since, until = until, simd.minimum(simd.maximum(distance * z_pace + z_time, until), leave)
                part += shuffles.pick(table, here) * (until - since)
                here += up
            total += part + shuffles.pick(table, here) * (leave - until)
    return total * length


@kernel
def project(
    team: Team, volume: np.ndarray, sums: np.ndarray, tiling: Tiling, some: tuple[int, int], views: SomeViews,
    used: int, lanes: simd.Lanes, parts: int,
) -> None:  # fmt: skip
    _, padded, length = sums.shape
    copy = tiles.zeros(tiling.size[1] * tiling.strides[0] + 2 * MARGIN, sums)
    task = first_task(team, parts)
    while task < parts:
        first_view, stop_view = share(len(views.lines), task, parts)
        for number in range(some[0], some[1]):
            tile = tiles.tile_at(tiling, number)
            tiles.clear(copy, 0, len(copy) if tile.depth < tiling.size[0] else 0)
            tiles.exchange(copy, MARGIN, volume, tiling, tile, None)
            for view in range(first_view, stop_view):
                low, high = shadow(views, view, tile)
                for column in range(low, high):
                    sheet = sheet_of(views, view, column, tile, tiling)
                    first, stop = rows_inside(sheet, views.rows)
                    for row in range(first, stop, used):
                        at, count = (view * padded + column) * length + row, min(used, stop - row)
                        seen = _integrals(copy, sheet, row, row + count - 1, lanes)
                        simd.store_first(sums, at, count, simd.load_between(sums, at, 0, count, seen) + seen)
        task = next_task(team, parts)
