"""Solves (I + RSR)δ = e along every detector row, where R = diag(√w) and::

    Sᵢⱼ = own·δᵢⱼ + Σₖ sharedₖ·decayₖ^|i − j|

Without weights this is a ramp filter, which an FFT could apply. But S is the covariance of white noise plus
four Markov processes, so a Kalman filter and its smoother solve the system exactly, in linear time, for any
weights. Each lane of a vector takes one row.
"""

from typing import Any

import numpy as np

from ...compute import simd, threads
from ...compute.jit import inlined, kernel
from ...compute.threads import Team, first_task, next_task
from ._vectors import lanes, new_sum, zeros

_TERMS = 4
_COST = 20  # about how many values the filter touches per datum
# Where the filter's state lies: the terms' means, their covariances with the datum, and with each other.
_MEAN, _CROSS, _COVARIANCE, _STATE = 0, _TERMS, 2 * _TERMS, (2 + _TERMS) * _TERMS


def filter_rows(
    values: np.ndarray, roots: np.ndarray | None, own: float, shared: np.ndarray, decay: np.ndarray
) -> float:
    """Overwrites e with δ, and returns δᵀRSRδ."""
    rows = values.reshape(-1, values.shape[-1])
    # A copy of broadcast weights is read-only too, so that one compiled kernel serves all.
    root_rows = np.ascontiguousarray(rows[:0] if roots is None else roots).reshape(-1, rows.shape[1])
    root_rows.flags.writeable = False
    sums = np.empty(-(-len(rows) * values.itemsize // 64))
    threads.run(_filter, _COST * rows.size, sums, rows, root_rows, float(own), shared, decay)
    return float(sums.sum())


@inlined
def _get(array: np.ndarray, index: int) -> Any:
    return simd.load(array, index * lanes(array), simd.cache_line(array))


@inlined
def _put(array: np.ndarray, index: int, values: Any) -> None:
    simd.store(array, index * lanes(array), values)


@inlined
def _into_lanes(block: np.ndarray, rows: np.ndarray, first: int) -> None:
    for lane in range(lanes(block)):
        row = min(first + lane, len(rows) - 1)
        for column in range(rows.shape[1]):
            block[column * lanes(block) + lane] = rows[row, column] if row == first + lane else 0


@inlined
def _forwards(
    block: np.ndarray, roots: np.ndarray, gains: np.ndarray, state: np.ndarray, own: float,
    shared: np.ndarray, decay: np.ndarray,
) -> Any:  # fmt: skip
    """Leaves the innovations over their variance in `block`. Returns eᵀδ."""
    product = new_sum(block)
    state[:] = 0
    for k in range(_TERMS):
        _put(state, _COVARIANCE + k * _TERMS + k, zeros(block) + shared[k])
    for column in range(len(block) // lanes(block)):
        root, innovation = _get(roots, column), _get(block, column)
        variance = 1.0 + root * root * own
        for k in range(_TERMS):
            cross = zeros(block)
            for j in range(_TERMS):
                cross += _get(state, _COVARIANCE + k * _TERMS + j)
            _put(state, _CROSS + k, root * cross)
            variance += root * root * cross
            innovation -= root * _get(state, _MEAN + k)
        inverse = 1.0 / variance
        _put(block, column, innovation * inverse)
        product += simd.widen(innovation) * simd.widen(innovation * inverse)
        for k in range(_TERMS):
            gain = _get(state, _CROSS + k) * inverse
            _put(gains, column * _TERMS + k, gain)
            _put(state, _MEAN + k, _flushed(decay[k] * (_get(state, _MEAN + k) + gain * innovation)))
            for j in range(_TERMS):
                at, fresh = _COVARIANCE + k * _TERMS + j, shared[k] * (1 - decay[k] ** 2) * (j == k)
                _put(
                    state,
                    at,
                    decay[k] * decay[j] * (_get(state, at) - gain * _get(state, _CROSS + j)) + fresh,
                )
    return product


@inlined
def _backwards(
    block: np.ndarray, roots: np.ndarray, gains: np.ndarray, state: np.ndarray, decay: np.ndarray
) -> Any:
    """Leaves δ in `block`. Returns δᵀδ."""
    squares = new_sum(block)
    state[:] = 0
    for column in range(len(block) // lanes(block) - 1, -1, -1):
        solution = _get(block, column)
        for k in range(_TERMS):
            solution -= _get(gains, column * _TERMS + k) * _get(state, k)
        _put(block, column, solution)
        squares += simd.widen(solution) * simd.widen(solution)
        for k in range(_TERMS):
            _put(state, k, _flushed(decay[k] * (_get(state, k) + _get(roots, column) * solution)))
    return squares


@inlined
def _flushed(values: Any) -> Any:
    """Along a run of zeros the state decays. It is cut to zero before it gets subnormal, and slow."""
    return simd.where_less(simd.maximum(values, 0.0 - values), 1e-30, 0.0, values)


@kernel
def _filter(
    team: Team, sums: np.ndarray, rows: np.ndarray, root_rows: np.ndarray, own: float, shared: np.ndarray,
    decay: np.ndarray,
) -> None:  # fmt: skip
    depth, columns = lanes(rows), rows.shape[1]
    block, roots = np.empty(columns * depth, rows.dtype), np.empty(columns * depth, rows.dtype)
    gains, state = np.empty(_TERMS * columns * depth, rows.dtype), np.empty(_STATE * depth, rows.dtype)
    roots[:] = 1
    task = first_task(team, len(sums))
    while task < len(sums):
        first = task * depth
        _into_lanes(block, rows, first)
        if len(root_rows):
            _into_lanes(roots, root_rows, first)
        product = _forwards(block, roots, gains, state, own, shared, decay)
        sums[task] = simd.total(product - _backwards(block, roots, gains, state, decay))
        for lane in range(min(depth, len(rows) - first)):
            for column in range(columns):
                rows[first + lane, column] = block[column * depth + lane]
        task = next_task(team, len(sums))
