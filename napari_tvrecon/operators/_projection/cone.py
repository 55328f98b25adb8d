"""Circular cone beams. The rays of one detector column share their path as seen from above."""

import math

import numpy as np

from ...compute import simd, threads
from ...compute.jit import inlined, kernel
from ...compute.threads import Team, first_task, next_task, share, wait_for
from ...geometry import ConeBeam
from . import bands
from .bands import MARGIN, STEPS, Shape
from .rays import Grid, PlaneRays

_ONE, _EIGHT = simd.lanes_of(1), simd.lanes_of(8)
_ROOM = 2 * STEPS + 8  # segments of a path in one band, and padding to whole vectors
_OFFSET, _BEGIN, _END = 0, _ROOM, 2 * _ROOM

# For each row: its height on the detector, and the same in voxels.
Rows = tuple[np.ndarray, np.ndarray]


class ConeColumns:
    @staticmethod
    def suits(geometry: ConeBeam, grid: Grid) -> bool:
        """Whether no ray climbs more than one slice in a step."""
        longest_step = math.hypot(*grid.voxel_size[1:]) / geometry.source_detector
        return bool(np.abs(_heights(geometry)).max() * longest_step <= grid.voxel_size[0])

    def __init__(self, geometry: ConeBeam, grid: Grid) -> None:
        rows = (_heights(geometry), _heights(geometry) / grid.voxel_size[0])
        self._scan = (grid.shape, PlaneRays.of(geometry, grid), rows, geometry.columns)
        self._views, self._work = geometry.views, geometry.views * math.prod(grid.shape)

    def forward(self, volume: np.ndarray, out: np.ndarray) -> None:
        out.fill(0)
        # Small parts even out cores of unequal speed, but each copies the volume, so it needs a few views.
        cores = threads.thread_count()
        parts = 1 if cores == 1 else cores * min(max(self._views // (5 * cores), 2), 8)
        threads.run(_forward, self._work, volume, out, *self._scan, parts)

    def adjoint(self, data: np.ndarray, out: np.ndarray) -> None:
        # As many bands along each axis as gives every thread the same number.
        cores = threads.thread_count()
        parts = cores * math.ceil(max(self._scan[0][1:]) / (STEPS * cores))
        threads.run(_adjoint, self._work, out, data, *self._scan, parts)


def _heights(geometry: ConeBeam) -> np.ndarray:
    return (np.arange(geometry.rows) - geometry.center_row) * geometry.pixel_size[0]


@inlined
def _path(rays: PlaneRays, ray: int, steps: tuple[int, int], cells: int, depth: int, path: np.ndarray) -> int:
    """List the voxel columns that a ray meets in one band, with the times at which it enters and leaves."""
    slope, step_time = rays.slope[ray], rays.step_time[ray]
    inverse_slope, count = bands.inverse(slope), 0
    for k in range(steps[0], steps[1]):
        lowest = rays.start[ray] + k * slope + min(slope, 0.0)
        cell = math.floor(lowest)
        part = min((cell + 1 - lowest) * inverse_slope, 1.0)
        # From the end of the step that is lower on the minor axis to the other.
        sense = -step_time if slope < 0 else step_time
        begin = rays.start_time[ray] + (k + (slope < 0)) * step_time
        for side in range(2):
            span = (part if side == 0 else 1 - part) * sense
            if 0 <= cell + side < cells and span != 0:
                path[_OFFSET + count] = ((k - steps[0]) * (cells + 2 * MARGIN) + cell + side + MARGIN) * depth
                path[_BEGIN + count], path[_END + count] = min(begin, begin + span), max(begin, begin + span)
                count += 1
            begin += span
    for padding in range(count, count + 8):
        path[_OFFSET + padding] = path[_BEGIN + padding] = path[_END + padding] = 0
    return count + count % 2


@inlined
def _climb(
    path: np.ndarray, count: int, rise: float, slices: int, offsets: np.ndarray, weights: np.ndarray
) -> None:
    """Split each segment of the path between the two slices that the ray of one row can touch in it."""
    inverse_rise = bands.inverse(rise)
    for first in range(0, count, 8):
        begin, end = simd.load(path, _BEGIN + first, _EIGHT), simd.load(path, _END + first, _EIGHT)
        lowest = slices / 2 + (begin if rise >= 0 else end) * rise
        cell, part = bands.crossing(lowest, inverse_rise, end - begin, slices)
        simd.store(offsets, first, simd.load(path, _OFFSET + first, _EIGHT) + cell)
        simd.store(weights, 2 * first, simd.interleave(part, end - begin - part))


@inlined
def _reach(rays: PlaneRays, ray: int, height: float) -> float:
    """The distance from the source to the detector pixel: length per unit of time."""
    return math.sqrt((rays.length[ray] / rays.step_time[ray]) ** 2 + height**2)


@kernel
def _forward(
    team: Team, volume: np.ndarray, data: np.ndarray, shape: Shape, rays: PlaneRays, rows: Rows, columns: int,
    parts: int,
) -> None:  # fmt: skip
    depth = shape[0] + 2 * MARGIN
    band, path = bands.new_band(shape, depth, data), np.empty(3 * _ROOM)
    offsets, weights = np.empty(_ROOM, np.int32), np.empty(2 * _ROOM, data.dtype)
    task = first_task(team, parts)
    while task < parts:
        first, stop = share(len(rays.pixel), task, parts)
        for major in range(2):
            low, high = bands.rays_along(rays, major, first, stop)
            bands.clear(band, 0, len(band))
            for step in range(0, shape[1 + major] if low < high else 0, STEPS):
                steps = (step, min(step + STEPS, shape[1 + major]))
                bands.exchange(band, depth, MARGIN, volume, shape, (0, shape[0]), major, steps, None)
                for ray in range(low, high):
                    count = _path(rays, ray, steps, shape[2 - major], depth, path)
                    for row in range(len(rows[0]) if count else 0):
                        _climb(path, count, rows[1][row], shape[0], offsets, weights)
                        seen = simd.total(bands.gather(band, offsets, weights, count, _ONE))
                        data[rays.pixel[ray] + row * columns] += seen * _reach(rays, ray, rows[0][row])
        task = next_task(team, parts)


@kernel
def _adjoint(
    team: Team, volume: np.ndarray, data: np.ndarray, shape: Shape, rays: PlaneRays, rows: Rows, columns: int,
    parts: int,
) -> None:  # fmt: skip
    depth = shape[0] + 2 * MARGIN
    band, path = bands.new_band(shape, depth, data), np.empty(3 * _ROOM)
    offsets, weights = np.empty(_ROOM, np.int32), np.empty(2 * _ROOM, data.dtype)
    task = first_task(team, 2 * parts)
    while task < 2 * parts:
        major = task // parts
        steps = share(shape[1 + major], task % parts, parts)
        low, high = bands.rays_along(rays, major, 0, len(rays.pixel))
        bands.clear(band, 0, len(band))
        for ray in range(low, high):
            count = _path(rays, ray, steps, shape[2 - major], depth, path)
            for row in range(len(rows[0]) if count else 0):
                _climb(path, count, rows[1][row], shape[0], offsets, weights)
                value = data[rays.pixel[ray] + row * columns] * _reach(rays, ray, rows[0][row])
                bands.scatter(band, offsets, weights, count, _ONE, simd.splat(data.dtype.type(value), _ONE))
        wait_for(team, major * parts)
        bands.exchange(band, depth, MARGIN, volume, shape, (0, shape[0]), major, steps, True)
        task = next_task(team, 2 * parts)
