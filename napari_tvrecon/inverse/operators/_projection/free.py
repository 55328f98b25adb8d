"""Rays in any direction, each traced whenever it is needed."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple, Self

import numpy as np

from ....compute import simd, threads
from ....compute.jit import inlined, kernel
from ....compute.threads import Team, first_task, next_task, share, wait_for
from ...geometry import Geometry
from .batches import task_batches
from .rays import HUGE, LEVEL, ON_FACE, Grid, in_voxels

_EIGHT = simd.lanes_of(8)
_COST = 10  # of a step
_SLIVER = 1e-12  # what rounding leaves of a step that passes through an edge


class Scan(NamedTuple):
    lines: np.ndarray
    shape: np.ndarray
    strides: np.ndarray
    voxel_size: np.ndarray
    rows: int
    columns: int
    center_row: float
    center: float
    first_row: int = 0  # through all views: the one from which rays are numbered

    @classmethod
    def of(cls, geometry: Geometry, grid: Grid) -> Self:
        strides = np.array([grid.shape[1] * grid.shape[2], grid.shape[2], 1])
        volume = (
            in_voxels(geometry.vectors.lines(), grid),
            np.array(grid.shape),
            strides,
            np.array(grid.voxel_size),
        )
        return cls(*volume, geometry.rows, geometry.columns, geometry.center_row, geometry.center)

    def work(self, rays: int) -> int:
        return _COST * rays * int(self.shape.max())


class FreeRays:
    def __init__(self, geometry: Geometry, grid: Grid) -> None:
        self._scan = Scan.of(geometry, grid)

    def forward(self, volume: np.ndarray, out: np.ndarray) -> None:
        for scan, pixels in self._batches():
            threads.run(_forward, scan.work(len(out[pixels])), volume, out[pixels], scan)

    def adjoint(self, data: np.ndarray, out: np.ndarray) -> None:
        out.fill(0)
        for scan, pixels in self._batches():
            threads.run(
                _adjoint, scan.work(len(data[pixels])), out, data[pixels], scan, threads.thread_count()
            )

    def _batches(self) -> Iterator[tuple[Scan, slice]]:
        """A scan that starts at some row, and the pixels to take from there."""
        scan = self._scan
        rows = len(scan.lines) * scan.rows
        for first, stop in task_batches(rows, scan.work(rows * scan.columns)):
            yield scan._replace(first_row=first), slice(first * scan.columns, stop * scan.columns)


@kernel
def new_trace(scan: Scan) -> tuple[np.ndarray, np.ndarray]:
    """Room for the voxels and lengths of the longest ray."""
    room = 3 * (max(scan.shape[0], scan.shape[1], scan.shape[2]) + 8)
    return np.empty(room, np.int64), np.empty(room)


@inlined
def line(scan: Scan, ray: int) -> tuple[Any, Any, int]:
    """A point on the ray, its heading and its major axis."""
    ray += scan.first_row * scan.columns
    view = scan.lines[ray // (scan.rows * scan.columns)]
    down, across = ray // scan.columns % scan.rows - scan.center_row, ray % scan.columns - scan.center
    point, heading = _at_pixel(view[0], down, across), _at_pixel(view[1], down, across)
    major = 0 if abs(heading[0]) >= abs(heading[1]) else 1
    return point, heading, major if abs(heading[major]) >= abs(heading[2]) else 2


@inlined
def _at_pixel(terms: np.ndarray, down: float, across: float) -> tuple[float, float, float]:
    return (
        terms[0, 0] + down * terms[1, 0] + across * terms[2, 0],
        terms[0, 1] + down * terms[1, 1] + across * terms[2, 1],
        terms[0, 2] + down * terms[1, 2] + across * terms[2, 2],
    )


@inlined
def _minor_axis(
    scan: Scan, point: Any, heading: Any, major: int, axis: int
) -> tuple[float, float, int, int, int]:
    """Start, slope, cells, stride and first voxel of an axis, mirrored so that the ray climbs it."""
    slope, cells, stride = heading[axis] / heading[major], scan.shape[axis], scan.strides[axis]
    start = point[axis] - point[major] * slope
    if abs(slope) < LEVEL:
        return math.floor(start + ON_FACE) + 0.5, 0.0, cells, stride, 0
    if slope < 0:
        return cells - start, -slope, cells, -stride, (cells - 1) * stride
    return start, slope, cells, stride, 0


@inlined
def _steps_inside(axis: Any, first: int, stop: int) -> tuple[int, int]:
    start, slope, cells, _, _ = axis
    if slope == 0:
        return (first, stop) if 0 <= start < cells else (first, first)
    enter, leave = -start / slope, (cells - start) / slope + 1
    return int(min(max(enter, first), stop)), int(max(min(leave, stop), first))


@inlined
def _cross(axis: Any, steps: Any) -> tuple[Any, Any]:
    position = axis[0] + steps * axis[1]
    cell = simd.floor(position)
    return cell, simd.minimum((cell + 1.0 - position) * min(1 / axis[1], HUGE), 1.0)


@inlined
def _place(axis: Any, cell: Any, part: Any) -> tuple[Any, Any]:
    """The offset of a cell, moved inside the volume, and the part, made zero if it was outside."""
    inside = simd.minimum(simd.maximum(cell, 0.0), axis[2] - 1)
    return inside * axis[3] + axis[4], simd.where_less((cell - inside) * (cell - inside), 0.5, part, 0.0)


@inlined
def trace(scan: Scan, ray: Any, first: int, stop: int, voxels: np.ndarray, lengths: np.ndarray) -> int:
    """List the segments of a `line` in these steps, and count them. Many have length zero."""
    point, heading, major = ray
    one = _minor_axis(scan, point, heading, major, (major + 1) % 3)
    other = _minor_axis(scan, point, heading, major, (major + 2) % 3)
    first, stop = _steps_inside(one, first, stop)
    first, stop = _steps_inside(other, first, stop)
    size = scan.voxel_size
    length = math.sqrt(
        (heading[0] * size[0]) ** 2 + (heading[1] * size[1]) ** 2 + (heading[2] * size[2]) ** 2
    )
    length /= abs(heading[major])
    count = 0
    for step in range(first, stop, 8):
        steps = simd.ramp(_EIGHT) + step
        plane = simd.minimum(steps, stop - 1) * scan.strides[major]
        scale = simd.where_less(steps, stop, length, 0.0)
        (cell, part), (other_cell, other_part) = _cross(one, steps), _cross(other, steps)
        early, late = simd.minimum(part, other_part), simd.maximum(part, other_part)
        leads = simd.where_less(part, other_part, 1.0, 0.0)
        for here, there, span in (
            (cell, other_cell, early),
            (cell + leads, other_cell + 1.0 - leads, late - early),
            (cell + 1.0, other_cell + 1.0, 1.0 - late),
        ):
            offset, kept = _place(one, here, simd.where_less(span, _SLIVER, 0.0, span))
            other_offset, kept = _place(other, there, kept)
            simd.store(voxels, count, plane + offset + other_offset)
            simd.store(lengths, count, kept * scale)
            count += 8
    return count


@kernel
def _forward(team: Team, volume: np.ndarray, data: np.ndarray, scan: Scan) -> None:
    voxels, lengths = new_trace(scan)
    tasks = len(data) // scan.columns
    task = first_task(team, tasks)
    while task < tasks:
        for pixel in range(task * scan.columns, (task + 1) * scan.columns):
            ray = line(scan, pixel)
            even = odd = 0.0
            for entry in range(0, trace(scan, ray, 0, scan.shape[ray[2]], voxels, lengths), 2):
                even += lengths[np.uintp(entry)] * volume[np.uintp(voxels[np.uintp(entry)])]
                odd += lengths[np.uintp(entry + 1)] * volume[np.uintp(voxels[np.uintp(entry + 1)])]
            data[pixel] = even + odd
        task = next_task(team, tasks)


@kernel
def _adjoint(team: Team, volume: np.ndarray, data: np.ndarray, scan: Scan, parts: int) -> None:
    # One major axis at a time, so that each thread can own a range of its steps.
    voxels, lengths = new_trace(scan)
    task = first_task(team, 3 * parts)
    while task < 3 * parts:
        major = task // parts
        first, stop = share(scan.shape[major], task % parts, parts)
        wait_for(team, major * parts)
        for pixel in range(len(data)):
            ray, value = line(scan, pixel), data[pixel]
            if ray[2] == major:
                for entry in range(trace(scan, ray, first, stop, voxels, lengths)):
                    volume[np.uintp(voxels[np.uintp(entry)])] += lengths[np.uintp(entry)] * value
        task = next_task(team, 3 * parts)
