"""A few slices, one at a time: neighbouring rays fill the lanes of vectors.

In a step along u a ray crosses at most one face between cells. The forward finds the face below the higher
end of each ray's step, and looks up the two cells beside it. The adjoint likewise finds the ray below each
face, and looks it up in a running sum of the rays. Finding and looking up are loops of their own, since the
steps of one loop would be chains of operations too long for a processor to overlap.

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
from .. import tiles
from ..batches import scratch, task_batches
from ..rays import HAIR, LEVEL, ON_FACE, Grid, zero_below
from ..tiles import Tile, Tiling
from ..upright import UprightRays
from .sweeps import Sweeps, sparse_sweeps_of, sweeps_of

_BAND_BYTES, _MOST_STEPS = 2**19, 64


class _Bands(NamedTuple):
    shape: tuple[int, int]
    major: int
    sides: tuple[float, float]  # of a voxel, along u and w
    steps: int
    stride: int  # from step to step
    used: int  # lanes
    counts: np.ndarray  # 0, 1, 2, … less half the steps; they are quicker to load than to convert


class ThinStack:
    def __init__(self, rays: UprightRays, grid: Grid, slice_of_row: np.ndarray) -> None:
        self._rays, self._grid, self._unseen = rays, grid, slice_of_row < 0
        self._rows = [np.flatnonzero(slice_of_row == z) for z in range(grid.shape[0])]
        self._plans: dict[tuple[Any, ...], tuple[Sweeps, _Bands]] = {}

    def project(self, volume: np.ndarray, data: np.ndarray) -> None:
        data[:, self._unseen] = 0
        for work, image, rows, bands, sweeps in self._calls(volume, adjoint=False):
            parts = min(threads.thread_count(), len(sweeps.rays))
            threads.run(
                _forward, work, image, data, rows, bands, sweeps, shuffles.pick_lanes(data.dtype), parts
            )

    def back_project(self, data: np.ndarray, volume: np.ndarray) -> None:
        volume.fill(0)
        lanes = shuffles.pick_lanes(data.dtype)
        for work, image, rows, bands, sweeps in self._calls(volume, adjoint=True):
            sums = scratch((len(sweeps.rays), data.shape[2] + 4 * len(lanes) + 1), data.dtype)
            threads.run(_adjoint, work, image, data, rows, bands, sweeps, lanes, sums)

    def _calls(
        self, volume: np.ndarray, adjoint: bool
    ) -> Iterator[tuple[int, np.ndarray, np.ndarray, _Bands, Sweeps]]:
        for image, rows in zip(volume.reshape(len(self._rows), -1), self._rows, strict=True):
            for major in (0, 1) if len(rows) else ():
                sweeps, bands = self._plan(major, volume.dtype, adjoint)
                work = max(image.size, self._rays.columns * bands.shape[major])
                for first, stop in task_batches(len(sweeps.rays), work * len(sweeps.rays)):
                    yield work * (stop - first), image, rows, bands, sweeps.part(first, stop)

    def _plan(self, major: int, dtype: np.dtype, adjoint: bool) -> tuple[Sweeps, _Bands]:
        if (major, dtype, adjoint) not in self._plans:
            lanes, plane = len(shuffles.pick_lanes(dtype)), self._grid.shape[1:]
            if adjoint:
                sweeps = sparse_sweeps_of(self._rays, self._grid, major, 2 * lanes + 2)
                used = shuffles.lanes_served(
                    lanes, sweeps.density((plane[major], plane[1 - major]), 2 * lanes + 2)[0]
                )
                size = math.ceil(plane[1 - major] / (used - 1)) * lanes
            else:
                sweeps = sweeps_of(self._rays, self._grid, major)
                used, size = shuffles.lanes_served(lanes, sweeps.spacing()), plane[1 - major] + 4 * lanes
            stride = 16 * (math.ceil(size / 16) | 1)
            most = min(_BAND_BYTES // (stride * dtype.itemsize), _MOST_STEPS, plane[major] // 8)
            sides = self._grid.voxel_size[1 + major], self._grid.voxel_size[2 - major]
            steps = max(most // 8, 1) * 8
            counts = np.arange(steps + 1, dtype=dtype) - steps // 2
            bands = _Bands((plane[0], plane[1]), major, sides, steps, stride, used, counts)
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
def _where_positive(steps: tuple[int, int], origin: int, value: float, rate: float) -> tuple[int, int]:
    """Those steps at which ``value + rate · (step − origin)`` is positive."""
    early, late = value + rate * (steps[0] - origin) > 0, value + rate * (steps[1] - 1 - origin) > 0
    if early == late:
        return steps if early else (steps[0], steps[0])
    change = math.ceil(origin - value / rate)
    return (steps[0], min(change, steps[1])) if early else (max(change, steps[0]), steps[1])


@inlined
def _note(found: np.ndarray, step: int, places: Any, shares: Any, lanes: simd.Lanes) -> None:
    """Keep a step's places for `pick_pairs`, and the shares of it that go to the second of each pair."""
    simd.store(found, 2 * step * len(lanes), places)
    simd.store(found, (2 * step + 1) * len(lanes), simd.minimum(shares, 1.0))


@inlined
def _find_on_lines(
    found: np.ndarray, counts: np.ndarray, nearest: Any, beyond: Any, slopes: Any, lanes: simd.Lanes
) -> None:
    """For steps whose higher ends lie at ``nearest + beyond + slopes · count``."""
    inverse = 1.0 / simd.maximum(simd.absolute(slopes), HAIR * HAIR)
    for step in range(len(counts)):
        place = beyond + slopes * counts[step]
        moved = simd.floor(place)
        _note(found, step, nearest + moved, place * inverse - moved * inverse, lanes)


@inlined
def _add_rays(
    band: np.ndarray, bands: _Bands, line: np.ndarray, numbers: Any, middle: int, steps: tuple[int, int],
    found: np.ndarray, sums: np.ndarray, at: int, lanes: simd.Lanes,
) -> None:  # fmt: skip
    """Add what the rays with these numbers see in some steps of the band whose middle step is given."""
    window, cells = 2 * len(lanes), bands.shape[1 - bands.major]
    slope = zero_below((line[5] + numbers * line[7]) / (line[4] + numbers * line[6]), LEVEL)
    position = line[1] + numbers * line[3] + (middle - line[0] - numbers * line[2]) * slope
    position += simd.maximum(slope, 0.0)
    # In the other steps all rays miss the image, and their table would lie outside the band.
    steps = _where_positive(steps, middle, simd.first(position) + window - 3, simd.first(slope))
    steps = _where_positive(steps, middle, cells + 1.5 - simd.first(position), -simd.first(slope))
    if steps[0] >= steps[1]:
        return
    nearest = simd.floor(position + 0.5)
    on_face = simd.where_less(simd.absolute(slope), LEVEL, ON_FACE, 0.0)
    beyond = simd.where_less(simd.absolute(position - nearest), on_face, HAIR, position - nearest)
    faces, first = simd.convert(nearest, band) + shuffles.rounder(band), middle - bands.steps // 2
    counts = bands.counts[steps[0] - first : steps[1] - first]
    _find_on_lines(found, counts, faces, simd.convert(beyond, band), simd.convert(slope, band), lanes)
    seen, start = simd.load(sums, at, lanes), (steps[0] - first) * bands.stride + window
    for step in range(len(counts)):
        _, lower, upper = shuffles.pick_pairs(band, start + step * bands.stride - 1, found, step * window)
        seen += lower + (upper - lower) * simd.load(found, step * window + len(lanes), lanes)
    simd.store(sums, at, seen)


@kernel
def _forward(
    team: Team, image: np.ndarray, data: np.ndarray, rows: np.ndarray, bands: _Bands, sweeps: Sweeps,
    lanes: simd.Lanes, parts: int,
) -> None:  # fmt: skip
    band = tiles.zeros(bands.steps * bands.stride, data)
    found = tiles.zeros(2 * bands.steps * len(lanes), data)
    blocks = (data.shape[2] - 1) // bands.used + 1
    sums = tiles.zeros((len(sweeps.rays) // parts + 1) * blocks * len(lanes), data)
    task = first_task(team, parts)
    while task < parts:
        low, high = share(len(sweeps.rays), task, parts)
        tiles.clear(sums, 0, len(sums))
        for first in range(0, bands.shape[bands.major], bands.steps):
            _exchange(band, 2 * len(lanes), image, bands, first, None)
            for sweep in range(low, high):
                count, line, middle = sweeps.rays[sweep, 3], sweeps.lines[sweep], first + bands.steps // 2
                steps = max(first, sweeps.rays[sweep, 4]), min(first + bands.steps, sweeps.rays[sweep, 5])
                for block in range((count - 1) // bands.used + 1):
                    numbers = simd.minimum(simd.ramp(lanes) + block * bands.used, count - 1)
                    at = ((sweep - low) * blocks + block) * len(lanes)
                    _add_rays(band, bands, line, numbers, middle, steps, found, sums, at, lanes)
        for sweep in range(low, high):
            view, column, stride = sweeps.rays[sweep, 0], sweeps.rays[sweep, 1], sweeps.rays[sweep, 2]
            line = sweeps.lines[sweep]
            for ray in range(sweeps.rays[sweep, 3]):
                seen = sums[((sweep - low) * blocks + ray // bands.used) * len(lanes) + ray % bands.used]
                for row in rows:
                    data[view, row, column + ray * stride] = seen * _step_length(line, ray, bands)
        task = next_task(team, parts)


@inlined
def _add_to_faces(
    band: np.ndarray, bands: _Bands, line: np.ndarray, count: int, block: int, middle: int,
    steps: tuple[int, int], found: np.ndarray, sums: np.ndarray, lanes: simd.Lanes,
) -> None:  # fmt: skip
    """For each face of a block and each step, add up the rays' values times the part of the step below it.

    A face lies ``(gap − r · apart) / du`` above ray r. That is taken at the step's higher end.
    """
    window, halfway = 2 * len(lanes), (steps[0] + steps[1]) // 2
    w = simd.minimum(simd.ramp(lanes) + block * (bands.used - 1), bands.shape[1 - bands.major]) - line[1]
    apart = line[3] * line[4] - line[2] * line[5] + (halfway - line[0]) * line[7] - w * line[6]
    gap = w * line[4] - (halfway - line[0]) * line[5]
    end = simd.where_less(line[5] * apart + gap * line[7], 0.0, 1.0, 0.0)
    gap, apart = gap - end * line[5], apart + end * line[7]
    # In the other steps no ray passes between these faces, and their table would lie outside the sums.
    low, high = 2.5 - window, count + 0.5
    steps = _where_positive(steps, halfway, simd.first(gap - low * apart), -line[5] - low * line[7])
    steps = _where_positive(steps, halfway, simd.first(high * apart - gap), line[5] + high * line[7])
    if steps[0] >= steps[1]:
        return
    nearest = simd.floor(gap / apart + 0.5)
    gap, du, dw = gap - nearest * apart, line[4] + nearest * line[6], line[5] + nearest * line[7]
    on_face = simd.where_less(simd.absolute(dw), LEVEL * du, ON_FACE * du, 0.0)
    gaps = simd.convert(simd.where_less(simd.absolute(gap), on_face, -HAIR * du, gap), band)
    rates, aparts = simd.convert(zero_below(dw, LEVEL * du), band), simd.convert(apart, band)
    rays, origin = simd.convert(nearest, band) + shuffles.rounder(band), halfway - bands.steps // 2
    counts = bands.counts[steps[0] - origin : steps[1] - origin]
    if line[7] != 0:
        turn = band.dtype.type(line[7])
        for step in range(len(counts)):
            taken = simd.splat(counts[step], lanes)
            here, spacing = gaps - rates * taken, aparts + turn * taken
            moved = simd.floor(here / spacing)
            below = (here - moved * spacing) / simd.absolute(rates + moved * turn)
            _note(found, step, rays + moved, below, lanes)
    else:
        _find_on_lines(found, counts, rays, gaps / aparts, -1.0 * rates / aparts, lanes)
    start = (steps[0] - middle + bands.steps // 2) * bands.stride + block * len(lanes)
    for step in range(len(counts)):
        first, lower, upper = shuffles.pick_pairs(sums, window, found, step * window)
        # Only differences count, and a sum from the middle of the block keeps the rounding small.
        cell, among = start + step * bands.stride, sums[np.uintp(window + first + len(lanes) // 2)]
        total = simd.load(band, cell, lanes) + (lower - among)
        simd.store(band, cell, total + (upper - lower) * simd.load(found, step * window + len(lanes), lanes))


@inlined
def _sum_rays(
    sums: np.ndarray, margin: int, data: np.ndarray, rows: np.ndarray, bands: _Bands, sweeps: Sweeps,
    sweep: int,
) -> None:  # fmt: skip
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
    band = tiles.zeros(bands.steps * bands.stride, data)
    found = tiles.zeros(2 * bands.steps * len(lanes), data)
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
            running = sums[sweep]
            for block in range(blocks):
                _add_to_faces(band, bands, line, count, block, middle, steps, found, running, lanes)
        for row in range(bands.steps):
            tiles.faces_to_cells(band, row * bands.stride, blocks, bands.used - 1, lanes)
        _exchange(band, 0, image, bands, first, True)
        task = next_task(team, tasks)
