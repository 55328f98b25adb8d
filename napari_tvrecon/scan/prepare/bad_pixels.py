"""Readings that are NaN, infinite or dead get weight zero. They are filled in, since FBP knows no weights."""

from collections import Counter

import numpy as np

from ...common.notes import Note
from ...common.progress import steps
from ..io import Scan
from .step import Block, Step

# A pixel that fails in this share of the views, beside sound neighbours, is trusted in none.
ERRATIC_SHARE = 0.05
# More bad readings than this share are no longer a blemish.
ALARMING_SHARE = 0.2
BAD_READINGS = "bad readings"


class BadPixels(Step):
    def apply(self, block: Block) -> None:
        bad = ~np.isfinite(block.values)
        block.count("readings", np.broadcast_to(True, bad.shape))
        if bad.any():
            repair(block.values, bad)
            block.distrust(bad)
            block.count(BAD_READINGS, bad)


class ErraticPixels(Step):
    """What only all views together show: pixels that fail often, and lines without one good pixel."""

    needs_all_views = True

    def apply(self, block: Block) -> None:
        if block.weights is None:
            return
        values, weights = block.values, block.weights
        taken = ~np.isin(block.views, self.settings.skip_views or ())
        pixels_per_bin = self.settings.bin * min(self.settings.bin, self.detector[0])
        for row in steps(range(values.shape[1]), "Filling in bad pixels"):
            sinogram, trust = values[:, row], weights[:, row]
            # In shifted views, a pixel of the detector is no longer in one place.
            if taken.any() and not self.settings.shifts and (erratic := _erratic(trust[taken] < 1)).any():
                block.tally[BAD_READINGS] += round(float(trust[:, erratic].sum()) * pixels_per_bin)
                trust[:, erratic] = 0
                repair(sinogram, trust == 0)
            if (lost := trust.max(axis=1) == 0).any():
                repair(sinogram.T, np.broadcast_to(lost, sinogram.T.shape))

    def report(self, tally: Counter[str]) -> Note | None:
        if not (count := tally[BAD_READINGS]):
            return None
        text = (
            f"{count} measured values are NaN, infinite, zero or from dead pixels. "
            "They are filled in from their neighbours and get weight zero."
        )
        if (share := count / tally["readings"]) < ALARMING_SHARE:
            return Note(text, "mended")
        remedy = "check the kind of values, and the flats and darks"
        return Note(f"{text} That is {100 * share:.0f} % of all: {remedy}.", "warning", "values")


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
    repair(sample.values, bad | _erratic(bad))
    # A line without one good pixel would pass for air.
    if (empty := bad.all(axis=2)).any():
        sample.values[empty] = np.median(sample.values[~empty], axis=0)


def no_usable_pixels(scan: Scan) -> ValueError:
    return ValueError(
        f"No pixel of {scan.name} is usable: all are NaN, infinite, zero or dead. "
        "Check the kind of values, and that the flats are brighter than the darks."
    )


def _erratic(bad: np.ndarray) -> np.ndarray:
    """The detector pixels that fail in many views, though not all, while their neighbours work."""
    share = bad.mean(axis=0)
    padded = np.pad(share, [(0, 0)] * (share.ndim - 1) + [(1, 1)])
    neighbours = np.maximum(padded[..., :-2], padded[..., 2:])
    often = (share > ERRATIC_SHARE) & (bad.sum(axis=0) >= 3) & (share < 1)
    return often & (neighbours < share / 4)
