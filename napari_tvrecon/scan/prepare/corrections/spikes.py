"""Finding spikes of a few pixels in images, or in single rows."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

REACH = 2  # rows
_PAD = 4  # columns

_SQUARE = [(down, across) for down in range(-2, 3) for across in range(-2, 3)]


class _Around(NamedTuple):
    """Offsets in rows and columns."""

    probes: list[tuple[int, int]]  # a quick test that most pixels fail
    inner: list[tuple[int, int]]  # their median is the background
    ring: list[tuple[int, int]]  # an edge, a line or a larger feature crosses it at least twice


_IN_IMAGE = _Around(
    [(0, -2), (0, 2), (-2, 0), (2, 0)],
    [offset for offset in _SQUARE if max(map(abs, offset)) == 1],
    [offset for offset in _SQUARE if max(map(abs, offset)) == 2],
)
_IN_ROW = _Around(
    [(0, across) for across in (-3, -2, 2, 3)],
    [(0, across) for across in (-2, -1, 1, 2)],
    [(0, across) for across in (-4, -3, -2, 2, 3, 4)],
)


class Spikes(NamedTuple):
    where: tuple[np.ndarray, ...]  # view, row and column
    value: np.ndarray
    background: np.ndarray

    def only(self, kept: np.ndarray) -> "Spikes":
        return Spikes(tuple(index[kept] for index in self.where), self.value[kept], self.background[kept])


def find_dips(
    values: np.ndarray,
    in_image: bool,
    least: float,
    is_certain: Callable[[np.ndarray], np.ndarray] | None = None,
) -> Spikes:
    """Pixels that lie `least` or more below their neighbours, alone or in clusters of up to four.

    A value that `is_certain` to be a fault may have more of its kind close by.
    """
    around, reach = (_IN_IMAGE, REACH) if in_image else (_IN_ROW, 0)
    padded = np.pad(values, ((0, 0), (reach, reach), (_PAD, _PAD)), mode="symmetric")
    _, height, width = values.shape
    raised, votes = values + np.float32(least / 2), np.zeros(values.shape, np.uint8)
    for down, across in around.probes:
        votes += raised < padded[:, reach + down :, _PAD + across :][:, :height, :width]
    enough = votes >= 3 if is_certain is None else votes + is_certain(values) >= 3
    view, row, column = np.unravel_index(np.flatnonzero(enough), values.shape)

    centres = np.ravel_multi_index((view, row + reach, column + _PAD), padded.shape)
    inner, ring = (
        np.sort(padded.ravel()[centres[:, None] + np.dot(offsets, (padded.shape[2], 1))], axis=1)
        for offsets in (around.inner, around.ring)
    )
    value, middle = values[view, row, column], inner.shape[1] // 2
    background = (inner[:, middle - 1] + inner[:, middle]) / 2
    rival, depth = ring[:, 1], background - value
    # In a corner, the foot of a slope is lower than all its neighbours too.
    is_cornered = np.isin(column, (0, width - 1)) & (np.isin(row, (0, height - 1)) | (not in_image))
    if is_certain is not None:
        rival = np.where(is_certain(value), ring[:, ring.shape[1] // 3], rival)
        is_cornered &= ~is_certain(value)
    found = (depth > least) & (rival - value > np.maximum(depth / 2, 0.75 * least)) & ~is_cornered
    return Spikes((view[found], row[found], column[found]), value[found], background[found])
