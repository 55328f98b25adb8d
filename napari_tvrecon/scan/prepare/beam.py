"""The rays that resolved settings describe, and whether the views are resampled for them."""

import math
from typing import Any

import numpy as np

from ...inverse.geometry import ConeBeam, Geometry, ParallelBeam, Views
from ...settings import PrepareSettings

# Of a leaning cone's views put upright: how much the top or bottom row may shrink or grow. Beyond this, too
# much of the detector would be lost.
_MOST_KEYSTONE = 0.2


def beam_of(
    settings: PrepareSettings, path: np.ndarray | Geometry, rows: range, columns: range, row_bin: int = 1
) -> Geometry:
    """Of these pixels, binned, as they were measured. The path is the angles, or what vectors make of it."""
    if not isinstance(path, np.ndarray):
        return path.cropped(rows, columns).binned(row_bin, settings.bin)
    shape = (len(rows) // row_bin, len(columns) // settings.bin)
    width = (settings.pixel_size or 1) * settings.bin
    height = (settings.pixel_height or settings.pixel_size or 1) * settings.bin
    rig: dict[str, Any] = {name: getattr(settings, name) or 0.0 for name in ("tilt", "slant", "laminography")}
    rig["pixel_size"] = height, width
    rig["pitch"] = (settings.pitch or 0.0) * (-1 if settings.reverse else 1)  # it goes with the listed angles
    if settings.center is not None:
        rig["center"] = _binned_index(settings.center, columns, settings.bin)
    if settings.center_row is not None and settings.beam != "fan":
        rig["center_row"] = _binned_index(settings.center_row, rows, settings.bin, row_bin)
    if settings.shifts and len(settings.shifts) == len(path):  # another count is refused by their own step
        rig["shifts"] = np.multiply(settings.shifts, (settings.beam != "fan", 1)) / settings.bin
    if settings.beam == "parallel":
        return ParallelBeam(path, shape, **rig)
    if settings.source_origin is None or settings.source_detector is None:
        raise ValueError(
            "A fan or cone beam needs two distances: from the source to the rotation axis "
            "(`source_origin`) and from the source to the detector (`source_detector`)."
        )
    if settings.beam == "fan" and shape[0] > 1:
        raise ValueError(f"A fan beam has one row, not {shape[0]}. Pick a row (`rows`), or a cone beam.")
    return ConeBeam(
        path, shape, source_origin=settings.source_origin, source_detector=settings.source_detector, **rig
    )


def is_resampled(settings: PrepareSettings, detector: tuple[int, ...]) -> bool:
    """By default, only for what the tuned kernels cannot follow, or rays without width cannot resolve."""
    leans = settings.beam != "parallel" and settings.laminography
    if settings.resample is not None:
        return settings.resample and bool(settings.tilt or settings.shifts or leans)
    if leans:
        reach = detector[0] / 2 * (settings.pixel_height or 1) / (settings.source_detector or 1)
        return abs(reach * math.tan(math.radians(leans))) <= _MOST_KEYSTONE
    # A level ray sees its slice alike at any height, so it would round a shift to whole rows.
    is_level = settings.beam != "cone" and not settings.laminography
    return bool(settings.tilt) or (is_level and any(down for down, _ in settings.shifts or ()))


def upright(beam: Geometry) -> Geometry:
    """What resampling makes of it. A leaning cone becomes one with its source far below or above."""
    beam = beam.replace(tilt=0, shifts=None)
    if not (beam.is_divergent and beam.laminography):
        return beam
    cos, sin = math.cos(math.radians(beam.laminography)), math.sin(math.radians(beam.laminography))
    height = beam.pixel_size[0] / cos
    return beam.replace(
        laminography=0,
        source_origin=beam.source_origin * cos,
        source_detector=beam.source_detector * cos,
        pixel_size=(height, beam.pixel_size[1]),
        center_row=beam.center_row - beam.source_detector * sin / height,
        lift=beam.lift + beam.source_origin * sin,
    )


def _binned_index(index: float, kept: range, factor: int, averaged: int | None = None) -> float:
    return (index - kept.start - ((averaged or factor) - 1) / 2) / factor


def upright_axes(table: np.ndarray, axes: str, is_portrait: bool) -> str:
    """The order in which rows count along z, as slabs and the fast kernels need."""
    u, v = np.abs(table[:, 2:, 0]).mean(axis=0) / np.linalg.norm(table[:, 2:], axis=2).mean(axis=0)
    are_rows_first = (u <= v) != is_portrait
    is_right = (axes.index("r") < axes.index("c")) == are_rows_first
    return axes if is_right else axes.translate(str.maketrans("rc", "cr"))


def listed_beam(table: np.ndarray, settings: PrepareSettings, detector: tuple[int, ...]) -> Geometry:
    """Unless in portrait mode, v runs along the first axis of a stored frame, and u along the second."""
    first, place, u, v = (table[::-1] if settings.portrait else table).transpose(1, 0, 2)
    steps, axes = (-u, v) if settings.portrait else (v, u), settings.axes or "vrc"
    down, across = steps if axes.index("r") < axes.index("c") else steps[::-1]
    lengths = np.linalg.norm(first, axis=1)
    if settings.beam == "parallel" or (settings.beam is None and np.allclose(lengths, 1) and not place.any()):
        return ParallelBeam.listed(Views(None, first, place, down, across), detector)
    return ConeBeam.from_vectors(first, place, down, across, detector)
