"""Which row is level with the source, where a scanner's file does not say from which end it counts."""

from dataclasses import replace

import numpy as np

from ..alignment.opposites import opposite_views
from ..survey import Survey
from .sampling import pose_of, sample_views

CLEAR = 0.3  # the mismatch at one row over that at the other. Strict, since it overrules the file.
_BAND = 1.5  # rows of a thumbnail on each side


def decide_source_row(survey: Survey) -> None:
    settings, stated = survey.settings, survey.scan.center_row
    is_open = settings.beam == "cone" and survey.asked.center_row is None
    if stated is None or not is_open or settings.center_row != stated:
        return
    mirrored = round(survey.detector[0] - 1 - stated, 3)
    if abs(stated - mirrored) <= 2:  # rows so near look alike, and either serves
        return
    here, there = survey.remembered(_mismatches, (stated, mirrored))
    if there < CLEAR * here:
        survey.settle(center_row=mirrored)
        text = f"Opposite views put the source level with row {mirrored:g}, not with the file's {stated:g}."
        survey.note(text, "mended", "center_row")
    elif here < CLEAR * there:
        survey.note(
            f"Opposite views confirm that the source is level with row {stated:g}.", setting="center_row"
        )
    else:
        survey.note(
            f"The file puts the source level with row {stated:g}. The views do not reveal whether "
            f"it counts from the other end, which would give row {mirrored:g} (`center_row`).",
            setting="center_row",
        )


def _mismatches(survey: Survey, candidates: tuple[float, ...]) -> list[float]:
    """How much opposite rays differ near each row. They are the same ray only in the plane of the source."""
    views, pose = sample_views(survey), replace(pose_of(survey.settings, survey.detector), shifts=None)
    pairs = opposite_views(views, pose)
    reach = min(pose.center - views.columns[0], views.columns[-1] - pose.center) // views.pitch[1]
    if pairs is None or reach < 4:
        return [np.nan] * len(candidates)
    across, found, contrasts = views.pitch[1] * np.arange(-reach, reach + 1), [], []
    for row in candidates:
        along = row - pose.center_row + views.pitch[0] * np.linspace(-_BAND, _BAND, 4)
        one, other = (
            half.blurred(1).upright(pose, along, side * across)[0]
            for half, side in zip(pairs, (1, -1), strict=True)
        )
        known = np.isfinite(one + other)
        found.append(float(np.sum((one - other)[known] ** 2) / known.sum()))
        contrasts.append(np.sum((one + other)[known] ** 2))
    # A row that misses the object, or nearly so, would agree wherever the source is.
    return found if 4 * min(contrasts) > max(contrasts) else [np.nan] * len(candidates)
