"""Flat and dark correction, −log, and bad pixels.

Each row is treated on its own, so that a row gets the same numbers whichever others are read with it.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..io import Frames, Scan
from ..io.frames import Selection
from .views import reference_frames

BLOCK_PIXELS = 2**22
# A pixel is dead if its response to the open beam is below this share of its neighbours'.
DEAD_RESPONSE = 0.05
# A pixel that fails in this share of the views, beside sound neighbours, is trusted in none.
ERRATIC_SHARE = 0.05


@dataclass(frozen=True)
class FlatField:
    dark: np.ndarray | float = 0.0
    response: np.ndarray | float = 1.0  # flat − dark; NaN at dead pixels

    def apply(self, raw: np.ndarray) -> np.ndarray:
        with np.errstate(all="ignore"):
            values = raw.astype(np.float32, order="C")
            values -= self.dark
            values /= self.response
        return values


def flat_field(scan: Scan, axes: str, rows: Selection, columns: slice) -> FlatField:
    dark: np.ndarray | float = 0.0
    if scan.darks is not None:
        dark = _mean_frame(reference_frames(scan.darks, scan, axes, "darks"), rows, columns)
    if scan.flats is None:
        return FlatField(dark)
    response = _mean_frame(reference_frames(scan.flats, scan, axes, "flats"), rows, columns) - dark
    padded = np.pad(np.nan_to_num(response), ((0, 0), (4, 4)), mode="reflect")
    usual = np.median(sliding_window_view(padded, 9, axis=1), axis=2)
    response[~(response > DEAD_RESPONSE * np.maximum(usual, 0))] = np.nan
    return FlatField(dark, response)


def minus_log(values: np.ndarray, i0: float) -> np.ndarray:
    """In place. Zero and negative readings come out as infinity or NaN, which marks them bad."""
    with np.errstate(all="ignore"):
        values /= np.float32(i0)
        return np.negative(np.log(values, out=values), out=values)


def repair(values: np.ndarray, bad: np.ndarray) -> None:
    """Fill bad pixels in place, along the last axis, from the nearest good ones."""
    width = values.shape[-1]
    damaged = bad.any(axis=-1)
    lines, gaps = values[damaged], bad[damaged]
    lines[gaps] = 0
    position = np.arange(width, dtype=np.int32)
    line, column = np.nonzero(gaps)
    left = np.maximum.accumulate(np.where(gaps, -1, position), axis=1)[line, column]
    right = np.minimum.accumulate(np.where(gaps, width, position)[:, ::-1], axis=1)[:, ::-1][line, column]
    left, right = np.where(left < 0, right, left) % width, np.where(right == width, left, right) % width
    share = (column - left) / np.maximum(right - left, 1) * (right > left)
    lines[line, column] = lines[line, left] * (1 - share) + lines[line, right] * share
    values[damaged] = lines


def erratic_pixels(bad: np.ndarray) -> np.ndarray:
    """The detector pixels that fail in many views, though not all, while their neighbours work."""
    share = bad.mean(axis=0)
    padded = np.pad(share, ((0, 0), (1, 1)))
    neighbours = np.maximum(padded[:, :-2], padded[:, 2:])
    often = (share > ERRATIC_SHARE) & (bad.sum(axis=0) >= 3) & (share < 1)
    return often & (neighbours < share / 4)


def binned(values: np.ndarray, rows: int, columns: int) -> np.ndarray:
    """Means over blocks of pixels, summed in a fixed order."""
    if rows == columns == 1:
        return values
    total = np.zeros(values[:, ::rows, ::columns].shape, np.float32)
    for row, column in np.ndindex(rows, columns):
        total += values[:, row::rows, column::columns]
    return total / np.float32(rows * columns)


def blocks(count: int, pixels_each: int) -> Iterator[slice]:
    """Runs of frames that are small enough to work on at once."""
    step = max(1, BLOCK_PIXELS // pixels_each)
    return (slice(start, min(start + step, count)) for start in range(0, count, step))


def _mean_frame(frames: Frames, rows: Selection, columns: slice) -> np.ndarray:
    """The mean of each pixel's finite readings."""
    shape = frames.read(slice(1), rows, columns).shape[1:]
    total, count = np.zeros(shape), np.zeros(shape)
    for block in blocks(frames.shape[0], total.size):
        for frame in frames.read(block, rows, columns):
            finite = np.isfinite(frame)
            total += np.where(finite, frame, 0)
            count += finite
    with np.errstate(all="ignore"):
        return (total / count).astype(np.float32)
