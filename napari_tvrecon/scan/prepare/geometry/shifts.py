"""Each view's shift: as given, as the file states, or found together with the axis on request."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ....common.progress import phase, steps
from ....inverse.geometry import Arc
from ..alignment.common_line import is_sideways
from ..alignment.neighbours import chained_shifts
from ..alignment.pose import Pose
from ..alignment.search import align, best_start, misfit_of, tilt_doubt
from ..alignment.thumbnails import Thumbnails, bin_factors
from ..survey import Survey
from .sampling import focal_length, pose_of, rough_pose
from .tilt import LEAST_ROWS, check_tilt

KEY_VIEWS = 90  # about so many make the volume; any others are only matched to it
SIDE = 160  # pixels of the finest thumbnails; the time of matching grows with its cube
LEAST_VIEWS = 5  # a volume can fit fewer wherever they lie
MOST_DOUBT = 1.5  # degrees, which move the edge of a thumbnail by two pixels
CLEAR = 0.7  # the misfit of one direction of the axis over that of the other; nearer 1 may be chance


class Alignment(NamedTuple):
    pose: Pose
    is_reversed: bool  # the sample turned the other way than the settings say
    is_sideways: bool  # the axis runs along the image's x
    doubt: float = 0.0  # of the tilt, in degrees


def decide_shifts(survey: Survey) -> None:
    check_tilt(survey.settings.tilt)
    if survey.settings.align and not survey.settings.shifts:
        if survey.settings.laminography or survey.settings.pitch:
            raise ValueError(
                "Aligning (`align`) needs an upright circle, not a leaning axis or a helix. "
                "Have each view's shifts fitted instead (`refine=True`)."
            )
        _settle(survey, survey.remembered(_align, survey.asked.axes is None))
    elif survey.settings.shifts is None:
        _from_file(survey)
    given, views = len(survey.settings.shifts or ()), len(survey.listed_angles)
    if given and given != views:
        raise ValueError(
            f"There are shifts for {given} views, but the scan has {views}. Give a pair for each."
        )


def _from_file(survey: Survey) -> None:
    stated, axes = survey.scan.shifts, survey.settings.axes
    if stated is None or not stated.any() or axes not in ("vrc", "vcr"):
        survey.settle(shifts=())
        return
    survey.settle(shifts=stated if axes == "vrc" else stated[:, ::-1])
    survey.note(f"The views are moved by the file's shifts, {size_of(stated)}.", "mended", "shifts")


def _settle(survey: Survey, found: Alignment) -> None:
    settings = survey.settings
    if found.is_sideways:
        swapped = (settings.axes or "vrc").translate(str.maketrans("rc", "cr"))
        if survey.asked.axes is None:
            text = "The rotation axis runs along the image's x, so rows and columns are swapped."
            survey.note(text, "mended", "axes")
            survey.settle(axes=swapped)
            return
        survey.note(
            f'The rotation axis seems to run along the rows. Swap rows and columns (`axes="{swapped}"`).',
            "warning",
            "axes",
        )
    pose = found.pose
    center = _on_the_grid(pose.center, survey.detector[1]) if settings.center is None else settings.center
    shifts = np.asarray(pose.shifts)
    text = f"The views were aligned by shifts {size_of(shifts)}. The axis is at column {pose.center:.2f}"
    survey.note(f"{text}, tilted by {pose.tilt:.2f}°.", "mended", "align")
    survey.settle(
        center=center, tilt=round(pose.tilt, 3), shifts=np.add(shifts, (0, pose.center - center)).round(3)
    )
    if found.doubt > MOST_DOUBT:
        text = "These views hardly show the direction of the axis, which may be off by some degrees."
        survey.note(f"{text} If you know it, give it (`tilt`).", "warning", "tilt")
    if found.is_reversed:
        survey.settle(reverse=True)
        survey.note("The sample turned the other way, so the angles are negated.", "mended", "reverse")


def _on_the_grid(center: float, columns: int) -> float:
    """The nearest centre at which rays along the grid run through the middles of voxels.

    Near a voxel's edge they are modelled up to half a voxel off. The views are resampled anyway.
    """
    middle = (columns - 1) / 2
    return float(np.clip(middle + round(center - middle), 0, columns - 1))


def size_of(shifts: np.ndarray) -> str:
    lengths = np.hypot(*shifts.T)
    return f"of {np.sqrt(np.mean(lengths**2)):.1f} pixels on average and {lengths.max():.1f} at most"


def _align(survey: Survey, may_swap_axes: bool) -> Alignment:
    settings, good = survey.settings, survey.good_views
    key = good[Arc(survey.angles[good]).spread(KEY_VIEWS)]
    if len(key) < LEAST_VIEWS or survey.detector[1] < 8:
        raise ValueError(f"Aligning needs {LEAST_VIEWS} views at different angles, of 8 columns or more.")
    fit_tilt = settings.tilt is None and survey.detector[0] >= LEAST_ROWS
    others = np.setdiff1d(good, key)
    # Each inner phase fills one step of this one, so the stages count alike.
    with phase("Aligning the views", 4 + bool(len(others))) as advance:
        views = _read(survey, key)
        advance()
        start = best_start(views, rough_pose(survey, views), fit_tilt=fit_tilt)
        advance()
        if fit_tilt and may_swap_axes and _sideways_misfit(survey, views) < CLEAR * start.misfit:
            return Alignment(start.pose, False, True)
        is_open = settings.beam != "parallel" and settings.reverse is None
        is_reversed = is_open and misfit_of(views.reversed(), start) < CLEAR * misfit_of(views, start)
        advance()
        matching = align(views.reversed() if is_reversed else views, start)
        advance()
        shifts = np.zeros((len(survey.angles), 2))
        shifts[key] = matching.pose.shifts
        for first in steps(range(0, len(others), KEY_VIEWS), "Matching the other views"):
            numbers = others[first : first + KEY_VIEWS]
            batch = _read(survey, numbers)
            shifts[numbers] = matching.shifts_of(batch.reversed() if is_reversed else batch)
    doubt = tilt_doubt(views, matching.pose) if fit_tilt else 0.0
    pose = replace(matching.pose, shifts=shifts).centered()
    return Alignment(pose, is_reversed, not may_swap_axes and _seems_sideways(views), doubt)


def _sideways_misfit(survey: Survey, views: Thumbnails) -> float:
    aspect = pose_of(survey.settings, survey.detector).aspect
    views = views.transposed(aspect)
    guess = Pose(views.rows.mean(), views.columns.mean(), aspect=1 / aspect)
    return best_start(views, guess, fit_tilt=True).misfit


def _seems_sideways(views: Thumbnails) -> bool:
    small = views.shrunk(48)
    return is_sideways(small.unshifted(chained_shifts(small)))


def _read(survey: Survey, numbers: np.ndarray) -> Thumbnails:
    factor = min(bin_factors(survey.detector, SIDE))
    values, first = survey.read(numbers, bin=factor).values, (factor - 1) / 2
    angles, focus = survey.angles[numbers], focal_length(survey.settings)
    return Thumbnails(values, angles, (first, first), (factor, factor), focus).shrunk(SIDE)
