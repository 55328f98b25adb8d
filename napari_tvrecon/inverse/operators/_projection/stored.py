"""Rays in any direction, traced once and kept as a sparse matrix, where that fits the weight budget.

The product is bound by memory traffic. A centred parallel scan looks the same when mirrored through the
origin, so only half of each view is stored, and a second lane carries the mirrored volume.
"""

import math
from typing import NamedTuple

import numpy as np

from ....common.memory import WEIGHT_BUDGET
from ....compute import simd, threads
from ....compute.buffers import BufferPool
from ....compute.jit import inlined, kernel
from ....compute.threads import Team, first_task, next_task, share, wait_for
from ...geometry import Geometry
from . import free
from .batches import task_batches
from .rays import LEVEL, ON_FACE, Grid, in_voxels

_UNROLL = 4  # rows are padded to a multiple of this
_TASKS = 64
_MOST_PARTS = 8  # of the adjoint, each of which sums into a volume of its own


class _Matrix(NamedTuple):
    pixels: np.ndarray  # (rows, lanes): the ray of each row, and its mirror image
    bounds: np.ndarray  # where each row starts
    voxels: np.ndarray
    lengths: np.ndarray


class StoredLengths:
    @staticmethod
    def suits(geometry: Geometry, grid: Grid) -> bool:
        lanes, voxels = _lanes(geometry, grid), math.prod(grid.shape)
        # No ray has more segments than the grid has faces; on average a voxel meets its shadow's worth.
        segments = math.prod(geometry.data_shape) * (sum(grid.shape) + _UNROLL)
        if not geometry.is_divergent:
            face_areas = math.prod(grid.voxel_size) / np.array(grid.voxel_size)
            pixel_area = np.abs(
                np.sum(np.cross(geometry.row_step, geometry.column_step) * geometry.direction, axis=1)
            )
            shadow = np.abs(geometry.direction) @ face_areas / np.maximum(pixel_area, 1e-300)
            segments = min(segments, voxels * shadow.sum() + _UNROLL * math.prod(geometry.data_shape))
        sums = min(threads.thread_count(), _MOST_PARTS) * voxels * lanes * 8
        return bool(12 * segments / lanes + 16 * math.prod(geometry.data_shape) + sums <= WEIGHT_BUDGET)

    def __init__(self, geometry: Geometry, grid: Grid) -> None:
        self._scan, self._lanes = free.Scan.of(geometry, grid), simd.lanes_of(_lanes(geometry, grid))
        self._work = geometry.views * math.prod(grid.shape)
        self._matrix: _Matrix | None = None
        self._pools: dict[tuple[int, np.dtype], BufferPool] = {}

    def forward(self, volume: np.ndarray, out: np.ndarray) -> None:
        out.fill(0)
        packed = self._scratch(1, volume)[0]
        threads.run(_forward, self._work, volume, out, self._stored(out), self._lanes, packed)

    def adjoint(self, data: np.ndarray, out: np.ndarray) -> None:
        sums = self._scratch(min(threads.thread_count(), _MOST_PARTS), out)
        threads.run(_adjoint, self._work, out, data, self._stored(data), self._lanes, sums)

    def _scratch(self, count: int, volume: np.ndarray) -> np.ndarray:
        shape = (count, len(volume) * len(self._lanes))
        return self._pools.setdefault((count, volume.dtype), BufferPool(shape, volume.dtype)).take()

    def _stored(self, data: np.ndarray) -> _Matrix:
        matrix = self._matrix
        if matrix is None or matrix.lengths.dtype != data.dtype:
            matrix = self._matrix = self._trace_all(data)
        return matrix

    def _trace_all(self, data: np.ndarray) -> _Matrix:
        views = np.arange(len(data)).reshape(len(self._scan.lines), -1)
        kept = math.ceil(views.shape[1] / len(self._lanes))
        pixels = np.stack([views[:, :kept], views[:, ::-1][:, :kept]][: len(self._lanes)], axis=-1)
        pixels = pixels.reshape(-1, len(self._lanes))
        counts = np.zeros(len(pixels), np.int64)
        nothing = _Matrix(pixels, counts, np.empty(0, np.uint32), np.empty(0, data.dtype))
        self._record(nothing)
        bounds = np.concatenate([[0], np.cumsum(counts[counts > 0])])
        matrix = _Matrix(
            pixels[counts > 0], bounds, np.zeros(bounds[-1], np.uint32), np.zeros(bounds[-1], data.dtype)
        )
        if bounds[-1]:
            self._record(matrix)
        return matrix

    def _record(self, matrix: _Matrix) -> None:
        for first, stop in task_batches(len(matrix.pixels), self._scan.work(len(matrix.pixels))):
            part = matrix._replace(pixels=matrix.pixels[first:stop], bounds=matrix.bounds[first:stop])
            threads.run(_record, self._scan.work(stop - first), self._scan, part)


def _lanes(geometry: Geometry, grid: Grid) -> int:
    """2 if every ray has a mirror image. One along a face has none: both would count for the higher voxel."""
    centred = (geometry.center_row, geometry.center) == ((geometry.rows - 1) / 2, (geometry.columns - 1) / 2)
    if geometry.is_divergent or not centred or geometry.vectors.detector.any():
        return 1
    down = np.arange(geometry.rows)[:, None] - geometry.center_row
    across = np.arange(geometry.columns) - geometry.center
    for point, heading in in_voxels(geometry.vectors.lines(), grid):
        for axis in np.flatnonzero(np.abs(heading[0]) < 2 * LEVEL * np.abs(heading[0]).max()):
            position = point[0, axis] + down * point[1, axis] + across * point[2, axis]
            if (np.abs(position - np.round(position)) < 2 * ON_FACE).any():
                return 1
    return 2


@kernel
def _record(team: Team, scan: free.Scan, matrix: _Matrix) -> None:
    """Fill in the matrix, or if it has no room yet, put each row's padded size in its `bounds`."""
    voxels, lengths = free.new_trace(scan)
    task = first_task(team, _TASKS)
    while task < _TASKS:
        first, stop = share(len(matrix.pixels), task, _TASKS)
        for row in range(first, stop):
            ray, kept = free.line(scan, matrix.pixels[row, 0]), 0
            for entry in range(free.trace(scan, ray, 0, scan.shape[ray[2]], voxels, lengths)):
                voxels[kept], lengths[kept] = voxels[entry], lengths[entry]
                kept += lengths[entry] > 0
            if len(matrix.voxels) == 0:
                matrix.bounds[row] = (kept + _UNROLL - 1) // _UNROLL * _UNROLL
                continue
            for entry in range(kept):
                matrix.voxels[matrix.bounds[row] + entry] = voxels[entry] * matrix.pixels.shape[1]
                matrix.lengths[matrix.bounds[row] + entry] = lengths[entry]
        task = next_task(team, _TASKS)


@inlined
def _term(matrix: _Matrix, entry: int, packed: np.ndarray, lanes: simd.Lanes) -> simd.Vector:
    return matrix.lengths[np.uintp(entry)] * simd.load(packed, matrix.voxels[np.uintp(entry)], lanes)


@inlined
def _add(matrix: _Matrix, entry: int, sums: np.ndarray, values: simd.Vector, lanes: simd.Lanes) -> None:
    voxel = matrix.voxels[np.uintp(entry)]
    simd.store(sums, voxel, simd.load(sums, voxel, lanes) + matrix.lengths[np.uintp(entry)] * values)


@kernel
def _forward(
    team: Team, volume: np.ndarray, data: np.ndarray, matrix: _Matrix, lanes: simd.Lanes, packed: np.ndarray
) -> None:
    seen = np.empty(len(lanes), data.dtype)
    task = first_task(team, 1 + _TASKS)
    if task == 0:
        for voxel in range(len(volume)):
            packed[len(lanes) * voxel + len(lanes) - 1] = volume[len(volume) - 1 - voxel]
            packed[len(lanes) * voxel] = volume[voxel]
        task = next_task(team, 1 + _TASKS)
    while task < 1 + _TASKS:
        wait_for(team, 1)
        first, stop = share(len(matrix.pixels), task - 1, _TASKS)
        for row in range(first, stop):
            even = odd = simd.splat(data.dtype.type(0), lanes)
            for entry in range(matrix.bounds[row], matrix.bounds[row + 1], _UNROLL):
                even += _term(matrix, entry, packed, lanes) + _term(matrix, entry + 1, packed, lanes)
                odd += _term(matrix, entry + 2, packed, lanes) + _term(matrix, entry + 3, packed, lanes)
            simd.store(seen, 0, even + odd)
            for lane in range(len(lanes)):
                data[matrix.pixels[row, lane]] = seen[lane]
        task = next_task(team, 1 + _TASKS)


@kernel
def _adjoint(
    team: Team, volume: np.ndarray, data: np.ndarray, matrix: _Matrix, lanes: simd.Lanes, sums: np.ndarray
) -> None:
    parts, seen = len(sums), np.empty(len(lanes), data.dtype)
    task = first_task(team, 2 * parts)
    while task < parts:
        own = sums[task]
        own[:] = 0
        first, stop = share(len(matrix.pixels), task, parts)
        for row in range(first, stop):
            ray, mirrored = matrix.pixels[row, 0], matrix.pixels[row, len(lanes) - 1]
            seen[len(lanes) - 1] = 0 if mirrored == ray else data[mirrored]  # a central ray is its own image
            seen[0] = data[ray]
            values = simd.load(seen, 0, lanes)
            for entry in range(matrix.bounds[row], matrix.bounds[row + 1], _UNROLL):
                for unrolled in range(_UNROLL):
                    _add(matrix, entry + unrolled, own, values, lanes)
        task = next_task(team, 2 * parts)
    while task < 2 * parts:
        wait_for(team, parts)
        first, stop = share(len(volume), task - parts, parts)
        for voxel in range(first, stop):
            value = 0.0
            for part in range(parts):
                value += sums[part, len(lanes) * voxel]
                if len(lanes) == 2:
                    value += sums[part, 2 * (len(volume) - voxel) - 1]
            volume[voxel] = value
        task = next_task(team, 2 * parts)
