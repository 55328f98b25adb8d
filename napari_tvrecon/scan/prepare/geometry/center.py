"""The column on which the rotation axis falls."""

from dataclasses import replace

import numpy as np

from ....inverse.geometry import Arc
from ...air import cut_sides
from ..alignment.sinograms import find_center
from ..chain import Chain
from ..fit.descent import CLEAR, LEAST_TRAVEL
from ..survey import Survey
from .sampling import focal_length
from .upright import Upright

ROWS = 3  # a few, so that one flawed row does not decide
MOST_PIXELS = 2**26  # to read for the rows of a scan that has to be resampled


def decide_center(survey: Survey) -> None:
    if survey.settings.center is None:
        _settle(survey, _checked(survey, survey.remembered(_found, survey.columns)))
    center, last = survey.settings.center or 0, survey.detector[1] - 1
    if not -0.5 <= center <= last + 0.5:
        raise ValueError(
            f"The centre {center:g} lies outside the detector's columns, 0 to {last}. "
            "Count it from the first column, not from the middle."
        )


def _checked(survey: Survey, found: float | None) -> float | None:
    """Single rows are read in full detail, but only the fit holds for any rig and any object."""
    rig, error = survey.rough.rig, survey.rough.error("center")
    # An axis that is left tilted has another column in every row.
    center, tilt = rig.center_at(survey.settings.center_row or 0), rig.tilt - (survey.settings.tilt or 0)
    allowed = max(CLEAR * error, LEAST_TRAVEL) + abs(np.radians(tilt)) * survey.detector[0] / 2
    is_wrong = error < LEAST_TRAVEL if found is None else abs(found - center) > allowed
    return round(center, 2) if is_wrong and 0 <= center <= survey.detector[1] - 1 else found


def _settle(survey: Survey, found: float | None) -> None:
    last = survey.detector[1] - 1
    stated = survey.scan.center if survey.settings.axes == "vrc" else None
    stated = round(stated, 2) if stated is not None and 0 <= stated <= last else None
    if found is None:
        center, origin = (last / 2, "the middle column") if stated is None else (stated, "the file's")
        text = f"These views do not reveal the rotation centre, so it is {origin}, {center:g}."
    else:
        center, text = found, f"The rotation centre was found at column {found:g}."
        if stated is not None:
            verdict = "agrees" if abs(stated - found) < 1 else "is not used"
            text += f" The file states {stated:g}, which {verdict}."
    survey.note(text, setting="center")
    survey.settle(center=center)


def _found(survey: Survey, columns: range) -> float | None:
    settings, middle = survey.settings, (survey.detector[1] - 1) / 2
    views, sinograms = _telling_rows(survey, middle)
    # A crop that cuts the object would only hide evidence; one that leaves it whole removes clutter.
    if any(cut_sides(sinograms[:, :, columns.start : columns.stop])):
        columns = range(survey.detector[1])
    sinograms = sinograms[:, :, columns.start : columns.stop]
    found = find_center(
        sinograms,
        survey.angles[views],
        truncated=any(cut_sides(sinograms)),
        focal_length=None if settings.beam == "parallel" else focal_length(settings),
    )
    if found is None:
        return None
    return round(middle + (found + columns.start - middle) / float(np.cos(np.radians(settings.tilt or 0))), 2)


def _telling_rows(survey: Survey, pivot: float) -> tuple[np.ndarray, np.ndarray]:
    """Views, and those of their rows that show most, shifted and turned upright about the column `pivot`."""
    settings, sample, (height, width) = (
        replace(survey.settings, center=pivot, resample=True),
        survey.sample,
        survey.detector,
    )
    upright = Upright(survey.scan, settings, survey.detector)
    merit = sample.values.mean(axis=0).std(axis=1) + sample.values.std(axis=0).mean(axis=1)
    if upright.is_on:  # rows near the ends are then partly off the detector
        merit[np.minimum(sample.rows, height - 1 - sample.rows) < min(upright.reach, height // 3)] = 0
    if settings.beam != "parallel":
        # Only rays near the plane of the source have an opposite.
        merit = np.where(merit > merit.max() / 3, -np.abs(sample.rows - settings.center_row), -np.inf)
    best = np.argsort(-merit, kind="stable")[:ROWS]
    if not upright.is_on:
        return sample.views, sample.values[:, best]
    # Fewer views would be too far apart to interpolate between.
    affordable = max(40, MOST_PIXELS // (ROWS * (2 * upright.reach + 1) * width))
    views = sample.views[Arc(survey.angles[sample.views]).spread(affordable)]
    chain = Chain(survey.scan, settings, [*survey.earlier, Upright])
    rows = [chain.read(views, range(row, row + 1), range(width)).values for row in sample.rows[best]]
    return views, np.concatenate(rows, axis=1)
