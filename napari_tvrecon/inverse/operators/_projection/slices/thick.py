"""Many slices: each ray is traced once for all slices of a tile, which fill the lanes of vectors."""

import math

import numpy as np

from .....compute import simd, threads
from .....compute.jit import kernel
from .....compute.threads import Team, first_task, next_task, share
from .. import columns, paths, tiles
from ..batches import task_batches, view_batches
from ..rays import Grid
from ..tiles import Tiling
from ..upright import UprightRays

_TILE_BYTES, _DEPTH = 2**19, 128
_COST = 0.4  # of a voxel and view


class ThickStack:
    def __init__(self, rays: UprightRays, grid: Grid, slice_of_row: np.ndarray) -> None:
        self._shape, self._places = grid.shape, slice_of_row
        self._lines, self._squares = rays.lines, rays.squares

    def project(self, volume: np.ndarray, data: np.ndarray) -> None:
        lanes, tiling, size = self._layout(volume)
        layers, in_layer = tiling.counts[0], tiling.counts[1] * tiling.counts[2]
        # Threads share out the layers of tiles if they can, since each part of the views copies all tiles.
        parts = threads.thread_count() // math.gcd(layers, threads.thread_count())
        for batch in view_batches(len(data), data.shape[2] * size, volume.size):
            lines, sums = self._lines[batch], columns.empty_like(data[batch], size)
            sums.fill(0)
            work = len(lines) * volume.size
            for some in task_batches(in_layer, _COST * work):
                threads.run(_forward, work, volume, sums, tiling, some, lines, data.shape[2], lanes, parts)
            columns.to_data(data[batch], sums, self._places, self._squares(batch))

    def back_project(self, data: np.ndarray, volume: np.ndarray) -> None:
        lanes, tiling, size = self._layout(volume)
        for batch in view_batches(len(data), data.shape[2] * size, volume.size):
            lines, add = self._lines[batch], batch.start > 0
            values = columns.from_data(data[batch], self._places, self._squares(batch), size)
            work = len(lines) * volume.size
            for some in task_batches(tiling.total, _COST * work):
                threads.run(_adjoint, work, volume, values, tiling, some, lines, data.shape[2], lanes, add)

    def _layout(self, volume: np.ndarray) -> tuple[simd.Lanes, Tiling, int]:
        lanes = 8 if self._shape[0] <= 8 else 16 if self._shape[0] <= 16 else 128 // volume.itemsize
        depth = tiles.even_share(self._shape[0], _DEPTH, lanes)
        side = math.isqrt(_TILE_BYTES // (depth * volume.itemsize))
        side = tiles.even_share(max(self._shape[1:]), min(side, max(self._shape[1:]) // 4 + 8), 8)
        tiling = Tiling.of(self._shape, depth, side, depth + 16 * (depth > 64))
        return simd.lanes_of(lanes), tiling, depth * tiling.counts[0]


@kernel
def _forward(
    team: Team, volume: np.ndarray, sums: np.ndarray, tiling: Tiling, some: tuple[int, int],
    lines: np.ndarray, detector_columns: int, lanes: simd.Lanes, parts: int,
) -> None:  # fmt: skip
    (_, padded, size), (layers, down, across) = sums.shape, tiling.counts
    copy = tiles.zeros(tiling.size[1] * tiling.strides[0], sums)
    path = paths.new_path(tiling, sums)
    task = first_task(team, layers * parts)
    while task < layers * parts:
        first_view, stop_view = share(len(lines), task % parts, parts)
        for number in range(some[0], some[1]):
            tile = tiles.tile_at(tiling, task // parts * down * across + number)
            tiles.exchange(copy, 0, volume, tiling, tile, None)
            for view in range(first_view, stop_view):
                low, high = paths.shadow(lines[view], tile, detector_columns)
                for column in range(low, high):
                    visit = paths.trace(lines[view], column, tile, tiling.strides, path)
                    if not visit.entries:
                        continue
                    paths.pad(path, visit)
                    for z in range(0, tile.depth, len(lanes)):
                        at = (view * padded + column) * size + tile.z + z
                        even = odd = simd.splat(sums.dtype.type(0), lanes)
                        for entry in range(0, visit.entries, 2):
                            one, other = np.uintp(entry), np.uintp(entry + 1)
                            even += simd.load(copy, path.offsets[one] + z, lanes) * path.spans[one]
                            odd += simd.load(copy, path.offsets[other] + z, lanes) * path.spans[other]
                        simd.store(sums, at, simd.load(sums, at, lanes) + even + odd)
        task = next_task(team, layers * parts)


@kernel
def _adjoint(
    team: Team, volume: np.ndarray, values: np.ndarray, tiling: Tiling, some: tuple[int, int],
    lines: np.ndarray, detector_columns: int, lanes: simd.Lanes, add: bool,
) -> None:  # fmt: skip
    (_, padded, size), tasks = values.shape, some[1] - some[0]
    copy = tiles.zeros(tiling.size[1] * tiling.strides[0], values)
    path = paths.new_path(tiling, values)
    task = first_task(team, tasks)
    while task < tasks:
        tile = tiles.tile_at(tiling, some[0] + task)
        tiles.clear(copy, 0, len(copy))
        for view in range(len(lines)):
            low, high = paths.shadow(lines[view], tile, detector_columns)
            for column in range(low, high):
                visit = paths.trace(lines[view], column, tile, tiling.strides, path)
                for z in range(0, tile.depth, len(lanes)):
                    seen = simd.load(values, (view * padded + column) * size + tile.z + z, lanes)
                    for entry in range(np.uintp(0), np.uintp(visit.entries)):
                        cell = path.offsets[entry] + z
                        simd.store(copy, cell, simd.load(copy, cell, lanes) + seen * path.spans[entry])
        tiles.exchange(copy, 0, volume, tiling, tile, add)
        task = next_task(team, tasks)
