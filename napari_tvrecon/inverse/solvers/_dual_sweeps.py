"""Accelerated ascent on the dual of  min ½‖x − v‖² + λTτ(x)  over a box.

The dual variable p holds a vector of norm at most 1 for each voxel, and x(p) = P(v − λDᵀp). One sweep is::

    q = p + β(p − p_old);   x = x(q);   p_old, p = p, unit_ball((q + sDx) / (1 + sτ)),   s = 1/(λ‖D‖²)

It finds x one sheet ahead of where it updates p, so that every array passes through the cache once.
"""

from typing import Any, NamedTuple

import numpy as np

from ...compute import simd
from ...compute.jit import inlined, kernel
from ...compute.threads import Team, first_task, next_task, share, wait_for
from ._stencil import Stencil, differences, huber, inner, read_left, row_ahead, row_behind
from ._vectors import Box, clip, lanes, new_sum, read, read_bound, write

Field = tuple[np.ndarray, np.ndarray, np.ndarray]


class Denoising(NamedTuple):
    stencil: Stencil
    noisy: np.ndarray
    box: Box
    strength: float  # λ
    tau: float
    step: float  # s


@inlined
def _ahead_of(new: np.ndarray, old: np.ndarray, beta: float, at: int, left: int) -> Any:
    values = read(new, at, left)
    return values + beta * (values - read(old, at, left))


@inlined
def _extrapolated(p: Field, old: Field, beta: float, at: int, left: int) -> tuple[Any, Any, Any]:
    return (
        _ahead_of(p[0], old[0], beta, at, left),
        _ahead_of(p[1], old[1], beta, at, left),
        _ahead_of(p[2], old[2], beta, at, left),
    )


@inlined
def _primal_sheet(job: Denoising, p: Field, old: Field, beta: float, sheet: int, volume: np.ndarray) -> None:
    width = job.stencil.width
    for row in range(job.stencil.rows):
        # Wrapping suits a Neumann boundary too: p stays zero where the difference is zero.
        start, to_sheet, to_row = row_behind(job.stencil, sheet, row, True)
        for x in range(0, width, lanes(volume)):
            at, left = start + x, width - x
            q = _extrapolated(p, old, beta, at, left)
            before = read_left(p[2], start, x, width, True)
            outflow = (
                q[0] - _ahead_of(p[0], old[0], beta, at + to_sheet, left),
                q[1] - _ahead_of(p[1], old[1], beta, at + to_row, left),
                q[2] - before - beta * (before - read_left(old[2], start, x, width, True)),
            )
            values = read(job.noisy, at, left) + job.strength * inner(outflow, job.stencil.scales)
            write(
                volume,
                at,
                left,
                clip(values, read_bound(job.box[0], at, left), read_bound(job.box[1], at, left)),
            )


@inlined
def _dual_sheet(
    job: Denoising, p: Field, old: Field, beta: float, sheet: int, volume: np.ndarray, measure: bool
) -> tuple[float, float]:
    """Write the next p over the old. If asked, return Σ Φτ(Dx) − pᵀDx + τ‖p‖²/2 and ‖p − q‖²."""
    slack = moved = new_sum(volume)
    damping = 1 + job.step * job.tau
    for row in range(job.stencil.rows):
        ahead = row_ahead(job.stencil, sheet, row)
        for x in range(0, job.stencil.width, lanes(volume)):
            at, left = ahead[0] + x, job.stencil.width - x
            q, change = _extrapolated(p, old, beta, at, left), differences(job.stencil, volume, ahead, x)
            raised = (q[0] + job.step * change[0], q[1] + job.step * change[1], q[2] + job.step * change[2])
            norm = simd.sqrt(inner(raised, raised))
            # Where x is flat, p decays. It is cut to zero before it gets subnormal, and slow.
            shrink = simd.where_less(norm, 1e-15, 0.0, 1.0 / simd.maximum(norm, damping))
            new = (raised[0] * shrink, raised[1] * shrink, raised[2] * shrink)
            write(old[0], at, left, new[0])
            write(old[1], at, left, new[1])
            write(old[2], at, left, new[2])
            if measure:
                value = huber(simd.sqrt(inner(change, change)), job.tau)
                slack += simd.widen(value - inner(new, change) + job.tau / 2 * inner(new, new))
                shift = (new[0] - q[0], new[1] - q[1], new[2] - q[2])
                moved += simd.widen(inner(shift, shift))
    return simd.total(slack), simd.total(moved)


@kernel
def sweep(
    team: Team, job: Denoising, p: Field, old: Field, betas: np.ndarray, volume: np.ndarray, parts: int,
    sums: np.ndarray,
) -> None:  # fmt: skip
    """One sweep for each β; each swaps the roles of `p` and `old`. The last fills in `sums`."""
    tasks = 2 * parts * len(betas)
    task = first_task(team, tasks)
    while task < tasks:
        phase = task // parts
        number, is_opening = phase // 2, phase % 2 == 0
        current, previous = (p, old) if number % 2 == 0 else (old, p)
        first, stop = share(job.stencil.sheets, task % parts, parts)
        wait_for(team, phase * parts)
        # Each part's first sheet of x is found beforehand, since the part before needs it too.
        for sheet in range(first, first + 1) if is_opening else range(first + 1, stop + 1):
            if sheet < stop:
                _primal_sheet(job, current, previous, betas[number], sheet, volume)
            if not is_opening:
                is_last = number == len(betas) - 1
                slack, moved = _dual_sheet(job, current, previous, betas[number], sheet - 1, volume, is_last)
                sums[sheet - 1, 0], sums[sheet - 1, 1] = slack, moved
        task = next_task(team, tasks)
