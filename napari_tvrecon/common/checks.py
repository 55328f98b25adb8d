"""Checks of arguments, each raising a ValueError that names the cause."""

from collections.abc import Sequence
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .scalars import non_negative, number, positive  # noqa: F401


def count(name: str, value: Any) -> int:
    if not isinstance(value, Integral) or int(value) < 1:
        raise ValueError(f"{name} must be a whole number of at least 1, not {value!r}.")
    return int(value)


def shape(name: str, value: Any, lengths: Sequence[int] = (2, 3)) -> tuple[int, ...]:
    sides = tuple(value) if np.ndim(value) else (value,)
    if len(sides) not in lengths:
        raise ValueError(f"{name} must have {' or '.join(map(str, lengths))} sides, not {value!r}.")
    return tuple(count(f"Each side of {name}", side) for side in sides)


def sizes(name: str, value: Any, ndim: int) -> tuple[float, ...]:
    """One positive length for each axis, from one number or `ndim` of them."""
    lengths = tuple(value) if np.ndim(value) else (value,) * ndim
    if len(lengths) != ndim:
        raise ValueError(f"{name} must be one number or {ndim} numbers, not {value!r}.")
    return tuple(positive(name, length) for length in lengths)


def floats(name: str, values: ArrayLike, dtype: Any = None) -> np.ndarray:
    """A contiguous array in working precision: float64 stays, and any other real type becomes float32."""
    array = np.asarray(values)
    if array.dtype.kind not in "biuf":
        raise ValueError(f"{name} must hold real numbers, not values of type {array.dtype}.")
    if dtype is None:
        dtype = np.float64 if array.dtype.kind == "f" and array.dtype.itemsize >= 8 else np.float32
    return np.asarray(array, dtype=dtype, order="C")


def finite(name: str, array: np.ndarray, remedy: str = "Replace them with numbers.") -> np.ndarray:
    # The extremes expose NaN and infinity without a mask the size of the array.
    if array.size and not (np.isfinite(array.min()) and np.isfinite(array.max())):
        bad = array.size - np.count_nonzero(np.isfinite(array))
        raise ValueError(f"{name}: {bad} of {array.size} values are NaN or infinite. {remedy}")
    return array


def shaped(name: str, array: np.ndarray, expected: tuple[int, ...]) -> np.ndarray:
    """`array` in the expected shape, from which it may differ only by axes of length 1."""
    if [side for side in array.shape if side != 1] != [side for side in expected if side != 1]:
        raise ValueError(
            f"{name} has shape {array.shape}, but shape {expected} is needed. "
            "Check the geometry and the order of the axes."
        )
    return array.reshape(expected)
