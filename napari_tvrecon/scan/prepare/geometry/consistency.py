"""Whether the views can be those of one still object in the geometry that is assumed."""

from dataclasses import replace

import numpy as np

from ....common.notes import Note
from ....inverse.geometry import Arc
from ..alignment.common_line import is_sideways
from ..alignment.mirror import Mirror
from ..alignment.motion import fit_motion
from ..alignment.neighbours import jitter, roughness
from ..alignment.opposites import fit_mirror
from ..alignment.thumbnails import Thumbnails
from ..fit.descent import SURE, Fit, fit
from ..fit.rig import Rig
from ..layout import within
from ..survey import Survey
from .sampling import pose_of, rig_of, rough_pose, sample_views

SIDE = 56  # pixels of a thumbnail; only gross faults are sought, and every scan pays for the search
LEAST_JITTER = 0.5  # pixels, after any binning; less blurs no more than the pixels do


def check_consistency(survey: Survey) -> None:
    # Resolved settings hold shifts, if only none, and were checked when they were found.
    if survey.asked.shifts is not None or survey.settings.align:
        return
    shaking = survey.remembered(_jitter)
    if shaking > LEAST_JITTER * survey.settings.bin:
        text = f"The views seem unaligned: they jitter by about {shaking:.1f} pixels."
        survey.note(f"{text} Align them (`align=True`).", "warning", "align")
    elif survey.remembered(_is_sideways):
        text = "The rotation axis seems to run along the image's x. Have it found (`align=True`)."
        survey.note(text, "warning", "align")
    elif note := _doubts(survey) or survey.remembered(_opposites):
        survey.note(note)
    elif survey.asked.center is not None:
        _check_center(survey, survey.asked.center)


def _jitter(survey: Survey) -> float:
    views = sample_views(survey)
    # Sums across the axis show shifts along it, and do not change as the object turns.
    found = views.pitch[0] * jitter(views.values.sum(axis=2)[:, None], views.angles)
    if survey.settings.shifts:  # the sample is not shifted
        return found
    angles = survey.angles[survey.sample.views]
    sideways = jitter(survey.sample.values, angles)
    # Views far apart cannot foretell each other this well.
    swing = survey.detector[1] / 4 * np.radians(Arc(angles).widest_step) ** 2
    return max(found, sideways if sideways > swing else 0)


def _is_sideways(survey: Survey) -> bool:
    """The sums along rows also change if the object absorbs what it emits, so a fit has the last word."""
    views = sample_views(survey).shrunk(SIDE)
    if not is_sideways(views):
        return False
    upright, sideways = (
        fit(each, Rig(each.rows.mean(), each.columns.mean()), ["center", "tilt"], 0, is_quick=True).misfit
        for each in (views, views.transposed(pose_of(survey.settings, survey.detector).aspect))
    )
    return sideways < upright / 2


def _doubts(survey: Survey) -> Note | None:
    """What the quick fit holds against the geometry, unless that has been refined since."""
    found, stated = (
        survey.rough,
        rig_of(survey.settings, pose_of(survey.settings, survey.detector)),
    )
    if survey.asked.refine or not found.misfit < SURE:
        return None
    rig, span, doubts = found.rig, np.ptp(survey.turns), []
    if found.rules_out("stretch", 1):
        doubts.append(f"the sample turned by {rig.stretch * span:.1f}°, not {span:.1f}° (`angles`)")
    if is_misplaced := found.rules_out("opening", stated.opening):
        doubts.append(_of_the_source(found, stated.opening))
    if found.rules_out("lean", stated.lean):
        doubts.append(f"the axis leans along the beam by {rig.lean:.1f}° (`laminography`)")
    if found.rules_out_row(stated.row):
        doubts.append(f"the source is level with row {rig.source_row:.0f}, not {stated.row:g} (`center_row`)")
    text = f"The volume will be blurred: the views fit much better if {', and if '.join(doubts)}."
    setting = "source_origin" if is_misplaced and not stated.opening else "refine"
    advice = "Give the right values, or have them fitted (`refine=True`)."
    return Note(f"{text} {advice}", "warning", setting) if doubts else None


def _of_the_source(found: Fit, stated: float) -> str:
    if not found.rules_out("opening", 0):
        return 'the rays are parallel (`beam="parallel"`)'
    if stated:
        where = f"the source is {stated / found.rig.opening:.2f} times as many pixels from the detector"
        return f"{where} (`source_detector`, `pixel_size`)"
    distance = 1 / abs(found.rig.opening)
    return f"the rays spread from a source {distance:.0f} pixels away (`source_origin`, `source_detector`)"


def _mirror(survey: Survey) -> Mirror | None:
    if survey.settings.laminography or survey.settings.pitch:  # no ray has an opposite
        return None
    views = sample_views(survey).destriped().shrunk(SIDE)
    return fit_mirror(views, rough_pose(survey, views))


def _check_center(survey: Survey, given: float) -> None:
    mirror = survey.remembered(_mirror)
    if mirror is None or mirror.mismatch > 0.05:  # only nearly perfect mirror images may contradict the user
        return
    rows = within("rows", survey.settings.rows, survey.detector[0])
    row = mirror.pose.center_row if survey.settings.tilt else (rows[0] + rows[-1]) / 2
    off = float(mirror.pose.across(np.array(row), np.array(given)))
    # More than a binned pixel, and than the thumbnails can resolve.
    if abs(off) > max(1.5 * survey.settings.bin, survey.detector[1] / SIDE / 2):
        text = (
            f"Opposite views put the rotation centre near column {given - off:.0f}, not {given:g} (`center`)."
        )
        survey.note(text, "warning", "center")


def _opposites(survey: Survey) -> Note | None:
    views, mirror = sample_views(survey).shrunk(SIDE), survey.remembered(_mirror)
    if mirror is None:
        return _motion(survey, views)
    # A cone's opposite rays differ off the plane of the source, so it is allowed more.
    if mirror.mismatch > max(0.05 if survey.settings.beam == "parallel" else 0.25, 3 * roughness(views)):
        return Note(
            "Views half a turn apart are not mirror images of each other. Check the angles (`angles`), and "
            "if the sample drifted, align the views (`align=True`).",
            "warning",
            "align",
        )
    return None


def _motion(survey: Survey, views: Thumbnails) -> Note | None:
    pose = replace(pose_of(survey.settings, survey.detector), shifts=None)
    is_level = survey.settings.beam == "parallel" and not survey.settings.laminography
    motion = fit_motion(views, pose) if is_level else None
    # Degrees. Motion shows the tilt only roughly, and a warning must not be a false one.
    if motion is None or abs(motion.tilt - pose.tilt) < 3 + 4 * motion.error:
        return None
    text = f"Features move as if the rotation axis lay {abs(motion.tilt):.0f}° off the image's y."
    return Note(f"{text} Have it found (`align=True`).", "warning", "align")
