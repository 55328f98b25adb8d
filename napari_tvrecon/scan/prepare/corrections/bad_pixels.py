"""Readings that are NaN, infinite or dead get weight zero. They are filled in as well."""

from collections import Counter

import numpy as np

from ....common.notes import Note, counted
from ....common.progress import steps
from ..block import Block, Filter
from ..filling import erratic_pixels, repair

# More bad readings than this share are no longer a blemish.
ALARMING_SHARE = 0.2
BAD_READINGS = "bad readings"


class BadPixels(Filter):
    def apply(self, block: Block) -> None:
        bad = ~np.isfinite(block.values)
        block.count("readings", np.broadcast_to(True, bad.shape))
        if bad.any():
            repair(block.values, bad)
            block.distrust(bad)
            block.count(BAD_READINGS, bad)


class ErraticPixels(Filter):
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
            if (
                taken.any()
                and not self.settings.shifts
                and (erratic := erratic_pixels(trust[taken] < 1)).any()
            ):
                block.tally[BAD_READINGS] += round(float(trust[:, erratic].sum()) * pixels_per_bin)
                trust[:, erratic] = 0
                repair(sinogram, trust == 0)
            if (lost := trust.max(axis=1) == 0).any():
                repair(sinogram.T, np.broadcast_to(lost, sinogram.T.shape))

    def report(self, tally: Counter[str]) -> Note | None:
        if not (count := tally[BAD_READINGS]):
            return None
        text = (
            f"{counted(count, 'measured value is', 'measured values are')} NaN, infinite, zero or from dead "
            "pixels. Such values are filled in from their neighbours and get weight zero."
        )
        if (share := count / tally["readings"]) < ALARMING_SHARE:
            return Note(text, "mended")
        remedy = "check the kind of values, and the flats and darks"
        return Note(f"{text} That is {100 * share:.0f} % of all: {remedy}.", "warning", "values")
