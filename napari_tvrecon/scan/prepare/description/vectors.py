"""A file of vectors, which says where every view was, in place of all other settings of the geometry."""

import math
from pathlib import Path
from typing import Any

import numpy as np

from ....common import units
from ....inverse.geometry import Geometry
from ....settings import PrepareSettings
from ...io import ScanError
from ...io.paths import expanded
from ...io.vectors import read_vectors
from ..beam import listed_beam, upright_axes
from ..survey import Survey
from .axis_order import find_axes

_SAME = 0.02  # of a pixel's size, by which a scanner's file and a calibration may differ


def vector_file(settings: PrepareSettings) -> Path | None:
    return None if settings.vectors is None else expanded(settings.vectors).absolute()


def take_vectors(survey: Survey, path: Path) -> None:
    """The other settings become those of the nearest circle, by which the steps judge the views."""
    scan, settings, table = survey.scan, survey.settings, read_vectors(path)
    if settings.align:
        raise ValueError("The vectors (`vectors`) place every view, so they cannot be aligned (`align`).")
    axes = settings.axes or find_axes(scan, len(table), lambda views: np.linspace(0, 360, views))
    if (views := scan.frames.shape[axes.index("v")]) != len(table):
        raise ScanError(
            f"There are vectors for {len(table)} views in {path.name}, but {views} views in the scan. "
            "Give one line for each (`vectors`)."
        )
    axes = settings.axes or upright_axes(table, axes, bool(settings.portrait))
    survey.settle(axes=axes, vectors=str(path))
    survey.listed = beam = listed_beam(table, survey.settings, survey.detector)
    handedness = -np.sign(np.cross(beam.direction[0], beam.column_step[0])[0]) or 1
    turned = np.linspace(0, 360, views, endpoint=False) if beam.angles_deg is None else beam.angles_deg
    survey.listed_angles = handedness * turned

    nearest: dict[str, Any] = {
        **dict.fromkeys(("tilt", "slant", "laminography", "pitch"), 0.0),
        **dict.fromkeys(("angles", "angle_unit", "source_origin", "source_detector")),
        **{"center": beam.center, "center_row": beam.center_row, "reverse": False, "shifts": ()},
        **{"pixel_height": beam.pixel_size[0], "pixel_size": beam.pixel_size[1], "refine": False},
    }
    if beam.is_divergent:
        nearest |= {"source_origin": beam.source_origin, "source_detector": beam.source_detector}
    for name, value in nearest.items():
        if getattr(settings, name) not in (None, value):
            survey.note(f"`{name}` has no effect, as the vectors place every view.", "warning", name)
    survey.settle(**nearest, beam="cone" if beam.is_divergent else "parallel", unit=_unit(survey, beam))
    rays = "a cone" if beam.is_divergent else "parallel rays"
    survey.note(f"{views} views of {rays}, placed by the vectors in {path.name}.", setting="vectors")


def _unit(survey: Survey, beam: Geometry) -> str | None:
    """The scan's own, unless its pixels show that the vectors are in another."""
    scan, stated = survey.scan, survey.scan.pixel_size
    if survey.settings.unit or not stated:
        return survey.settings.unit
    for unit in filter(None, (scan.unit, "mm")):
        if math.isclose(units.convert(stated, scan.unit, unit), beam.pixel_size[1], rel_tol=_SAME):
            return unit
    return None
