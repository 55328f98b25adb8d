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
from ..layout import within
from ..survey import Survey
from .sampling import pose_of, rough_pose, sample_views

SIDE = 56  # pixels of a thumbnail; only gross faults are sought, and every scan pays for the search
LEAST_JITTER = 0.5  # pixels, after any binning; less blurs no more than the pixels do
SOURCE_DISTANCES = (12, 6, 3, 1.5)  # in widths of the detector


def check_consistency(survey: Survey) -> None:
    # Resolved settings hold shifts, if only none, and were checked when they were found.
    if survey.asked.shifts is not None or survey.settings.align:
        return
    shaking = survey.remembered(_jitter)
    if shaking > LEAST_JITTER * survey.settings.bin:
        text = f"The views seem unaligned: they jitter by about {shaking:.1f} pixels."
        survey.note(f"{text} Align them (`align=True`).", "warning", "align")
    elif note := survey.remembered(_opposites):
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


def _mirror(survey: Survey) -> Mirror | None:
    views = sample_views(survey).shrunk(SIDE)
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
    if is_sideways(views):
        return Note(
            "The rotation axis seems to run along the image's x. Have it found (`align=True`).",
            "warning",
            "align",
        )
    if mirror is None:
        return _motion(survey, views)
    usual = roughness(views)
    # Where the ends of a half turn meet, the object's motion may look like a cone's perspective.
    is_telling = Arc(views.angles).span > 200 or mirror.mismatch > 2 * usual
    if survey.settings.beam == "parallel" and is_telling and _fits_a_cone(views, mirror):
        return Note(
            "The rays seem to spread from a source, as in a cone or fan, but they are taken as parallel. "
            "Give the distances (`source_origin`, `source_detector`).",
            "warning",
            "source_origin",
        )
    # A cone's opposite rays differ off the plane of the source, so it is allowed more.
    if mirror.mismatch > max(0.05 if survey.settings.beam == "parallel" else 0.25, 3 * usual):
        return Note(
            "Views half a turn apart are not mirror images of each other. Check the angles (`angles`), and "
            "if the sample drifted, align the views (`align=True`).",
            "warning",
            "align",
        )
    return None


def _motion(survey: Survey, views: Thumbnails) -> Note | None:
    pose = replace(pose_of(survey.settings, survey.detector), shifts=None)
    motion = fit_motion(views, pose) if survey.settings.beam == "parallel" else None
    # Degrees. Motion shows the tilt only roughly, and a warning must not be a false one.
    if motion is None or abs(motion.tilt - pose.tilt) < 3 + 4 * motion.error:
        return None
    text = f"Features move as if the rotation axis lay {abs(motion.tilt):.0f}° off the image's y."
    return Note(f"{text} Have it found (`align=True`).", "warning", "align")


def _fits_a_cone(views: Thumbnails, parallel: Mirror) -> bool:
    """Whether opposite rays agree much better for a source at some distance, turning either way."""
    for turned in (views, views.reversed()):
        last = parallel.mismatch
        for widths in SOURCE_DISTANCES:
            cone = replace(turned, focal_length=widths * float(np.ptp(views.columns)))
            fit = fit_mirror(cone, parallel.pose, coarsest=SIDE)
            if fit is None or fit.mismatch > last:
                break
            # Halved, and by more than interpolation can gain on data without noise.
            if (last := fit.mismatch) < 0.5 * parallel.mismatch - 5e-4:
                return True
    return False
