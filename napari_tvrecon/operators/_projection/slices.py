"""Scans whose slices all see the same rays: parallel beams about z, and fans.

Each ray is traced once for a block of slices, which fill the lanes of a vector.
"""

import math
from collections.abc import Callable

import numpy as np

from ...compute import simd, threads
from ...compute.jit import inlined, kernel
from ...compute.threads import Team, first_task, next_task, share, wait_for
from ...geometry import ConeBeam, Geometry
from . import bands
from .bands import MARGIN, STEPS, Shape
from .rays import Grid, PlaneRays, snap_to_faces

_EIGHT = simd.lanes_of(8)


class SharedSlices:
    @staticmethod
    def suits(geometry: Geometry) -> bool:
        if isinstance(geometry, ConeBeam):
            return geometry.rows == 1 and geometry.center_row == 0
        return geometry.angles_deg is not None

    def __init__(self, geometry: Geometry, grid: Grid) -> None:
        self._rays, self._shape, self._columns = PlaneRays.of(geometry, grid), grid.shape, geometry.columns
        height = (
            (np.arange(geometry.rows) - geometry.center_row) * geometry.pixel_size[0] / grid.voxel_size[0]
        )
        self._slice_of_row = np.floor(snap_to_faces(height + grid.shape[0] / 2)).astype(np.int64)
        self._work = geometry.views * math.prod(grid.shape)

    def forward(self, volume: np.ndarray, out: np.ndarray) -> None:
        out.fill(0)  # for rows that pass above or below the volume
        # Two parts are about one for each major axis, which costs nothing and evens out unequal cores.
        self._run(_forward, volume, out, least_parts=min(2, threads.thread_count()))

    def adjoint(self, data: np.ndarray, out: np.ndarray) -> None:
        self._run(_adjoint, out, data, least_parts=1)

    def _run(
        self, direction: Callable[..., None], volume: np.ndarray, data: np.ndarray, least_parts: int
    ) -> None:
        slices = self._shape[0]
        lanes = 2 if slices <= 2 else 8 if slices <= 16 else 128 // volume.itemsize
        blocks = math.ceil(slices / lanes)
        # With few blocks, each is cut into parts so that every thread gets the same amount.
        cores = threads.thread_count()
        parts = 1 if blocks >= 4 * cores else max(cores // math.gcd(blocks, cores), least_parts)
        arguments = (self._rays, self._slice_of_row, self._columns, simd.lanes_of(lanes), blocks, parts)
        threads.run(direction, self._work, volume, self._shape, data, *arguments)


@inlined
def _trace(
    rays: PlaneRays, ray: int, step: int, cells: int, depth: int, offsets: np.ndarray, weights: np.ndarray
) -> None:
    """For each step of a ray in one band: where its pair of cells starts, and its length in both."""
    slope, length = rays.slope[ray], rays.length[ray]
    lowest, inverse_slope = rays.start[ray] + step * slope + min(slope, 0.0), bands.inverse(slope)
    for first in range(0, STEPS, 8):
        steps = simd.ramp(_EIGHT) + first
        cell, part = bands.crossing(lowest + steps * slope, inverse_slope, 1.0, cells)
        simd.store(offsets, first, (steps * (cells + 2 * MARGIN) + cell) * depth)
        simd.store(weights, 2 * first, simd.interleave(part * length, length - part * length))


@kernel
def _forward(
    team: Team, volume: np.ndarray, shape: Shape, data: np.ndarray, rays: PlaneRays, slice_of_row: np.ndarray,
    columns: int, lanes: simd.Lanes, blocks: int, parts: int,
) -> None:  # fmt: skip
    depth = len(lanes)
    band = bands.new_band(shape, depth, data)
    sums = np.empty((len(rays.pixel) // parts + 1) * depth, data.dtype)
    offsets, weights = np.empty(STEPS, np.int32), np.empty(2 * STEPS, data.dtype)
    task = first_task(team, blocks * parts)
    while task < blocks * parts:
        z_first = task // parts * depth
        slices = (z_first, min(z_first + depth, shape[0]))
        first, stop = share(len(rays.pixel), task % parts, parts)
        bands.clear(sums, 0, len(sums))
        for major in range(2):
            low, high = bands.rays_along(rays, major, first, stop)
            cells = shape[2 - major]
            for step in range(0, shape[1 + major] if low < high else 0, STEPS):
                if step == 0 or step + STEPS > shape[1 + major]:
                    bands.clear(band, 0, len(band))
                steps = (step, min(step + STEPS, shape[1 + major]))
                bands.exchange(band, depth, -z_first, volume, shape, slices, major, steps, None)
                for ray in range(low, high):
                    if not bands.misses(rays, ray, step, cells):
                        _trace(rays, ray, step, cells, depth, offsets, weights)
                        at = (ray - first) * depth
                        seen = bands.gather(band, offsets, weights, STEPS, lanes)
                        simd.store(sums, at, simd.load(sums, at, lanes) + seen)
        for row, z in enumerate(slice_of_row):
            if slices[0] <= z < slices[1]:
                for ray in range(first, stop):
                    data[rays.pixel[ray] + row * columns] = sums[(ray - first) * depth + z - z_first]
        task = next_task(team, blocks * parts)


@kernel
def _adjoint(
    team: Team, volume: np.ndarray, shape: Shape, data: np.ndarray, rays: PlaneRays, slice_of_row: np.ndarray,
    columns: int, lanes: simd.Lanes, blocks: int, parts: int,
) -> None:  # fmt: skip
    depth, per_axis = len(lanes), blocks * parts
    band = bands.new_band(shape, depth, data)
    values = np.empty(max(rays.along_y, len(rays.pixel) - rays.along_y) * depth, data.dtype)
    offsets, weights = np.empty(STEPS, np.int32), np.empty(2 * STEPS, data.dtype)
    task = first_task(team, 2 * per_axis)
    while task < 2 * per_axis:
        major, z_first = task // per_axis, task % per_axis // parts * depth
        slices = (z_first, min(z_first + depth, shape[0]))
        low, high = bands.rays_along(rays, major, 0, len(rays.pixel))
        bands.clear(values, 0, len(values))
        for row, z in enumerate(slice_of_row):
            if slices[0] <= z < slices[1]:
                for ray in range(low, high):
                    values[(ray - low) * depth + z - z_first] += data[rays.pixel[ray] + row * columns]
        cells = shape[2 - major]
        first, stop = share((shape[1 + major] + STEPS - 1) // STEPS, task % parts, parts)
        for step in range(first * STEPS, stop * STEPS, STEPS):
            bands.clear(band, 0, len(band))
            for ray in range(low, high):
                if not bands.misses(rays, ray, step, cells):
                    _trace(rays, ray, step, cells, depth, offsets, weights)
                    bands.scatter(
                        band, offsets, weights, STEPS, lanes, simd.load(values, (ray - low) * depth, lanes)
                    )
            wait_for(team, major * per_axis)
            steps = (step, min(step + STEPS, shape[1 + major]))
            bands.exchange(band, depth, -z_first, volume, shape, slices, major, steps, True)
        wait_for(team, major * per_axis)
        task = next_task(team, 2 * per_axis)
