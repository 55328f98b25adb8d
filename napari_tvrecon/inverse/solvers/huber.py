"""Huber total variation, Tτ(x) = Σⱼ Φτ(Dⱼx)."""

import math
from typing import Any

import numpy as np

from ...compute import simd, threads
from ...compute.jit import inlined, kernel
from ...compute.threads import Team, first_task, next_task, share, wait_for
from ._stencil import Stencil, differences, huber, inner, read_left, row_ahead, row_behind, widened
from ._vectors import lanes, new_sum, read, write

_CHUNK = 8192
_COST = 8  # about how many values a pass touches per voxel


class HuberTV:
    def __init__(
        self, shape: tuple[int, ...], voxel_size: tuple[float, ...], tau: float, periodic: bool
    ) -> None:
        self.tau = tau
        self.stencil = Stencil.of(shape, voxel_size, periodic)
        self.norm_squared = 4 * sum(scale**2 for scale in self.stencil.scales)  # bounds ‖D‖²
        self._parts = min(self.stencil.sheets, math.ceil(math.prod(shape) / _CHUNK))

    def value(self, x: np.ndarray) -> float:
        nothing = np.empty(0, x.dtype)
        return self.add_gradient(nothing, nothing, 0.0, x, nothing)

    def add_gradient(
        self, out: np.ndarray, base: np.ndarray, alpha: float, x: np.ndarray, scratch: np.ndarray
    ) -> float:
        """out = base + α∇Tτ(x), formula (6). Returns Tτ(x)."""
        return self._sum(_gradient, x.ravel(), out.ravel(), base.ravel(), scratch.ravel(), float(alpha))

    def above_tangent(self, x: np.ndarray, y: np.ndarray) -> float:
        """Tτ(x) − Tτ(y) − ∇Tτ(y)ᵀ(x − y), as a sum of terms that do not cancel."""
        return self._sum(_above_tangent, x.ravel(), y.ravel())

    def _sum(self, function: Any, x: np.ndarray, *others: Any) -> float:
        sums = np.empty(self._parts)
        threads.run(function, _COST * x.size, sums, self.stencil, self.tau, x, *others)
        return float(sums.sum())


@inlined
def _measure_row(
    stencil: Stencil, tau: float, volume: np.ndarray, sheet: int, row: int, inverse: np.ndarray
) -> Any:
    """Sum Φτ along a row, and where `inverse` has room, store 1/max(τ, ‖Dx‖) there."""
    ahead, value = row_ahead(stencil, sheet, row), new_sum(volume)
    for x in range(0, stencil.width, lanes(volume)):
        change = differences(stencil, volume, ahead, x)
        norm = simd.sqrt(inner(change, change))
        value += huber(simd.widen(norm), tau)
        if len(inverse):
            write(inverse, ahead[0] + x, stencil.width - x, 1.0 / simd.maximum(norm, tau))
    return value


@inlined
def _gradient_row(
    stencil: Stencil, volume: np.ndarray, sheet: int, row: int, inverse: np.ndarray, base: np.ndarray,
    alpha: float, out: np.ndarray,
) -> None:  # fmt: skip
    scales, width, wraps = stencil.scales, stencil.width, stencil.periodic
    ahead, (start, to_sheet, to_row) = row_ahead(stencil, sheet, row), row_behind(stencil, sheet, row, wraps)
    for x in range(0, width, lanes(volume)):
        at, left = start + x, width - x
        here = read(volume, at, left)
        arriving = (
            (here - read(volume, at + to_sheet, left)) * read(inverse, at + to_sheet, left) * scales[0],
            (here - read(volume, at + to_row, left)) * read(inverse, at + to_row, left) * scales[1],
            (here - read_left(volume, start, x, width, wraps))
            * read_left(inverse, start, x, width, wraps)
            * scales[2],
        )
        leaving = inner(differences(stencil, volume, ahead, x), scales) * read(inverse, at, left)
        write(out, at, left, read(base, at, left) + alpha * (inner(arriving, scales) - leaving))


@kernel
def _gradient(
    team: Team, sums: np.ndarray, stencil: Stencil, tau: float, volume: np.ndarray, out: np.ndarray,
    base: np.ndarray, inverse: np.ndarray, alpha: float,
) -> None:  # fmt: skip
    parts = len(sums)
    tasks = 2 * parts if len(out) else parts
    task = first_task(team, tasks)
    while task < tasks:
        first, stop = share(stencil.sheets, task % parts, parts)
        if task < parts:
            value = new_sum(volume)
            for sheet in range(first, stop):
                for row in range(stencil.rows):
                    value += _measure_row(stencil, tau, volume, sheet, row, inverse)
            sums[task] = simd.total(value)
        else:
            wait_for(team, parts)
            for sheet in range(first, stop):
                for row in range(stencil.rows):
                    _gradient_row(stencil, volume, sheet, row, inverse, base, alpha, out)
        task = next_task(team, tasks)


@inlined
def _above_tangent_at(at_x: Any, at_y: Any, tau: float) -> Any:
    # With m = max(τ, ‖Dx‖), q = Dx/m and p likewise for y, it is m‖q − p‖²/2 + (m − τ)(1 − ‖p‖²)/2.
    y_squared = inner(at_y, at_y)
    m, n = simd.maximum(simd.sqrt(inner(at_x, at_x)), tau), simd.maximum(simd.sqrt(y_squared), tau)
    turn = (at_x[0] * n - at_y[0] * m, at_x[1] * n - at_y[1] * m, at_x[2] * n - at_y[2] * m)
    return inner(turn, turn) / (m * n * n) + (m - tau) * simd.maximum(1.0 - y_squared * (1 / tau**2), 0.0)


@kernel
def _above_tangent(
    team: Team, sums: np.ndarray, stencil: Stencil, tau: float, x: np.ndarray, y: np.ndarray
) -> None:
    task = first_task(team, len(sums))
    while task < len(sums):
        first, stop = share(stencil.sheets, task, len(sums))
        twice = new_sum(x)
        for sheet in range(first, stop):
            for row in range(stencil.rows):
                ahead = row_ahead(stencil, sheet, row)
                for column in range(0, stencil.width, lanes(x)):
                    at_x, at_y = (
                        differences(stencil, x, ahead, column),
                        differences(stencil, y, ahead, column),
                    )
                    twice += _above_tangent_at(widened(at_x), widened(at_y), tau)
        sums[task] = simd.total(twice) / 2
        task = next_task(team, len(sums))
