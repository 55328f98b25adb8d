"""Data as the tile kernels hold it: indexed (view, column, place), so that a column's rows are contiguous.

`places` gives each row's place, or −1 for none. `squares` are those of `UprightRays`.
Both the columns and the places are padded to multiples of BLOCK.
"""

import math

import numpy as np

from ....compute import shuffles, simd, threads
from ....compute.jit import inlined, kernel
from ....compute.shuffles import BLOCK
from ....compute.threads import Team, first_task, next_task
from . import tiles
from .batches import scratch

Squares = tuple[np.ndarray, np.ndarray]
_LANES = simd.lanes_of(BLOCK)


def empty_like(data: np.ndarray, size: int) -> np.ndarray:
    return scratch((len(data), BLOCK * math.ceil(data.shape[2] / BLOCK), size), data.dtype)


def unit_squares(data: np.ndarray) -> Squares:
    """For kernels that know the lengths of their rays."""
    return np.zeros(data.shape[:2]), np.ones((len(data), BLOCK * math.ceil(data.shape[2] / BLOCK)))


def to_data(data: np.ndarray, values: np.ndarray, places: np.ndarray, squares: Squares) -> None:
    threads.run(_to_data, values.size, data, values, places, squares)


def from_data(
    data: np.ndarray, places: np.ndarray, squares: Squares, size: int, *, running: bool = False
) -> np.ndarray:
    """The transpose of `to_data`. With `running`, each place holds the sum of those before it instead."""
    values = empty_like(data, size)
    threads.run(_from_data, values.size, values, data, places, squares, running)
    return values


@inlined
def _lengths(squares: Squares, view: int, row: int, first: int, like: np.ndarray) -> simd.Vector:
    down, across = squares
    level = simd.load(across, view * across.shape[1] + first, _LANES)
    return simd.sqrt(simd.convert(level + down[view, row], like))


@kernel
def _to_data(team: Team, data: np.ndarray, values: np.ndarray, places: np.ndarray, squares: Squares) -> None:
    (views, rows, columns), (_, padded, size) = data.shape, values.shape
    strip = np.empty(BLOCK * (size + 1), data.dtype)
    tiles.clear(strip, 0, BLOCK)
    view = first_task(team, views)
    while view < views:
        for first in range(0, columns, BLOCK):
            for place in range(0, size, BLOCK):
                start = (view * padded + first) * size + place
                shuffles.transpose(strip, BLOCK * (place + 1), BLOCK, values, start, size)
            for row in range(rows):
                length = _lengths(squares, view, row, first, data)
                seen = simd.load(strip, BLOCK * (places[row] + 1), _LANES) * length
                pixel = (view * rows + row) * columns + first
                if first + BLOCK <= columns:
                    simd.store(data, pixel, seen)
                else:
                    simd.store_first(data, pixel, columns - first, seen)
        view = next_task(team, views)


@kernel
def _from_data(
    team: Team, values: np.ndarray, data: np.ndarray, places: np.ndarray, squares: Squares, running: bool
) -> None:
    (views, rows, columns), (_, padded, size) = data.shape, values.shape
    strip, nothing = np.empty(BLOCK * (size + 1), data.dtype), simd.splat(data.dtype.type(0), _LANES)
    view = first_task(team, views)
    while view < views:
        for first in range(0, columns, BLOCK):
            tiles.clear(strip, 0, len(strip))
            for row in range(rows):
                length = _lengths(squares, view, row, first, data)
                seen = simd.load_between(
                    data, (view * rows + row) * columns + first, 0, columns - first, nothing
                )
                at = BLOCK * (places[row] + 1)
                simd.store(strip, at, simd.load(strip, at, _LANES) + seen * length)
            total = simd.widen(nothing)
            for at in range(BLOCK, len(strip) if running else 0, BLOCK):
                before, total = total, total + simd.widen(simd.load(strip, at, _LANES))
                simd.store(strip, at, before)
            for place in range(0, size, BLOCK):
                start = (view * padded + first) * size + place
                shuffles.transpose(values, start, size, strip, BLOCK * (place + 1), BLOCK)
        view = next_task(team, views)
