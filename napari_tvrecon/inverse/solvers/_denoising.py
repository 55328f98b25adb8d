"""The proximal step's problem,  min ½‖x − v‖² + λTτ(x)  over a box,  where v = start − t·gradient.

Its dual variable p holds a vector of norm at most 1 for each voxel, and gives x(p) = P(v − λDᵀp).
Here one is found from the other. `_sweeps` improves p.
"""

from typing import Any, NamedTuple

import numpy as np

from ...compute import simd, threads
from ...compute.jit import inlined, kernel
from ...compute.threads import Team, first_task, next_task, share, wait_for
from ._stencil import Row, Stencil, differences, huber, inner, read_left, row_ahead, row_behind
from ._vectors import Box, clip, lanes, new_sum, read, read_bound, write, zeros

Field = tuple[np.ndarray, np.ndarray, np.ndarray]
_COST = 12  # about how many values a pass touches per voxel


class Denoising(NamedTuple):
    stencil: Stencil
    start: np.ndarray
    gradient: np.ndarray
    length: float  # t
    strength: float  # λ
    tau: float
    box: Box
    p: Field


def evaluate(job: Denoising, out: np.ndarray, relaxation: float) -> list[float]:
    """Write x(p) to `out`, which may be the gradient.

    Returns ‖x − start‖², gradientᵀ(x − start), Tτ(x), and the duality gap over λ.
    A `relaxation` other than 0 then moves the start by that multiple of its way to x.
    """
    sums, parts = np.zeros((job.stencil.sheets, 4)), min(threads.thread_count(), job.stencil.sheets)
    threads.run(_evaluate, _COST * out.size, sums, parts, job, out.ravel(), float(relaxation))
    return sums.sum(axis=0).tolist()


def aim(stencil: Stencil, tau: float, volume: np.ndarray, p: Field) -> None:
    """p = Dx/max(τ, ‖Dx‖), which is exact if x is the minimiser."""
    threads.run(_aim, _COST * volume.size, stencil, tau, volume.ravel(), p)


@inlined
def unclipped(job: Denoising, behind: Row, x: int, left: int) -> Any:
    """v − λDᵀp at the next `left` voxels from `x` in a `row_behind`, which wraps at any boundary."""
    at, p = behind[0] + x, job.p
    outflow = (
        read(p[0], at, left) - read(p[0], at + behind[1], left),
        read(p[1], at, left) - read(p[1], at + behind[2], left),
        read(p[2], at, left) - read_left(p[2], behind[0], x, job.stencil.width, True),
    )
    noisy = read(job.start, at, left) - job.length * read(job.gradient, at, left)
    return noisy + job.strength * inner(outflow, job.stencil.scales)


@inlined
def _find_sheet(job: Denoising, sheet: int, out: np.ndarray, relaxation: float) -> tuple[float, float]:
    moved, slope, width = new_sum(out), new_sum(out), job.stencil.width
    for row in range(job.stencil.rows):
        behind, squares, products = row_behind(job.stencil, sheet, row, True), zeros(out), zeros(out)
        for x in range(0, width, lanes(out)):
            at, left = behind[0] + x, width - x
            start, uphill = read(job.start, at, left), read(job.gradient, at, left)
            lower, upper = read_bound(job.box[0], at, left), read_bound(job.box[1], at, left)
            write(out, at, left, clip(unclipped(job, behind, x, left), lower, upper))
            change = read(out, at, left) - start  # zero past the end of the row, whatever the bounds
            squares += change * change
            products += change * uphill
            if relaxation:
                write(job.start, at, left, start + relaxation * change)
        moved += simd.widen(squares)
        slope += simd.widen(products)
    return simd.total(moved), simd.total(slope)


@inlined
def _measure_sheet(job: Denoising, sheet: int, volume: np.ndarray) -> tuple[float, float]:
    value = gap = new_sum(volume)
    for row in range(job.stencil.rows):
        ahead = row_ahead(job.stencil, sheet, row)
        for x in range(0, job.stencil.width, lanes(volume)):
            at, left = ahead[0] + x, job.stencil.width - x
            change = differences(job.stencil, volume, ahead, x)
            p = read(job.p[0], at, left), read(job.p[1], at, left), read(job.p[2], at, left)
            here = huber(simd.sqrt(inner(change, change)), job.tau)
            value += simd.widen(here)
            gap += simd.widen(here - inner(p, change) + job.tau / 2 * inner(p, p))
    return simd.total(value), simd.total(gap)


@kernel
def _evaluate(
    team: Team, sums: np.ndarray, parts: int, job: Denoising, out: np.ndarray, relaxation: float
) -> None:
    """x is found one sheet ahead of where it is measured, so that every array passes the cache once."""
    task = first_task(team, 2 * parts)
    while task < 2 * parts:
        first, stop = share(job.stencil.sheets, task % parts, parts)
        is_opening = task < parts  # each part's first sheet comes beforehand, since the part before needs it
        wait_for(team, 0 if is_opening else parts)
        for sheet in range(first, first + 1) if is_opening else range(first + 1, stop + 1):
            if sheet < stop:
                sums[sheet, 0], sums[sheet, 1] = _find_sheet(job, sheet, out, relaxation)
            if not is_opening:
                sums[sheet - 1, 2], sums[sheet - 1, 3] = _measure_sheet(job, sheet - 1, out)
        task = next_task(team, 2 * parts)


@kernel
def _aim(team: Team, stencil: Stencil, tau: float, volume: np.ndarray, p: Field) -> None:
    sheet = first_task(team, stencil.sheets)
    while sheet < stencil.sheets:
        for row in range(stencil.rows):
            ahead = row_ahead(stencil, sheet, row)
            for x in range(0, stencil.width, lanes(volume)):
                change = differences(stencil, volume, ahead, x)
                shrink = 1.0 / simd.maximum(simd.sqrt(inner(change, change)), tau)
                for axis in range(3):
                    write(p[axis], ahead[0] + x, stencil.width - x, change[axis] * shrink)
        sheet = next_task(team, stencil.sheets)
