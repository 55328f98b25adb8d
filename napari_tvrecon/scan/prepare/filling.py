"""Filling in the readings that cannot be used, since FBP and the estimates from samples know no weights."""

import numpy as np

from ..io import Scan
from .block import Block

# A pixel that fails in this share of the views, beside sound neighbours, is trusted in none.
ERRATIC_SHARE = 0.05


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


def fill_in_sample(sample: Block, scan: Scan) -> None:
    """What `ErraticPixels` does for the data, for a survey's sample, whose views may be in any order."""
    if sample.weights is None:
        return
    bad = sample.weights == 0
    if bad.all():
        raise no_usable_pixels(scan)
    repair(sample.values, bad | erratic_pixels(bad))
    # A line without one good pixel would pass for air.
    if (empty := bad.all(axis=2)).any():
        sample.values[empty] = np.median(sample.values[~empty], axis=0)
        lines = sample.values.transpose(0, 2, 1)  # rows behind a slit are most like the nearest that are lit
        repair(lines, np.broadcast_to(empty.all(axis=0), lines.shape))


def no_usable_pixels(scan: Scan) -> ValueError:
    return ValueError(
        f"No pixel of {scan.name} is usable: all are NaN, infinite, zero or dead. "
        "Check the kind of values, and that the flats are brighter than the darks."
    )


def erratic_pixels(bad: np.ndarray) -> np.ndarray:
    """The detector pixels that fail in many views, though not all, while their neighbours work."""
    share = bad.mean(axis=0)
    padded = np.pad(share, [(0, 0)] * (share.ndim - 1) + [(1, 1)])
    neighbours = np.maximum(padded[..., :-2], padded[..., 2:])
    often = (share > ERRATIC_SHARE) & (bad.sum(axis=0) >= 3) & (share < 1)
    # Where the neighbours fail too, it is the object that stops the beam.
    return often & (neighbours < share / 4)
