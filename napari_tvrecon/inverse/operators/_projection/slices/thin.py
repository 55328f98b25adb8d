"""A few slices, one at a time: neighbouring rays fill the lanes of vectors, as the rows of a cone do.

In a step along u a ray crosses at most one face between cells. The forward looks up the two cells beside the
nearest face of each ray. The adjoint looks up the nearest ray of each face, in a running sum of the rays.

Both work on bands of steps, indexed (step, w). They count positions from the nearest face or ray in the
middle of the band, so that float32 too can tell on which side of a face an almost level ray runs.
"""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from .....compute import shuffles, simd, threads
from .....compute.jit import inlined, kernel
from .....compute.threads import Team, first_task, next_task, share, wait_for
from ....geometry import Geometry
from .. import tiles
from ..batches import scratch, task_batches
from ..rays import HAIR, LEVEL, ON_FACE, Grid, zero_below
from ..tiles import Tile, Tiling
from .sweeps import Sweeps, sparse_sweeps_of, sweeps_of

_BAND_BYTES, _MOST_STEPS = 2**19, 64


class _Bands(NamedTuple):
    shape: tuple[int, int]
    major: int
    sides: tuple[float, float]  # of a voxel, along u and w
    steps: int
    stride: int  # from step to step
    used: int  # lanes


class ThinStack:
    def __init__(self, geometry: Geometry, grid: Grid, slice_of_row: np.ndarray) -> None:
        self._geometry, self._grid, self._unseen = geometry, grid, slice_of_row < 0
        self._rows = [np.flatnonzero(slice_of_row == z) for z in range(grid.shape[0])]
        self._plans: dict[tuple[Any, ...], tuple[Sweeps, _Bands]] = {}

    def project(self, volume: np.ndarray, data: np.ndarray) -> None:
        data[:, self._unseen] = 0
        for work, image, rows, bands, sweeps in self._calls(volume, adjoint=False):
            parts = min(threads.thread_count(), len(sweeps.rays))
            threads.run(
                _forward, work, image, data, rows, bands, sweeps, shuffles.pick_lanes(data.dtype), parts
            )

    def add_back_projection(self, data: np.ndarray, volume: np.ndarray) -> None:
        lanes = shuffles.pick_lanes(data.dtype)
        for work, image, rows, bands, sweeps in self._calls(volume, adjoint=True):
            sums = scratch((len(sweeps.rays), data.shape[2] + 4 * len(lanes)), data.dtype)
            threads.run(_adjoint, work, image, data, rows, bands, sweeps, lanes, sums)

    def _calls(
        self, volume: np.ndarray, adjoint: bool
    ) -> Iterator[tuple[int, np.ndarray, np.ndarray, _Bands, Sweeps]]:
        for image, rows in zip(volume.reshape(len(self._rows), -1), self._rows, strict=True):
            for major in (0, 1) if len(rows) else ():
                sweeps, bands = self._plan(major, volume.dtype, adjoint)
                work = max(image.size, self._geometry.columns * bands.shape[major])
                for first, stop in task_batches(len(sweeps.rays), work * len(sweeps.rays)):
                    yield work * (stop - first), image, rows, bands, sweeps.part(first, stop)

    def _plan(self, major: int, dtype: np.dtype, adjoint: bool) -> tuple[Sweeps, _Bands]:
        if (major, dtype, adjoint) not in self._plans:
            lanes, plane = len(shuffles.pick_lanes(dtype)), self._grid.shape[1:]
            if adjoint:
                sweeps = sparse_sweeps_of(self._geometry, self._grid, major, 2 * lanes + 2)
                used = shuffles.lanes_served(
                    lanes, sweeps.density((plane[major], plane[1 - major]), 2 * lanes + 2)[0]
                )
                size = math.ceil(plane[1 - major] / (used - 1)) * lanes
            else:
                sweeps = sweeps_of(self._geometry, self._grid, major)
                used, size = shuffles.lanes_served(lanes, sweeps.spacing()), plane[1 - major] + 4 * lanes
            stride = 16 * (math.ceil(size / 16) | 1)
            most = min(_BAND_BYTES // (stride * dtype.itemsize), _MOST_STEPS, plane[major] // 8)
            sides = self._grid.voxel_size[1 + major], self._grid.voxel_size[2 - major]
            bands = _Bands((plane[0], plane[1]), major, sides, max(most // 8, 1) * 8, stride, used)
            self._plans[major, dtype, adjoint] = sweeps, bands
        return self._plans[major, dtype, adjoint]


@inlined
def _exchange(band: np.ndarray, margin: int, image: np.ndarray, bands: _Bands, first: int, add: Any) -> None:
    """Copy the band that starts at this step out of the image, or with `add`, add it back."""
    (height, width), steps = bands.shape, min(bands.steps, bands.shape[bands.major] - first)
    if bands.major == 1:
        upright = Tiling((height, 1, width), (0, 0, 0), (0, 0, 0), (0, bands.stride))
        tiles.exchange(band, margin, image, upright, Tile(0, 0, first, height, 1, steps), add)
        return
    for step in range(steps):
        for x in range(width):
            cell, pixel = np.uintp(margin + step * bands.stride + x), np.uintp((first + step) * width + x)
            if add is None:
                band[cell] = image[pixel]
            else:
                image[pixel] += band[cell]


@inlined
def _step_length(line: np.ndarray, ray: int, bands: _Bands) -> float:
    slope = (line[5] + ray * line[7]) / (line[4] + ray * line[6])
    return math.sqrt(bands.sides[0] ** 2 + (slope * bands.sides[1]) ** 2)


@inlined
def _add_rays(
    band: np.ndarray, bands: _Bands, line: np.ndarray, numbers: Any, middle: int, steps: tuple[int, int],
    sums: np.ndarray, at: int, lanes: simd.Lanes,
) -> None:  # fmt: skip
    """Add what the rays with these numbers see in some steps of the band whose middle step is given."""
    real, window, cells = band.dtype.type, 2 * len(lanes), bands.shape[1 - bands.major]
    slope = (line[5] + numbers * line[7]) / (line[4] + numbers * line[6])
    slope = zero_below(slope, LEVEL)
    position = line[1] + numbers * line[3] + (middle + 0.5 - line[0] - numbers * line[2]) * slope
    reach = abs(simd.first(slope)) * bands.steps / 2 + 1
    if not -window - reach < simd.first(position) < cells + reach:
        return
    nearest = simd.floor(position + 0.5)
    on_face = simd.where_less(simd.absolute(slope), LEVEL, ON_FACE, 0.0)
    beyond = simd.convert(
        simd.where_less(simd.absolute(position - nearest), on_face, HAIR, position - nearest), band
    )
    faces, slopes = simd.convert(nearest, band), simd.convert(slope, band)
    inverse, taken = 1.0 / simd.maximum(simd.absolute(slopes), HAIR * HAIR), real(steps[0] - middle)
    seen, start = simd.load(sums, at, lanes), (steps[0] - middle + bands.steps // 2) * bands.stride + window
    for _ in range(steps[0], steps[1]):
        place = beyond + slopes * taken
        moved = simd.floor(place + 0.5)
        above = simd.minimum(simd.maximum((place - moved) * inverse + 0.5, 0.0), 1.0)
        base = simd.first(faces + moved)
        upper = (faces + moved) + (shuffles.rounder(band) + real(2) - base)
        values = simd.load(band, start + min(max(int(base) - 2, -window), cells), lanes + lanes)
        lower = shuffles.pick(values, upper - 1.0)
        seen += lower + (shuffles.pick(values, upper) - lower) * above
        taken, start = taken + real(1), start + bands.stride
    simd.store(sums, at, seen)


@kernel
def _forward(
    team: Team, image: np.ndarray, data: np.ndarray, rows: np.ndarray, bands: _Bands, sweeps: Sweeps,
    lanes: simd.Lanes, parts: int,
) -> None:  # fmt: skip
    band_size, blocks = bands.steps * bands.stride, (data.shape[2] - 1) // bands.used + 1
    band = np.empty(band_size + (len(sweeps.rays) // parts + 1) * blocks * len(lanes) + 16, data.dtype)
    band = band[tiles.to_cache_line(band) :]
    sums = band[band_size:]
    task = first_task(team, parts)
    while task < parts:
        low, high = share(len(sweeps.rays), task, parts)
        tiles.clear(band, 0, len(band))
        for first in range(0, bands.shape[bands.major], bands.steps):
            _exchange(band, 2 * len(lanes), image, bands, first, None)
            for sweep in range(low, high):
                count, line = sweeps.rays[sweep, 3], sweeps.lines[sweep]
                steps = max(first, sweeps.rays[sweep, 4]), min(first + bands.steps, sweeps.rays[sweep, 5])
                for block in range((count - 1) // bands.used + 1):
                    numbers = simd.minimum(simd.ramp(lanes) + block * bands.used, count - 1)
                    at = ((sweep - low) * blocks + block) * len(lanes)
                    _add_rays(band, bands, line, numbers, first + bands.steps // 2, steps, sums, at, lanes)
        for sweep in range(low, high):
            view, column, stride = sweeps.rays[sweep, 0], sweeps.rays[sweep, 1], sweeps.rays[sweep, 2]
            for ray in range(sweeps.rays[sweep, 3]):
                seen = sums[((sweep - low) * blocks + ray // bands.used) * len(lanes) + ray % bands.used]
                for row in rows:
                    data[view, row, column + ray * stride] = seen * _step_length(
                        sweeps.lines[sweep], ray, bands
                    )
        task = next_task(team, parts)


@inlined
def _add_to_faces(
    band: np.ndarray, bands: _Bands, line: np.ndarray, count: int, block: int, middle: int,
    steps: tuple[int, int], sums: np.ndarray, lanes: simd.Lanes,
) -> None:  # fmt: skip
    """For each face of a block and each step, add up the rays' values times the part of the step below it.

    A face lies ``(gap − r · apart) / du`` above ray r.
    """
    real, window = band.dtype.type, 2 * len(lanes)
    w = simd.minimum(simd.ramp(lanes) + block * (bands.used - 1), bands.shape[1 - bands.major]) - line[1]
    u = (steps[0] + steps[1]) // 2 + 0.5 - line[0]
    apart = line[3] * line[4] - line[2] * line[5] + u * line[7] - w * line[6]
    gap = w * line[4] - u * line[5]
    nearest = simd.floor(gap / apart + 0.5)
    gap, du, dw = gap - nearest * apart, line[4] + nearest * line[6], line[5] + nearest * line[7]
    on_face = simd.where_less(simd.absolute(dw), LEVEL * du, ON_FACE * du, 0.0)
    gaps = simd.convert(simd.where_less(simd.absolute(gap), on_face, -HAIR * du, gap), band)
    rates = simd.convert(zero_below(dw, LEVEL * du), band)
    rays, aparts, turn = simd.convert(nearest, band), simd.convert(apart, band), real(line[7])
    taken = real(steps[0] - (steps[0] + steps[1]) // 2)
    for step in range(steps[0], steps[1]):
        here, spacing = gaps - rates * taken, aparts + turn * taken
        moved = simd.floor(here / spacing + 0.5)
        below = (here - moved * spacing) / simd.absolute(rates + moved * turn)
        below = simd.minimum(simd.maximum(below + 0.5, 0.0), 1.0)
        base = simd.first(rays + moved)
        ray = (rays + moved) + (shuffles.rounder(band) + real(1) - base)
        start = min(max(int(base) - 1, -window), count) + window
        cell = (step - middle + bands.steps // 2) * bands.stride + block * len(lanes)
        values = simd.load(sums, start, lanes + lanes)
        lower = shuffles.pick(values, ray)
        total = simd.load(band, cell, lanes) + (lower - sums[np.uintp(start + len(lanes) // 2)])
        simd.store(band, cell, total + (shuffles.pick(values, ray + 1.0) - lower) * below)
        taken += real(1)


@inlined
def _sum_rays(
    sums: np.ndarray,
    margin: int,
    data: np.ndarray,
    rows: np.ndarray,
    bands: _Bands,
    sweeps: Sweeps,
    sweep: int,
) -> None:
    """For each ray, the sum of the values of those before it, with `margin` places at both ends."""
    view, column, stride, total = sweeps.rays[sweep, 0], sweeps.rays[sweep, 1], sweeps.rays[sweep, 2], 0.0
    for ray in range(-margin, len(sums) - margin):
        sums[margin + ray] = total
        if 0 <= ray < sweeps.rays[sweep, 3]:
            for row in rows:
                total += data[view, row, column + ray * stride] * _step_length(
                    sweeps.lines[sweep], ray, bands
                )


@kernel
def _adjoint(
    team: Team, image: np.ndarray, data: np.ndarray, rows: np.ndarray, bands: _Bands, sweeps: Sweeps,
    lanes: simd.Lanes, sums: np.ndarray,
) -> None:  # fmt: skip
    blocks = (bands.shape[1 - bands.major] - 1) // (bands.used - 1) + 1
    band = np.empty(bands.steps * bands.stride + 32, data.dtype)
    band = band[tiles.to_cache_line(band) :]
    tasks = len(sums) + (bands.shape[bands.major] - 1) // bands.steps + 1
    task = first_task(team, tasks)
    while task < len(sums):
        _sum_rays(sums[task], 2 * len(lanes), data, rows, bands, sweeps, task)
        task = next_task(team, tasks)
    while task < tasks:
        wait_for(team, len(sums))
        first = (task - len(sums)) * bands.steps
        tiles.clear(band, 0, len(band))
        for sweep in range(len(sums)):
            count, line, middle = sweeps.rays[sweep, 3], sweeps.lines[sweep], first + bands.steps // 2
            steps = max(first, sweeps.rays[sweep, 4]), min(first + bands.steps, sweeps.rays[sweep, 5])
            for block in range(blocks):
                _add_to_faces(band, bands, line, count, block, middle, steps, sums[sweep], lanes)
        for row in range(bands.steps):
            tiles.faces_to_cells(band, row * bands.stride, blocks, bands.used - 1, lanes)
        _exchange(band, 0, image, bands, first, True)
        task = next_task(team, tasks)
