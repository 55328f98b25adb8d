"""The tilt of the rotation axis in the plane of the detector."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ....inverse.geometry import Arc
from ...air import cut_sides
from ..alignment.common_line import fit_common_line
from ..alignment.opposites import fit_mean_view, fit_mirror
from ..alignment.pose import MOST_TILT, Pose
from ..fit.descent import SURE, Fit
from ..survey import Survey
from .sampling import rough_pose, sample_views

LEAST_ROWS = 16  # over fewer, a tilt of some degrees moves the axis by less than a pixel
LEAST_TRAVEL = 0.5  # pixels at the detector's edge; a smaller tilt is not worth resampling for
CLEAR = 4  # standard errors, so that noise alone hardly ever has the views resampled
GOOD_MIRROR = 0.02  # a mismatch that noise and sampling leave
NO_MIRROR = 0.8  # unrelated images give 1
WIDEST_GAP = 12  # degrees between the ends of a half turn; across more, the object's motion passes for a tilt


class Evidence(NamedTuple):
    pose: Pose
    error: float  # of the tilt


def decide_tilt(survey: Survey) -> None:
    if survey.settings.tilt is not None:
        return
    found = _surest(survey.remembered(_measure), survey.rough) if survey.detector[0] >= LEAST_ROWS else None
    tilt = _weigh(survey, found, survey.scan.tilt or 0.0)
    if tilt and found and _center_allows_for(survey, found.pose):
        text = (
            f"The rotation axis seems tilted by {tilt:g}°. That is not mended, as the given centre suits "
            "the chosen rows as they are. Leave out the centre (`center`) to have it mended."
        )
        survey.note(text, "warning", "center")
        tilt = 0.0
    elif tilt:
        text = f"The rotation axis is tilted by {tilt:g}°, or {_travel(survey, tilt):.1f} pixels at the edge"
        stated = "" if survey.scan.tilt is None else f" (the file states {survey.scan.tilt:.3g}°)"
        survey.note(f"{text}{stated}. The views are turned upright.", "mended", "tilt")
    survey.settle(tilt=tilt)


def check_tilt(tilt: float | None) -> None:
    if tilt is not None and abs(tilt) > MOST_TILT:
        raise ValueError(
            f"A tilt of {tilt:g}° is more than {MOST_TILT}°. For an axis that runs along the image's x, swap "
            'rows and columns (`axes="vcr"`), and give 90° minus the tilt, less any half turn.'
        )


def _surest(found: Evidence | None, fit: Fit) -> Evidence | None:
    """The fit has the last word, since mirror images need level rays and a circle."""
    rig, error = fit.rig, fit.error("tilt") / 2  # its errors are over twice the standard ones
    if fit.misfit > SURE or (found and max(found.error, abs(found.pose.tilt - rig.tilt) / CLEAR) <= error):
        return found
    return Evidence(Pose(rig.row, rig.center, rig.tilt, aspect=rig.aspect), error)


def _weigh(survey: Survey, found: Evidence | None, stated: float) -> float:
    """The tilt to mend, from what the data show and what the file states with a sign that may be wrong."""
    tilt, error = (found.pose.tilt, found.error) if found else (0.0, math.inf)
    if abs(tilt) > CLEAR * error and _travel(survey, tilt) >= LEAST_TRAVEL:
        return round(tilt, 3)
    if _travel(survey, stated) < LEAST_TRAVEL:
        return 0.0
    if abs(abs(tilt) - abs(stated)) > 3 * error:  # more than noise accounts for
        survey.note(
            f"The views do not bear out the file's tilt of {stated:.3g}°, so it is not used.", setting="tilt"
        )
        return 0.0
    if abs(tilt) > 2 * error:  # enough for the sign, since the file gives the size
        return round(math.copysign(stated, tilt), 3)
    text = (
        f"The file states a tilt of {stated:.3g}°, but these views do not tell its sign, so it is not used. "
        "Give it (`tilt`), or have it found (`align=True`)."
    )
    survey.note(text, "warning", "tilt")
    return 0.0


def _measure(survey: Survey) -> Evidence | None:
    views = sample_views(survey)
    start = rough_pose(survey, views)
    if Arc(views.angles).span >= 180 - WIDEST_GAP and (mirror := fit_mirror(views, start)):
        if mirror.mismatch > GOOD_MIRROR:  # a detector's faults may be what does not match
            without = fit_mirror(views.destriped(), start)
            mirror = without if without and without.mismatch < mirror.mismatch / 2 else mirror
        if survey.settings.beam != "parallel" and Arc(views.angles).is_closed:
            mirror = fit_mean_view(views, mirror)
        return Evidence(mirror.pose, mirror.tilt_error) if mirror.mismatch < NO_MIRROR else None
    if survey.settings.beam == "parallel" and not any(cut_sides(views.values)):
        line = fit_common_line(views.shrunk(40), start)
        # Masses differ for other reasons too, so a tilt has to account for much of it.
        if line and line.gain > 0.25:
            return Evidence(replace(start, tilt=line.tilt), line.tilt_error)
    return None


def _travel(survey: Survey, tilt: float) -> float:
    return abs(math.radians(tilt)) * max(survey.detector) / 2


def _center_allows_for(survey: Survey, axis: Pose) -> bool:
    """Whether the user's centre suits the rows they chose better than the row that a tilt turns about."""
    center, (first, stop) = survey.settings.center, survey.settings.rows or (0, 0)
    if center is None:
        return False
    rows = np.array([((first or 0) + (stop or 0) - 1) / 2, axis.center_row])
    there, at_pivot = np.abs(axis.across(rows, np.array(center)))
    return bool(there + LEAST_TRAVEL < at_pivot)
