"""Data as the tile kernels hold it: indexed (view, column, place), so that a column's rows are contiguous.

`places` gives each row's place, or −1 for none. `lengths`, indexed (row, column), is each ray's length per
unit of time. Both the columns and the places are padded to multiples of BLOCK.
"""

import math

import numpy as np

from ....compute import shuffles, simd, threads
from ....compute.jit import kernel
from ....compute.shuffles import BLOCK
from ....compute.threads import Team, first_task, next_task
from ...geometry import Geometry
from . import tiles
from .batches import scratch

_LANES = simd.lanes_of(BLOCK)


def ray_lengths(geometry: Geometry) -> np.ndarray:
    across = (np.arange(BLOCK * math.ceil(geometry.columns / BLOCK)) - geometry.center) * geometry.pixel_size[
        1
    ]
    if not geometry.is_divergent:
        return np.ones((1, len(across)))
    down = (np.arange(geometry.rows)[:, None] - geometry.center_row) * geometry.pixel_size[0]
    return np.sqrt(geometry.source_detector**2 + down**2 + across**2)


def empty_like(data: np.ndarray, lengths: np.ndarray, size: int) -> np.ndarray:
    return scratch((len(data), lengths.shape[1], size), data.dtype)


def to_data(data: np.ndarray, values: np.ndarray, places: np.ndarray, lengths: np.ndarray) -> None:
    threads.run(_to_data, values.size, data, values, places, lengths)


def from_data(
    data: np.ndarray, places: np.ndarray, lengths: np.ndarray, size: int, *, running: bool = False
) -> np.ndarray:
    """The transpose of `to_data`. With `running`, each place holds the sum of those before it instead."""
    values = empty_like(data, lengths, size)
    threads.run(_from_data, values.size, values, data, places, lengths, running)
    return values


@kernel
def _to_data(
    team: Team, data: np.ndarray, values: np.ndarray, places: np.ndarray, lengths: np.ndarray
) -> None:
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
                length = simd.load(lengths, min(row, len(lengths) - 1) * padded + first, _LANES)
                seen = simd.load(strip, BLOCK * (places[row] + 1), _LANES) * simd.convert(length, data)
                pixel = (view * rows + row) * columns + first
                if first + BLOCK <= columns:
                    simd.store(data, pixel, seen)
                else:
                    simd.store_first(data, pixel, columns - first, seen)
        view = next_task(team, views)


@kernel
def _from_data(
    team: Team, values: np.ndarray, data: np.ndarray, places: np.ndarray, lengths: np.ndarray, running: bool
) -> None:
    (views, rows, columns), (_, padded, size) = data.shape, values.shape
    strip, nothing = np.empty(BLOCK * (size + 1), data.dtype), simd.splat(data.dtype.type(0), _LANES)
    view = first_task(team, views)
    while view < views:
        for first in range(0, columns, BLOCK):
            tiles.clear(strip, 0, len(strip))
            for row in range(rows):
                length = simd.load(lengths, min(row, len(lengths) - 1) * padded + first, _LANES)
                seen = simd.load_between(
                    data, (view * rows + row) * columns + first, 0, columns - first, nothing
                )
                at = BLOCK * (places[row] + 1)
                simd.store(strip, at, simd.load(strip, at, _LANES) + seen * simd.convert(length, data))
            total = simd.widen(nothing)
            for at in range(BLOCK, len(strip) if running else 0, BLOCK):
                before, total = total, total + simd.widen(simd.load(strip, at, _LANES))
                simd.store(strip, at, before)
            for place in range(0, size, BLOCK):
                start = (view * padded + first) * size + place
                shuffles.transpose(values, start, size, strip, BLOCK * (place + 1), BLOCK)
        view = next_task(team, views)
