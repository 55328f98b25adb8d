"""Threaded passes over whole arrays. Sums are taken in float64, in an order that threads do not change."""

from typing import Any

import numpy as np

from ...compute import simd, threads
from ...compute.jit import inlined, kernel
from ...compute.threads import Team, first_task, next_task

_CHUNK = 16_384
_SAMPLE = 25_000

# The lower and upper bounds, each flat, with one value or one per voxel.
Box = tuple[np.ndarray, np.ndarray]


def add_scaled(out: np.ndarray, a: np.ndarray, factor: float, b: np.ndarray) -> float:
    """out = a + factor·b. Returns ‖out‖². Here and below, `out` may be one of the inputs."""
    return _sums(_add_scaled, 1, out.ravel(), a.ravel(), out.dtype.type(factor), b.ravel())[0]


def extrapolate(out: np.ndarray, new: np.ndarray, old: np.ndarray, beta: float) -> None:
    """out = new + β(new − old)."""
    _sums(_extrapolate, 0, out.ravel(), new.ravel(), old.ravel(), out.dtype.type(beta))


def dot(a: np.ndarray, b: np.ndarray) -> float:
    return _sums(_dot, 1, a.ravel(), b.ravel())[0]


def dot_of_differences(a: np.ndarray, b: np.ndarray, c: np.ndarray, d: np.ndarray | None = None) -> float:
    """(a − b)ᵀ(c − d), where None stands for zero."""
    return _sums(
        _dot_of_differences, 1, a.ravel(), b.ravel(), c.ravel(), c.ravel()[:0] if d is None else d.ravel()
    )[0]


def squared_distance(a: np.ndarray, b: np.ndarray) -> float:
    return dot_of_differences(a, b, a, b)


def sample(values: np.ndarray) -> np.ndarray:
    """Enough of the values for a statistic. The stride is odd, so that it meets every column."""
    return values.ravel()[:: 2 * (values.size // (2 * _SAMPLE)) + 1]


def projected_step(
    out: np.ndarray, x: np.ndarray, gradient: np.ndarray, length: float, box: Box
) -> list[float]:
    """out = P(x − length·gradient). Returns ‖G‖² and gradientᵀ(out − x)."""
    return _sums(_projected_step, 2, out.ravel(), x.ravel(), gradient.ravel(), float(length), box)


def _sums(function: Any, count: int, first: np.ndarray, *others: Any) -> list[float]:
    partial = np.empty((-(-first.size // _CHUNK), count))
    threads.run(function, first.size, partial, first, *others)
    return partial.sum(axis=0).tolist()


@inlined
def lanes(array: np.ndarray) -> int:
    return len(simd.cache_line(array))


@inlined
def zeros(like: np.ndarray) -> Any:
    return simd.splat(like.dtype.type(0), simd.cache_line(like))


@inlined
def new_sum(like: np.ndarray) -> Any:
    return simd.widen(zeros(like))


@inlined
def read(array: np.ndarray, offset: int, count: int) -> Any:
    """A vector of the next `count` values, filled up with zeros."""
    if count >= lanes(array):
        return simd.load(array, offset, simd.cache_line(array))
    return simd.load_between(array, offset, 0, count, zeros(array))


@inlined
def write(array: np.ndarray, offset: int, count: int, values: Any) -> None:
    if count >= lanes(array):
        simd.store(array, offset, values)
    else:
        simd.store_first(array, offset, count, values)


@inlined
def read_bound(bound: np.ndarray, offset: int, count: int) -> Any:
    return simd.splat(bound[0], simd.cache_line(bound)) if len(bound) == 1 else read(bound, offset, count)


@inlined
def clip(values: Any, lower: Any, upper: Any) -> Any:
    return simd.minimum(upper, simd.maximum(lower, values))  # in this order, NaN stays NaN


@inlined
def _chunk(task: int, array: np.ndarray) -> range:
    return range(task * _CHUNK, min((task + 1) * _CHUNK, len(array)), lanes(array))


@kernel
def _add_scaled(
    team: Team, sums: np.ndarray, out: np.ndarray, a: np.ndarray, factor: float, b: np.ndarray
) -> None:
    task = first_task(team, len(sums))
    while task < len(sums):
        squares = new_sum(a)
        for at in _chunk(task, out):
            left = len(out) - at
            values = read(a, at, left) + factor * read(b, at, left)
            write(out, at, left, values)
            squares += simd.widen(values) * simd.widen(values)
        sums[task, 0] = simd.total(squares)
        task = next_task(team, len(sums))


@kernel
def _extrapolate(
    team: Team, sums: np.ndarray, out: np.ndarray, new: np.ndarray, old: np.ndarray, beta: float
) -> None:
    task = first_task(team, len(sums))
    while task < len(sums):
        for at in _chunk(task, out):
            left = len(out) - at
            values = read(new, at, left)
            write(out, at, left, values + beta * (values - read(old, at, left)))
        task = next_task(team, len(sums))


@kernel
def _dot(team: Team, sums: np.ndarray, a: np.ndarray, b: np.ndarray) -> None:
    task = first_task(team, len(sums))
    while task < len(sums):
        products = new_sum(a)
        for at in _chunk(task, a):
            products += simd.widen(read(a, at, len(a) - at)) * simd.widen(read(b, at, len(a) - at))
        sums[task, 0] = simd.total(products)
        task = next_task(team, len(sums))


@kernel
def _dot_of_differences(
    team: Team, sums: np.ndarray, a: np.ndarray, b: np.ndarray, c: np.ndarray, d: np.ndarray
) -> None:
    task = first_task(team, len(sums))
    while task < len(sums):
        products = new_sum(a)
        for at in _chunk(task, a):
            left = len(a) - at
            first, second = (
                read(a, at, left) - read(b, at, left),
                read(c, at, left) - read(d, at, len(d) - at),
            )
            products += simd.widen(first) * simd.widen(second)
        sums[task, 0] = simd.total(products)
        task = next_task(team, len(sums))


@kernel
def _projected_step(
    team: Team,
    sums: np.ndarray,
    out: np.ndarray,
    x: np.ndarray,
    gradient: np.ndarray,
    length: float,
    box: Box,
) -> None:
    task = first_task(team, len(sums))
    while task < len(sums):
        squares = slope = new_sum(x)
        for at in _chunk(task, x):
            left = len(x) - at
            here, uphill = read(x, at, left), read(gradient, at, left)
            lower, upper = read_bound(box[0], at, left), read_bound(box[1], at, left)
            there = clip(here - length * uphill, lower, upper)
            write(out, at, left, there)
            # G is the gradient, clipped: (here − there)/length would lose it to rounding in a short step.
            mapped = clip(
                simd.widen(uphill),
                simd.widen(here - upper) * (1 / length),
                simd.widen(here - lower) * (1 / length),
            )
            squares += simd.where_less(simd.ramp(simd.cache_line(x)), left, mapped * mapped, 0.0)
            slope += simd.widen(uphill) * simd.widen(there - here)
        sums[task, 0], sums[task, 1] = simd.total(squares), simd.total(slope)
        task = next_task(team, len(sums))
