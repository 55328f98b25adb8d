"""Thumbnails of some whole views, which the steps that place the rotation axis all look at."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ....common.progress import steps
from ....inverse.geometry import Arc
from ....settings import PrepareSettings
from ...air import cut_sides
from ..alignment.pose import Pose
from ..alignment.sinograms import find_center, mirror_axis
from ..alignment.thumbnails import Thumbnails, bin_factors
from ..cache import cached
from ..chain import blocks
from ..fit.descent import GOOD, Fit, fit
from ..fit.rig import Rig
from ..survey import Survey

VIEWS = 60  # 6° apart in a full turn: near enough to interpolate between at this size
SIDE = 100  # pixels. The fits pool all of them, so they still place the axis to a part of one.
SIDE_READ = 3 * SIDE  # of a larger frame, only every Nth row and column is read


def focal_length(settings: PrepareSettings) -> float:
    """From the source to the detector, in columns."""
    if settings.beam == "parallel":
        return np.inf
    return (settings.source_detector or 1) / (settings.pixel_size or 1)


def pose_of(settings: PrepareSettings, detector: tuple[int, ...]) -> Pose:
    """What is still open counts as the middle, or as zero."""
    return Pose(
        (detector[0] - 1) / 2 if settings.center_row is None else settings.center_row,
        (detector[1] - 1) / 2 if settings.center is None else settings.center,
        settings.tilt or 0.0,
        np.array(settings.shifts) if settings.shifts else None,
        (settings.pixel_height or 1) / (settings.pixel_size or 1),
    )


def rough_pose(survey: Survey, views: Thumbnails) -> Pose:
    """For views that need no shifts, with a centre from the data that is good enough to start a fit from."""
    pose = replace(pose_of(replace(survey.settings, center=None), survey.detector), shifts=None)
    telling = views.values.std(axis=2).mean(axis=0)
    distance = np.abs(views.rows - pose.center_row) + np.where(telling > telling.max() / 3, 0, np.inf)
    rows = views.values[:, np.argsort(distance, kind="stable")[:3]]
    found = find_center(rows, views.angles, truncated=any(cut_sides(rows)), is_rough=True)
    return pose if found is None else replace(pose, center=float(views.first[1] + found * views.pitch[1]))


def first_fit(views: Thumbnails, start: Rig, free: Sequence[str], most_work: float) -> Fit:
    """A quick one, from other starts as well until it is good. Small features are caught only from nearby."""
    best = Fit(start, np.inf)
    for center in _centers(views, start):
        for hand in (1, -1) if start.opening else (1,):
            rig = replace(start, center=center, opening=hand * start.opening)
            found = fit(views, rig, free, most_work, is_quick=True)
            if (best := found if found.misfit < best.misfit else best).misfit < GOOD:
                return best
    return best


def _centers(views: Thumbnails, start: Rig) -> Iterator[float]:
    """The start's, and one from all rows, since the few that gave the first may have been empty."""
    yield start.center
    if Arc(angles := views.angles * start.stretch).is_closed:  # averaged over a turn, any object is round
        column = mirror_axis(*[views.values.mean(axis=0, dtype=float)[None]] * 2)
    else:
        column = find_center(views.values.sum(axis=1, keepdims=True), angles, is_rough=True)
    center = start.center if column is None else float(views.first[1] + column * views.pitch[1])
    if abs(center - start.center) > views.pitch[1]:
        yield center


def rig_of(settings: PrepareSettings, pose: Pose) -> Rig:
    magnification = (settings.source_detector or 1) / (settings.source_origin or 1)
    pixel = (settings.pixel_size or 1) / (1 if settings.beam == "parallel" else magnification)
    return Rig(
        pose.center_row,
        pose.center,
        pose.tilt,
        slant=settings.slant or 0.0,
        opening=1 / focal_length(settings),
        lean=settings.laminography or 0.0,
        pitch=(settings.pitch or 0.0) / pixel * (-1 if settings.reverse else 1),
        aspect=pose.aspect,
    )


def with_source_at(survey: Survey, columns: float) -> dict[str, Any]:
    """The settings for a source so many columns from the detector. No view shows the magnification."""
    settings = survey.settings
    distance = float(f"{columns * (settings.pixel_size or 1):.5g}")
    if settings.beam != "parallel":
        share = (settings.source_origin or 1) / (settings.source_detector or 1)
        return {"source_origin": distance * share, "source_detector": distance}
    beam = {"beam": "fan"} if survey.detector[0] == 1 else {"beam": "cone", "pad_ends": survey.asked.pad_ends}
    return {"source_origin": distance, "source_detector": distance, **beam}


def rise_of(settings: PrepareSettings) -> str:
    """Which number is fitted for rays that climb. A raised source and a leaning axis cast the same views."""
    return "climb" if settings.beam != "parallel" and not settings.laminography else "lean"


def sample_views(survey: Survey, *, are_all: bool = False) -> Thumbnails:
    """Good views from all over the arc, mended and shifted as the settings say, but not turned."""
    settings = survey.settings
    good = survey.good_views
    numbers = good if are_all else good[Arc(survey.listed_angles[good]).spread(VIEWS)]
    # The survey makes a new sample whenever a setting changes the values.
    views = cached(
        survey.scan, "thumbnails", (survey.sample, numbers.tobytes()), lambda: _read(survey, numbers)
    )
    if settings.shifts:
        views = views.unshifted(np.array(settings.shifts)[numbers])
    return replace(views, angles=survey.turns[numbers], focal_length=focal_length(settings))


def _read(survey: Survey, numbers: np.ndarray) -> Thumbnails:
    pitch = bin_factors(survey.detector, SIDE_READ)
    rows, columns = (np.arange(0, size, step) for size, step in zip(survey.detector, pitch, strict=True))
    parts = []
    for part in steps(list(blocks(len(numbers), len(rows) * survey.detector[1])), "Looking at whole views"):
        raw = survey.frames.read(numbers[part], slice(None, None, pitch[0]))[:, :, :: pitch[1]]
        block = survey.corrected(raw, numbers[part], rows, columns)
        parts.append(Thumbnails(block.values, numbers[part], pitch=pitch).shrunk(SIDE))
    return replace(parts[0], values=np.concatenate([part.values for part in parts]))
