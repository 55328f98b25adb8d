"""Filters views and adds them to a volume by linear interpolation, with rows and slices in the lanes.

Beyond the first and the last row or column, those count.
"""

import math

import numpy as np

from ....compute import shuffles, simd, threads
from ....compute.jit import inlined, kernel
from ....compute.threads import Team, first_task, next_task
from .._projection import tiles
from .._projection.batches import scratch, task_batches
from .._projection.paths import ROUNDING
from .._projection.tiles import Tile, Tiling
from .shadows import Shadows, of_column

_SIDE, _DEPTH = 16, 256  # of a tile
_EIGHT = simd.lanes_of(8)


def filter_matrix(matrix: np.ndarray) -> np.ndarray:
    """A filter of shape (columns, filtered columns), in the order in which `filter_views` reads it."""
    padded = np.pad(matrix, [(0, 0), (0, -matrix.shape[1] % 4)], "edge")
    return padded.reshape(len(matrix), -1, 4).transpose(1, 0, 2).copy()


def filter_views(views: np.ndarray, matrix: np.ndarray) -> np.ndarray:
    """Indexed (view, column, row), with one table of `pick` to spare before and after the rows.

    The product costs a few percent of the back-projection at any size, which for most is less than an FFT.
    """
    margin = 2 * len(shuffles.pick_lanes(views.dtype))
    length = (math.ceil(views.shape[1] / 16) * 16 + 2 * margin) | 16
    filtered = scratch((len(views), 4 * len(matrix), length), views.dtype)
    work = views.size * len(matrix)
    for some in task_batches(len(views), work):
        threads.run(_filter, work, filtered, views, matrix, some, shuffles.pick_lanes(views.dtype))
    return filtered


def add_to_volume(volume: np.ndarray, filtered: np.ndarray, shadows: Shadows) -> None:
    lanes, zoom, step = shuffles.pick_lanes(volume.dtype), shadows.most_zoom(), np.ptp(shadows.z[:2])
    # One table serves a whole tile. A third of it is for the change of the row across the tile.
    sides, climb = [np.ptp(shadows.y[:2]), np.ptp(shadows.x[:2])], step * shadows.rows[:, 0].max()
    rows = shadows.of_corners()[0].clip(-2 * len(lanes), filtered.shape[2])[
        :, :, None
    ]  # beyond, all are alike
    drift = zoom * (np.abs(shadows.rows[:, None, 1:3] - rows * shadows.depths[:, None]) @ sides).max()
    side = min(int(len(lanes) / 2 / max(drift, 1e-3)) + 1, _SIDE)
    used = shuffles.lanes_served(len(lanes), 1.5 * max(climb * zoom, 1))
    depth = tiles.even_share(len(volume), _DEPTH, used)
    tiling = Tiling.of(volume.shape, depth, side, 16 * (depth // 16 + 2) | 16)
    shadows = shadows._replace(z=shadows.z[0] + step * np.arange(len(volume) + len(lanes)))
    work = len(filtered) * volume[0].size * (len(volume) + 16)
    for some in task_batches(tiling.total, work):
        threads.run(_back_project, work, volume.ravel(), filtered, shadows, tiling, some, used, lanes)


@kernel
def _filter(
    team: Team, filtered: np.ndarray, views: np.ndarray, matrix: np.ndarray, some: tuple[int, int],
    lanes: simd.Lanes,
) -> None:  # fmt: skip
    (_, rows, columns), (_, wanted, length), margin = views.shape, filtered.shape, 2 * len(lanes)
    layout, tasks = Tiling((rows, 1, columns), (0, 0, 0), (0, 0, 0), (0, margin)), some[1] - some[0]
    strip, pixels = np.empty(columns * margin + 16, views.dtype), views.reshape(-1)
    strip = strip[tiles.to_cache_line(strip) :]
    tiles.clear(strip, 0, len(strip))
    task = first_task(team, tasks)
    while task < tasks:
        view = some[0] + task
        for row in range(0, rows, margin):
            tile = Tile(view * rows + row, 0, 0, min(margin, rows - row), 1, columns)
            tiles.exchange(strip, 0, pixels, layout, tile, None)
            for block in range(len(matrix)):
                a = b = c = d = simd.splat(views.dtype.type(0), lanes + lanes)
                for column in range(columns):
                    values = simd.load(strip, column * margin, lanes + lanes)
                    a, b = a + values * matrix[block, column, 0], b + values * matrix[block, column, 1]
                    c, d = c + values * matrix[block, column, 2], d + values * matrix[block, column, 3]
                for number, total in enumerate((a, b, c, d)):
                    simd.store(filtered, (view * wanted + 4 * block + number) * length + margin + row, total)
        for column in range(wanted):
            first, last = filtered[view, column, margin], filtered[view, column, margin + rows - 1]
            start = (view * wanted + column) * length
            simd.store(filtered, start, simd.splat(first, lanes + lanes))
            for place in range(margin + rows, length, margin):
                simd.store(filtered, start + min(place, length - margin), simd.splat(last, lanes + lanes))
        task = next_task(team, tasks)


@inlined
def _add_view(
    copy: np.ndarray, filtered: np.ndarray, shadows: Shadows, view: int, tile: Tile, found: np.ndarray,
    starts: np.ndarray, used: int, lanes: simd.Lanes,
) -> None:  # fmt: skip
    """For each column of voxels, `found` has the rows per unit of z, the weights of the columns beside its
    shadow, and the row of z = 0.
    """
    length, window, cells = filtered.shape[2], 2 * len(lanes), tile.height * tile.width
    is_used = simd.where_less(simd.convert(simd.ramp(lanes), copy), used, 1.0, 0.0)
    for z in range(0, tile.depth, used):
        lowest = np.inf
        for corner in (0, tile.width - 1, cells - tile.width, cells - 1):
            lowest = min(lowest, shadows.z[tile.z + z] * found[0, corner] + found[3, corner])
        base = math.floor(lowest - ROUNDING)
        at = view * filtered.shape[1] * length + min(max(base + window, 0), length - window)
        heights = simd.convert(simd.load(shadows.z, tile.z + z, lanes), copy)
        rounder = shuffles.rounder(copy) - copy.dtype.type(base)
        for cell in range(np.uintp(0), np.uintp(cells)):
            place = heights * found[0, cell] + found[3, cell]
            row = simd.floor(place)
            values = simd.load(filtered, at + starts[0, cell], lanes + lanes) * found[1, cell]
            values += simd.load(filtered, at + starts[0, cell] + length, lanes + lanes) * found[2, cell]
            lower, upper = (
                shuffles.pick(values, row + rounder),
                shuffles.pick(values, row + (rounder + copy.dtype.type(1))),
            )
            voxel = starts[1, cell] + z
            simd.store(
                copy,
                voxel,
                simd.load(copy, voxel, lanes) + (lower + (upper - lower) * (place - row)) * is_used,
            )


@kernel
def _back_project(
    team: Team, volume: np.ndarray, filtered: np.ndarray, shadows: Shadows, tiling: Tiling,
    some: tuple[int, int], used: int, lanes: simd.Lanes,
) -> None:  # fmt: skip
    (views, columns, length), tasks, room = filtered.shape, some[1] - some[0], _SIDE * _SIDE + 8
    copy = np.empty(tiling.size[1] * tiling.strides[0] + 16, volume.dtype)
    copy = copy[tiles.to_cache_line(copy) :]
    centres, found, starts = (
        np.empty((2, room)),
        np.empty((4, room), volume.dtype),
        np.empty((2, room), np.int32),
    )
    task = first_task(team, tasks)
    while task < tasks:
        tile = tiles.tile_at(tiling, some[0] + task)
        for cell in range(room):
            y, x = divmod(min(cell, tile.height * tile.width - 1), tile.width)
            centres[0, cell], centres[1, cell] = shadows.y[tile.y + y], shadows.x[tile.x + x]
            starts[1, cell] = y * tiling.strides[0] + x * tiling.strides[1]
        tiles.clear(copy, 0, len(copy))
        for view in range(views):
            for cell in range(0, tile.height * tile.width, 8):
                zoom, row, place = of_column(
                    shadows, view, simd.load(centres, cell, _EIGHT), simd.load(centres, room + cell, _EIGHT)
                )
                place = simd.minimum(simd.maximum(place, 0.0), columns - 1)
                left = simd.minimum(simd.floor(place), columns - 2)
                simd.store(starts, cell, left * length)
                simd.store(found, cell, zoom * shadows.rows[view, 0])
                simd.store(found, 3 * room + cell, row)
                simd.store(found, room + cell, (left + 1.0 - place) * zoom * zoom)
                simd.store(found, 2 * room + cell, (place - left) * zoom * zoom)
            _add_view(copy, filtered, shadows, view, tile, found, starts, used, lanes)
        tiles.exchange(copy, 0, volume, tiling, tile, True)
        task = next_task(team, tasks)
