"""Which axis counts the views, and the angle of each."""

import re
from pathlib import Path

import numpy as np

from ....common.notes import counted
from ....settings import PrepareSettings
from ....settings.kinds import AxisOrder
from ...io import Scan, ScanError
from ...io.angles import read_angles
from ...io.paths import expanded
from ...io.scan import Angles
from ..survey import Survey
from .axis_order import find_axes
from .vectors import take_vectors, vector_file

MAX_VIEWS = 1_000_000  # far beyond any scan, so a damaged header is refused before angles are made for it

_NUMBER = r"\s*([+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?)\s*°?\s*"
_RANGE = re.compile(f"{_NUMBER}:{_NUMBER}")


def angle_file(settings: PrepareSettings) -> Path | None:
    if isinstance(settings.angles, str) and not _RANGE.fullmatch(settings.angles):
        return expanded(settings.angles).absolute()
    return None


def listing_files(settings: PrepareSettings) -> dict[str, str]:
    """The settings that name a file of angles or vectors, with a path that holds in any folder."""
    files = {"angles": angle_file(settings), "vectors": vector_file(settings)}
    return {name: str(path) for name, path in files.items() if path}


def decide_views(survey: Survey) -> None:
    scan, settings = survey.scan, survey.settings
    if vectors := vector_file(settings):
        take_vectors(survey, vectors)
        return
    asked = "0:180" if survey.lacks_angles else settings.angles
    ends = _RANGE.fullmatch(asked) if isinstance(asked, str) else None
    angles = Angles(np.array(ends.groups(), float), None, "the range") if ends else _listed(scan, settings)
    if not np.isfinite(angles.values).all():
        raise ValueError(f"Some angles in {angles.origin} are NaN or infinite. Give others (`angles`).")
    unit = settings.angle_unit or angles.unit or _unit_from_values(angles.values)
    unit = "deg" if survey.lacks_angles else unit
    given = np.degrees(angles.values) if unit == "rad" else angles.values

    def angles_for(views: int) -> np.ndarray:
        if views > MAX_VIEWS:
            raise ValueError(
                f"{scan.name} claims {views} views, and the limit is {MAX_VIEWS}. Check the file."
            )
        return np.linspace(given[0], given[1], views) if ends else given

    axes = settings.axes or find_axes(scan, None if ends else len(given), angles_for)
    views = scan.frames.shape[axes.index("v")]
    degrees = angles_for(views)
    if len(degrees) != views:
        raise ScanError(
            f"There are {len(degrees)} angles in {angles.origin}, but {views} views in the scan. "
            "Give one angle per view, or a range FIRST:LAST (`angles`)."
        )
    if views > 1 and not np.ptp(degrees):
        raise ValueError(
            f"All angles in {angles.origin} are {angles.values[0]:g}. Give the true ones (`angles`)."
        )

    reason = "" if settings.angle_unit or angles.unit or ends else ", judging by their size"
    if not survey.lacks_angles:
        survey.note(
            f"{counted(views, 'view')} from {degrees.min():.6g}° to {degrees.max():.6g}°; "
            f"angles read as {'radians' if unit == 'rad' else 'degrees'}{reason}.",
            setting="angles",
        )
    survey.notes += angles.notes
    if settings.every > 1:
        used = counted(len(degrees[:: settings.every]), "is", "are")
        survey.note(f"Of these, {used} used.", setting="every")
    if settings.axes is None and axes != "vrc":
        survey.note(f"The axes were read as ({AxisOrder().labels[axes]}).", setting="axes")
    path = angle_file(settings)
    survey.settle(axes=axes, angle_unit=unit, angles=str(path) if path else settings.angles)
    is_wrapped = settings.pitch and np.ptp(degrees) <= 360  # a helix's stage may count each turn anew
    survey.listed_angles = np.unwrap(degrees, period=360) if is_wrapped else degrees


def _listed(scan: Scan, settings: PrepareSettings) -> Angles:
    if isinstance(settings.angles, tuple):
        return Angles(np.array(settings.angles), None, "the list")
    given = angle_file(settings) or scan.angles
    assert given is not None
    if isinstance(given, Angles):
        return given
    if not given.exists():
        raise ValueError(f"The angles {settings.angles or given} are neither a file nor a range FIRST:LAST.")
    return read_angles(given)


def _unit_from_values(values: np.ndarray) -> str:
    """Two turns in radians are likelier than a scan of 13°, unless the numbers are round."""
    is_round = not np.remainder(values, 0.25).any()
    return "rad" if np.ptp(values) <= 4 * np.pi + 0.01 and not is_round else "deg"
