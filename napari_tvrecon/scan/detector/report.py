"""Telling the user what the model of the detector has found."""

import numpy as np

from ...common.notes import Note, counted, percent
from ...inverse.measurement import Measurement
from ..prepare.corrections.wording import listed

_ALARMING_SHARE = 0.15  # of the readings; so many are no mishap, but a sign that the model is wrong
_TOUCHED = 0.02  # of a view's readings, beyond those that all views lose


def notes_on(mended: Measurement) -> tuple[Note, ...]:
    if (flaws := mended.flaws) is None:
        return ()
    found, rejected = [], flaws.rejected
    for values, noun, what in ((flaws.offsets, "pixel", "rings"), (flaws.levels, "view", "streaks")):
        if count := int(np.count_nonzero(values)):
            found.append(
                f"offsets of up to {np.abs(values).max():.2g} in {counted(count, noun)}, which would draw "
                f"{what}, are taken off"
            )
    if rejected.any():
        by_view = rejected.mean(axis=(1, 2))
        views = np.flatnonzero(by_view > np.median(by_view) + _TOUCHED).tolist()
        found.append(
            f"{percent(by_view.mean())} of the readings fit nothing and are left out"
            + (f", most of them in {listed('view', views)}" if views else "")
        )
    if flaws.is_uneven:
        found.append("rays that fit far worse than the others, as through metal, count for less")
    note = Note(f"The detector's model: {'; '.join(found)}.", "mended", "detector_model")
    if rejected.mean() < _ALARMING_SHARE:
        return (note,)
    doubt = "So many readings fit nothing that the angles, the centre or the values are likely wrong."
    return note, Note(doubt, "warning", "detector_model")
