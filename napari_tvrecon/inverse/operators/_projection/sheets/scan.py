"""The sheets of a scan, as they cross a tile.

Of y and x, u is the axis along which a view's rays move faster, and w the other. Time is the coordinate u.
"""

from typing import Any, NamedTuple

import numpy as np

from .....compute import simd
from .....compute.jit import inlined
from ....geometry import Geometry, Views
from ..rays import HUGE, LEVEL, ON_FACE, Grid, in_voxels
from ..tiles import Tile, Tiling

MARGIN = 32  # empty slices between the columns of a tile's copy: as many as one look-up spans
SLACK = 0.005  # more than float32 can misplace a ray, in voxels or rows
_STEEPEST = 8  # voxels that a ray may cross along w or z in a unit of time


class SomeViews(NamedTuple):
    lines: np.ndarray  # in (z, u, w), from the lowest row, with headings towards higher u
    is_along_x: np.ndarray
    matrices: np.ndarray  # from (z, y, x, 1) to (column, 1) times the depth
    voxel_size: np.ndarray
    rows: int
    columns: int


class SheetScan:
    def __init__(self, geometry: Geometry, grid: Grid) -> None:
        views, last = geometry.vectors.counted_from(-geometry.center_row, -geometry.center), geometry.rows - 1
        self.places, self._columns, self._grid = np.arange(geometry.rows), geometry.columns, grid
        self._lay_out(views)
        if (self._spacings < 0).all():
            self.places = self.places[::-1].copy()
            self._lay_out(views.counted_from(last, 0)._replace(row_step=-views.row_step))

    def _lay_out(self, views: Views) -> None:
        grid, lines = self._grid, in_voxels(views.lines(), self._grid)
        ends = np.array(
            [[1, row, column] for row in (0, len(self.places) - 1) for column in (0, self._columns - 1)]
        )
        middle = ends.mean(axis=0) @ lines[:, 1]
        self._is_along_x = np.abs(middle[:, 2]) > np.abs(middle[:, 1])
        lines = np.where(self._is_along_x[:, None, None, None], lines[..., [0, 2, 1]], lines)
        lines[:, 1] *= np.sign(ends.mean(axis=0) @ lines[:, 1, :, 1].T)[:, None, None]
        to_lengths = np.vstack([np.column_stack([np.diag(grid.voxel_size), -grid.half_sides]), [0, 0, 0, 1]])
        self._lines, self._matrices = np.ascontiguousarray(lines), views.matrices()[:, 1:] @ to_lengths
        # The slices from a row to the next, for the outermost rays and at the corners of the grid.
        climb, pace, drift = (ends @ lines[:, 1]).T
        (z, u), (dz, du) = lines[:, 0, 0, :2].T, lines[:, 1, 0, :2].T
        (z_row, u_row), (dz_row, du_row) = lines[:, 0, 1, :2].T, lines[:, 1, 1, :2].T
        spreads = [
            z_row * du - u_row * dz + (time - u) * dz_row - (height - z) * du_row
            for time in (0, np.where(self._is_along_x, grid.shape[2], grid.shape[1]))
            for height in (0, grid.shape[0] + MARGIN)
        ]
        with np.errstate(all="ignore"):
            self._spacings, self._climb = np.array(spreads)[:, None] / pace, np.abs(climb / pace).max()
        is_ahead = (_STEEPEST * pace > np.maximum(np.abs(climb), np.abs(drift))).all()
        self.is_regular = bool(is_ahead and (self._spacings > 0).all())

    def lanes_used(self, lanes: int) -> tuple[int, int]:
        """How many rays find their slices in one look-up, and how many slices their rays."""
        room, least, most = 2 * lanes - 4, self._spacings.min(), self._spacings.max()
        rays, slices = (room - self._climb) / most, room * least - 1 - self._climb
        return min(int(rays + 1), lanes), min(int(slices + 1), lanes)

    def views(self, some: slice) -> SomeViews:
        per_view = self._lines[some], self._is_along_x[some], self._matrices[some]
        return SomeViews(*per_view, np.array(self._grid.voxel_size), len(self.places), self._columns)


class Sheet(NamedTuple):
    """Measured from the corner of a tile. Each pair is a value for row 0 and its change per row."""

    pace: tuple[float, float]  # of the heading: along u, z and w
    climb: tuple[float, float]
    drift: tuple[float, float]
    z: tuple[float, float]  # at time 0, times the pace
    w: tuple[float, float]
    sides: tuple[float, float, float]  # of a voxel
    steps: int  # the tile's size along u, w and z
    cells: int
    depth: int
    strides: tuple[int, int]  # of u and w


@inlined
def shadow(views: SomeViews, view: int, tile: Tile) -> tuple[int, int]:
    """The range of detector columns whose rays can meet a tile."""
    low, high, terms = np.inf, -np.inf, views.matrices[view]
    for corner in range(8):
        z, y = tile.z + corner // 4 * tile.depth, tile.y + corner // 2 % 2 * tile.height
        x = tile.x + corner % 2 * tile.width
        depth = terms[1, 0] * z + terms[1, 1] * y + terms[1, 2] * x + terms[1, 3]
        if depth <= 0:
            return 0, views.columns
        column = (terms[0, 0] * z + terms[0, 1] * y + terms[0, 2] * x + terms[0, 3]) / depth
        low, high = min(low, column), max(high, column)
    return between(low, high, views.columns)


@inlined
def between(low: float, high: float, count: int) -> tuple[int, int]:
    """The range of whole numbers from low to high, as far as they lie from 0 to below `count`."""
    return int(min(max(low + 1 - SLACK, 0.0), count)), int(min(max(high + 1 + SLACK, 0.0), count))


@inlined
def sheet_of(views: SomeViews, view: int, column: int, tile: Tile, tiling: Tiling) -> Sheet:
    point, heading, size = views.lines[view, 0], views.lines[view, 1], views.voxel_size
    corner, extent, strides, sides = (
        (tile.y, tile.x),
        (tile.height, tile.width),
        tiling.strides,
        (size[1], size[2]),
    )
    if views.is_along_x[view]:
        corner, extent, strides, sides = corner[::-1], extent[::-1], strides[::-1], sides[::-1]
    climb, pace, drift = (
        _pair(heading, 0, column, 0),
        _pair(heading, 1, column, 0),
        _pair(heading, 2, column, 0),
    )
    z, u, w = (
        _pair(point, 0, column, tile.z),
        _pair(point, 1, column, corner[0]),
        _pair(point, 2, column, corner[1]),
    )
    return Sheet(
        pace, climb, drift, _at_start(z, climb, u, pace), _at_start(w, drift, u, pace),
        (sides[0], size[0], sides[1]), extent[0], extent[1], tile.depth, strides,
    )  # fmt: skip


@inlined
def _pair(terms: np.ndarray, axis: int, column: int, corner: int) -> tuple[float, float]:
    return terms[0, axis] + column * terms[2, axis] - corner, terms[1, axis]


@inlined
def _at_start(place: Any, speed: Any, u: Any, pace: Any) -> tuple[float, float]:
    """place · pace − u · speed. Either the point or the heading is that of all rows, so this is linear."""
    change = place[1] * pace[0] + place[0] * pace[1] - u[1] * speed[0] - u[0] * speed[1]
    return place[0] * pace[0] - u[0] * speed[0], change


@inlined
def at_row(pair: tuple[float, float], row: Any) -> Any:
    return row * pair[1] + pair[0]


@inlined
def spread_at(sheet: Sheet, z: float, time: float) -> float:
    """The slices from a row to the next, times the pace."""
    return sheet.z[1] + time * sheet.climb[1] - z * sheet.pace[1]


@inlined
def rows_inside(sheet: Sheet, rows: int) -> tuple[int, int]:
    """The range of those that are level with the tile at some time."""
    low, high = np.inf, -np.inf
    for corner in range(4):
        z, time = corner // 2 * sheet.depth, corner % 2 * sheet.steps
        row = (z * sheet.pace[0] - sheet.z[0] - time * sheet.climb[0]) / spread_at(sheet, z, time)
        low, high = min(low, row), max(high, row)
    return between(low, high, rows)


@inlined
def rays(sheet: Sheet, first: int, lanes: simd.Lanes, like: np.ndarray) -> Any:
    """Of a vector of rows: their courses along z and w, and their length in a unit of time."""
    row = simd.ramp(lanes) + first
    slowness = 1.0 / simd.maximum(at_row(sheet.pace, row), 1 / HUGE)
    z = _along(at_row(sheet.z, row) * slowness, at_row(sheet.climb, row) * slowness, like)
    w = _along(at_row(sheet.w, row) * slowness, at_row(sheet.drift, row) * slowness, like)
    rise, run = z[3] * sheet.sides[1], w[3] * sheet.sides[2]
    return z, w, simd.sqrt(rise * rise + run * run + sheet.sides[0] ** 2)


@inlined
def _along(start: Any, slope: Any, like: np.ndarray) -> Any:
    """A course: the face nearest to the start, the time for a voxel, the time at that face, and the slope.

    So float32 too can tell when an almost level ray crosses a face. A level one moves to mid-voxel.
    """
    size = simd.absolute(slope)
    start = simd.where_less(size, LEVEL, simd.floor(start + ON_FACE) + 0.5, start)
    face, slope = simd.floor(start + 0.5), simd.convert(simd.where_less(size, LEVEL, 1 / HUGE, slope), like)
    pace = 1.0 / slope
    return simd.convert(face, like), pace, simd.convert(face - start, like) * pace, slope


@inlined
def while_below(start: float, slope: float, limit: float, steps: tuple[int, int]) -> tuple[int, int]:
    """Those of a range of steps in which a line is below a limit at some time."""
    first, stop = steps
    if abs(slope) < LEVEL:
        return (first, stop) if start < limit + SLACK else (first, first)
    time = min(max((limit + SLACK - start) / slope, -1.0), stop)
    return (first, min(stop, int(time + 1))) if slope > 0 else (max(first, int(time)), stop)


@inlined
def while_between(low: Any, high: Any, top: float, steps: tuple[int, int]) -> tuple[int, int]:
    """Those in which the band between two lines, each a start and a slope, meets that from 0 to `top`."""
    return while_below(-high[0], -high[1], 0.0, while_below(low[0], low[1], top, steps))


@inlined
def cells_met(low: Any, high: Any, step: int, cells: int) -> tuple[int, int]:
    """The range of those that the band between two lines meets in a step."""
    least = step * low[1] + (low[0] + min(low[1], 0.0) - SLACK)
    most = step * high[1] + (high[0] + max(high[1], 0.0) + 1 + SLACK)
    return max(int(least), 0), min(int(most), cells)
