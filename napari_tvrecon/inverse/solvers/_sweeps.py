"""Improves the dual variable p of a `Denoising`, one tile at a time, while the rest of p is held fixed.

A tile stays in the cache for all its sweeps, which are the accelerated ones of Chambolle and Pock::

    p ← unit_ball((p + σDx̄) / (1 + στ));   x⁺ = P((x + s(v − λDᵀp)) / (1 + s));   x̄ = x⁺ + θ(x⁺ − x)

Only p outlives the tile, so the sweeps need no volume of their own.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from ...common.progress import checkpoint
from ...compute import simd, threads
from ...compute.jit import inlined, kernel
from ...compute.threads import Team, first_task, next_task, wait_for
from ._denoising import Denoising, Field, unclipped
from ._stencil import inner, row_behind
from ._tiles import tiles
from ._vectors import Box, clip, lanes, read, write, zeros

_FIRST_LENGTH, _HASTE = 2.0, 0.15  # s₀, and the γ with which Chambolle and Pock shorten s
_VOXELS_PER_CALL = 2**27  # times sweeps, between two chances to stop
_COST = 6  # values that a sweep touches per voxel


def sweep(job: Denoising, count: int, is_shifted: bool) -> None:
    """Shifted tiles have their faces where the others have their middles."""
    boxes, room = tiles(job.stencil, count, is_shifted)
    lengths, work = _lengths(job, count), count * job.start.size
    batch = max(threads.thread_count(), len(boxes) * _VOXELS_PER_CALL // work)
    for first in range(0, len(boxes), batch):
        checkpoint()
        threads.run(_sweep, _COST * work, job, boxes[first : first + batch], first, room, lengths)


def _lengths(job: Denoising, count: int) -> np.ndarray:
    """σ, s and θ for each sweep. s falls until it suits the strong concavity that τ gives the dual."""
    stiffness = job.strength * 4 * sum(scale**2 for scale in job.stencil.scales)  # bounds λ‖D‖²
    least = 2 * math.sqrt(job.tau / stiffness)
    lengths, s = [], max(_FIRST_LENGTH, least)
    for _ in range(count):
        following = max(s / math.sqrt(1 + 2 * _HASTE * s), least)
        lengths.append((1 / (s * stiffness), s, following / s))
        s = following
    return np.array(lengths)


class _Copy(NamedTuple):
    """A tile and the layer of voxels ahead of it, in rows of whole vectors, after one sheet of zeros."""

    noisy: np.ndarray  # v, less λDᵀp of all p outside the tile
    x: np.ndarray
    ahead: np.ndarray  # x̄
    p: Field  # zero outside the tile
    box: Box
    is_inside: np.ndarray  # 1 or 0, along a row
    has_next: np.ndarray  # likewise, whether a voxel inside has a difference along x


@inlined
def _get(array: np.ndarray, at: int) -> Any:
    return simd.load(array, at, simd.cache_line(array))


@inlined
def _bound(bound: np.ndarray, at: int) -> Any:
    return simd.splat(bound[0], simd.cache_line(bound)) if len(bound) == 1 else _get(bound, at)


@inlined
def _inflow(job: Denoising, p: Field, at: int, strides: tuple[int, int]) -> Any:
    """−λDᵀp in a copy."""
    outflow = (
        _get(p[0], at) - _get(p[0], at - strides[0]),
        _get(p[1], at) - _get(p[1], at - strides[1]),
        _get(p[2], at) - _get(p[2], at - 1),
    )
    return job.strength * inner(outflow, job.stencil.scales)


@inlined
def _load_row(
    job: Denoising, copy: _Copy, sheet: int, row: int, first: int, inside: int, width: int, to: int,
    strides: tuple[int, int],
) -> None:  # fmt: skip
    """Of `width` voxels from `first` on, the first `inside` belong to the tile."""
    behind = row_behind(job.stencil, sheet, row, True)
    direct = min(width, job.stencil.width - first)  # a periodic row's last voxel comes from its start
    for x in range(0, strides[1], lanes(copy.x)):
        for axis in range(3):
            simd.store(copy.p[axis], to + x, read(job.p[axis], behind[0] + first + x, inside - x))
    for part in range(1 + (direct < width)):
        origin, offset, count = (0, direct, 1) if part else (first, 0, strides[1])
        for x in range(0, count, lanes(copy.x)):
            at, left, wanted = to + offset + x, 1 if part else direct - x, count - x
            for side in range(2):
                if len(job.box[side]) > 1:
                    write(copy.box[side], at, wanted, read(job.box[side], behind[0] + origin + x, left))
            values = unclipped(job, behind, origin + x, left)
            write(copy.noisy, at, wanted, values - _inflow(job, copy.p, at, strides))
            values = clip(values, _bound(copy.box[0], at), _bound(copy.box[1], at))
            write(copy.x, at, wanted, values)
            write(copy.ahead, at, wanted, values)


@inlined
def _raise_row(
    job: Denoising, copy: _Copy, start: int, strides: tuple[int, int], sigma: float, has_sheet: bool,
    has_row: bool,
) -> None:  # fmt: skip
    scales, p, nothing = job.stencil.scales, copy.p, zeros(copy.x)
    steps = (
        nothing + sigma * scales[0] * has_sheet,
        nothing + sigma * scales[1] * has_row,
        nothing + sigma * scales[2],
    )
    damping = nothing + (1 + sigma * job.tau)
    for x in range(0, strides[1], lanes(copy.x)):
        at = start + x
        here, is_inside = _get(copy.ahead, at), _get(copy.is_inside, x)
        raised = (
            _get(p[0], at) + is_inside * steps[0] * (_get(copy.ahead, at + strides[0]) - here),
            _get(p[1], at) + is_inside * steps[1] * (_get(copy.ahead, at + strides[1]) - here),
            _get(p[2], at) + _get(copy.has_next, x) * steps[2] * (_get(copy.ahead, at + 1) - here),
        )
        norm = simd.sqrt(inner(raised, raised))
        # Where x is flat, p decays. It is cut to zero before it gets subnormal, and slow.
        shrink = simd.where_less(norm, 1e-15, 0.0, 1.0 / simd.maximum(norm, damping))
        simd.store(p[0], at, raised[0] * shrink)
        simd.store(p[1], at, raised[1] * shrink)
        simd.store(p[2], at, raised[2] * shrink)


@inlined
def _lower_sheet(
    job: Denoising, copy: _Copy, start: int, strides: tuple[int, int], share: float, theta: float
) -> None:
    for at in range(start, start + strides[0], lanes(copy.x)):
        old = _get(copy.x, at)
        new = old + share * (_get(copy.noisy, at) + _inflow(job, copy.p, at, strides) - old)
        new = clip(new, _bound(copy.box[0], at), _bound(copy.box[1], at))
        simd.store(copy.x, at, new)
        simd.store(copy.ahead, at, new + theta * (new - old))


@inlined
def _sweep_tile(job: Denoising, copy: _Copy, tile: np.ndarray, lengths: np.ndarray) -> None:
    stencil = job.stencil
    sheets, rows, inside = tile[3], tile[4], tile[5]
    all_sheets, all_rows, width = sheets + tile[6], rows + tile[7], inside + tile[8]
    stride = -(-width // lanes(copy.x)) * lanes(copy.x)
    strides = all_rows * stride, stride
    for x in range(stride):
        copy.is_inside[x], copy.has_next[x] = x < inside, x < width - 1
    for at in range(0, strides[0], lanes(copy.x)):
        for axis in range(3):
            simd.store(copy.p[axis], at, zeros(copy.x))
    for sheet in range(all_sheets):
        for row in range(all_rows):
            at_sheet, at_row = (tile[0] + sheet) % stencil.sheets, (tile[1] + row) % stencil.rows
            own, to = inside * (sheet < sheets and row < rows), (1 + sheet) * strides[0] + row * stride
            _load_row(job, copy, at_sheet, at_row, tile[2], own, width, to, strides)
    for number in range(len(lengths)):
        sigma, share, theta = (
            lengths[number, 0],
            lengths[number, 1] / (1 + lengths[number, 1]),
            lengths[number, 2],
        )
        for sheet in range(all_sheets):
            start = (1 + sheet) * strides[0]
            for row in range(rows * (sheet < sheets)):
                _raise_row(
                    job,
                    copy,
                    start + row * stride,
                    strides,
                    sigma,
                    sheet + 1 < all_sheets,
                    row + 1 < all_rows,
                )
            if number + 1 < len(lengths):
                _lower_sheet(job, copy, start, strides, share, theta)
    for sheet in range(sheets):
        for row in range(rows):
            to = (tile[0] + sheet) * stencil.sheet_stride + (tile[1] + row) * stencil.row_stride + tile[2]
            start = (1 + sheet) * strides[0] + row * stride
            for x in range(0, inside, lanes(copy.x)):
                for axis in range(3):
                    write(job.p[axis], to + x, inside - x, _get(copy.p[axis], start + x))


@kernel
def _sweep(team: Team, job: Denoising, boxes: np.ndarray, done: int, room: int, lengths: np.ndarray) -> None:
    lower, upper, line = job.box[0], job.box[1], lanes(job.start)
    memory = np.zeros((6 + (len(lower) > 1) + (len(upper) > 1)) * room + line, job.start.dtype)
    memory = memory[-(memory.ctypes.data // memory.itemsize) % line :]
    copy = _Copy(
        memory[:room],
        memory[room : 2 * room],
        memory[2 * room : 3 * room],
        (memory[3 * room : 4 * room], memory[4 * room : 5 * room], memory[5 * room : 6 * room]),
        (
            memory[6 * room : 7 * room] if len(lower) > 1 else lower,
            memory[(6 + (len(lower) > 1)) * room :] if len(upper) > 1 else upper,
        ),
        np.empty(job.stencil.width + line, job.start.dtype),
        np.empty(job.stencil.width + line, job.start.dtype),
    )
    task = first_task(team, len(boxes))
    while task < len(boxes):
        wait_for(team, boxes[task, 9] - done)
        _sweep_tile(job, copy, boxes[task], lengths)
        task = next_task(team, len(boxes))
