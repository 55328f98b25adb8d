"""A quick fit of every scan, which tells which way it turned and where its source lies."""

from dataclasses import replace

import numpy as np

from ....inverse.geometry import Arc
from ..fit.descent import CLEAR, LEAST_ARC, SURE, Fit, borne_out, fit
from ..survey import Survey
from .sampling import first_fit, rig_of, rise_of, rough_pose, sample_views

SHARE = 0.1  # points times views for each of the scan's pixels, so that a sound scan hardly pays for the fit
MOST_WORK = 3_000_000  # enough to be sure of a fault, in a second or two
UNASKED = 5  # errors, which take a third off the misfit, for anything to be done or said unasked


def decide_source(survey: Survey) -> None:
    settings, is_stated = survey.settings, survey.settings.reverse is not None
    survey.settle(reverse=bool(settings.reverse))
    # Resolved settings hold shifts, if only none, and were checked when they were found.
    is_checked = survey.asked.shifts is None and not settings.align
    is_handed = settings.beam != "parallel" or bool(settings.laminography)
    if not (is_checked or (is_handed and not is_stated)):
        return
    found, is_right = survey.remembered(_look)
    if is_handed:
        _decide_direction(survey, is_right, is_stated)
    if not is_checked or (is_stated and is_right is False):
        return
    if settings.beam == "cone" and survey.asked.center_row is None:
        _decide_row(survey, found)
    survey.rough = found


def _look(survey: Survey) -> tuple[Fit, bool | None]:
    """The fit, for the angles negated if they are the wrong way round, and whether they are right."""
    settings, views = survey.settings, sample_views(survey)
    stated = rig_of(settings, rough_pose(survey, views))
    if Arc(views.angles).covered < LEAST_ARC:
        return Fit(stated), None
    free = ["center", "tilt", "stretch", "opening", rise_of(settings)]
    found = first_fit(views, stated, free, min(SHARE * np.prod(survey.frames.shape), MOST_WORK))
    hand, is_right = "opening" if stated.opening else "lean", None
    seen, expected = getattr(found.rig, hand), getattr(stated, hand)
    if expected and abs(seen) > max(CLEAR * found.error(hand), abs(expected) / 4):
        is_right = seen * expected > 0
    if is_right is False:
        views, rig = views.reversed(), found.rig.reversed()
        found = replace(found, rig=replace(rig, slant=stated.slant))

    def is_in_doubt() -> bool:
        return any(found.rules_out(name, getattr(stated, name)) for name in free[2:])

    if is_in_doubt():
        found = borne_out(views, found, stated, free[2:], UNASKED)
    if is_in_doubt():
        found = fit(views, found.rig, free, MOST_WORK)
    return found, is_right


def _decide_direction(survey: Survey, is_right: bool | None, is_stated: bool) -> None:
    """Parallel rays about an upright axis only mirror the volume for it, but any others blur it."""
    if is_stated:
        if is_right is False:
            remedy = f"`reverse={not survey.settings.reverse}`"
            text = f"The views suggest that the sample turned the other way ({remedy})."
            survey.note(text, "warning", "reverse")
    elif is_right is None:
        text = "These views do not reveal which way the sample turned, so the angles are taken as they are."
        survey.note(text, setting="reverse")
    else:
        take_direction(survey, is_right)


def take_direction(survey: Survey, is_right: bool) -> None:
    survey.settle(reverse=not is_right)
    if is_right:
        survey.note("The views confirm the direction in which the sample turned.", setting="reverse")
    else:
        text = "The views show that the sample turned the other way, so the angles are negated."
        survey.note(text, "mended", "reverse")


def _decide_row(survey: Survey, found: Fit) -> None:
    """A file may count the row of the source from either end. Without one, the fit gives it."""
    row, last = survey.settings.center_row or 0, survey.detector[0] - 1
    is_stated, mirrored = row == survey.scan.center_row, round(last - row, 3)
    is_wrong = found.rules_out_row(row)
    if is_wrong and is_stated and not found.rules_out_row(mirrored):
        survey.settle(center_row=mirrored)
        text = f"The views put the source level with row {mirrored:g}, not with the file's {row:g}."
        survey.note(text, "mended", "center_row")
    elif is_wrong and not is_stated and found.misfit < SURE:
        take_row(survey, found)
    elif is_stated and not is_wrong and abs(row - mirrored) > 2:  # rows so near look alike, and either serves
        text = (
            f"The views confirm that the source is level with row {row:g}."
            if found.rules_out_row(mirrored)
            else f"The file puts the source level with row {row:g}. The views do not reveal whether it "
            f"counts from the other end, which would give row {mirrored:g} (`center_row`)."
        )
        survey.note(text, setting="center_row")


def take_row(survey: Survey, found: Fit) -> None:
    row, error = round(found.rig.source_row, 1), found.error("climb") / abs(found.rig.opening)
    survey.settle(center_row=row)
    survey.note(f"The views put the source level with row {row:g} ± {error:.1f}.", "mended", "center_row")
    if not -0.5 < row / (survey.detector[0] - 1) < 1.5:
        text = "A source so far beyond the detector may be a leaning axis, which casts the same views."
        lean = f"{-np.degrees(np.arctan(found.rig.climb * np.sign(found.rig.opening))):.1f}°"
        survey.note(f"{text} If so, give its lean, about {lean} (`laminography`).", "warning", "laminography")
