"""Thumbnails of some whole views, which the steps that place the rotation axis all look at."""

from dataclasses import replace

import numpy as np

from ....common.progress import steps
from ....inverse.geometry import Arc
from ....settings import PrepareSettings
from ...air import cut_sides
from ..alignment.pose import Pose
from ..alignment.sinograms import find_center
from ..alignment.thumbnails import Thumbnails, bin_factors
from ..cache import cached
from ..chain import blocks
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
    found = find_center(rows, views.angles, truncated=any(cut_sides(rows)))
    return pose if found is None else replace(pose, center=float(views.first[1] + found * views.pitch[1]))


def sample_views(survey: Survey) -> Thumbnails:
    """Good views from all over the arc, mended and shifted as the settings say, but not turned."""
    settings = survey.settings
    numbers = survey.good_views[Arc(survey.listed_angles[survey.good_views]).spread(VIEWS)]
    # The survey makes a new sample whenever a setting changes the values.
    views = cached(
        survey.scan, "thumbnails", (survey.sample, numbers.tobytes()), lambda: _read(survey, numbers)
    )
    if settings.shifts:
        views = views.unshifted(np.array(settings.shifts)[numbers])
    return replace(views, angles=survey.angles[numbers], focal_length=focal_length(settings))


def _read(survey: Survey, numbers: np.ndarray) -> Thumbnails:
    pitch = bin_factors(survey.detector, SIDE_READ)
    rows, columns = (np.arange(0, size, step) for size, step in zip(survey.detector, pitch, strict=True))
    parts = []
    for part in steps(list(blocks(len(numbers), len(rows) * survey.detector[1])), "Looking at whole views"):
        raw = survey.frames.read(numbers[part], slice(None, None, pitch[0]))[:, :, :: pitch[1]]
        block = survey.corrected(raw, numbers[part], rows, columns)
        parts.append(Thumbnails(block.values, numbers[part], pitch=pitch).shrunk(SIDE))
    return replace(parts[0], values=np.concatenate([part.values for part in parts]))
