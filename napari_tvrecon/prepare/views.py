"""Which axis counts the views, and the angle of each."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..io import Frames, Scan
from ..io.angle_text import read_angles
from ..io.errors import sides
from ..io.paths import expanded
from ..io.scan import Angles
from .settings import PrepareSettings

MAX_VIEWS = 1_000_000

_NUMBER = r"\s*([+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?)\s*°?\s*"
_RANGE = re.compile(f"{_NUMBER}:{_NUMBER}")
_AXIS_NAMES = {"v": "view", "r": "row", "c": "column"}


def axis_names(axes: str) -> str:
    return ", ".join(_AXIS_NAMES[axis] for axis in axes)


def angle_file(settings: PrepareSettings) -> Path | None:
    if isinstance(settings.angles, str) and not _RANGE.fullmatch(settings.angles):
        return expanded(settings.angles).absolute()
    return None


def oriented(frames: Frames, axes: str) -> Frames:
    """The frames as (view, row, column)."""
    return frames.transpose([axes.index(axis) for axis in "vrc"])


def resolve_views(scan: Scan, settings: PrepareSettings) -> tuple[PrepareSettings, np.ndarray, list[str]]:
    """Settings with the axis order and angle unit written in, every view's angle in degrees, and notes."""
    ends = _RANGE.fullmatch(settings.angles) if isinstance(settings.angles, str) else None
    angles = Angles(np.array(ends.groups(), float), None, "the range") if ends else _listed(scan, settings)
    axes = settings.axes or _axes(scan, None if ends else len(angles.values))
    views = scan.frames.shape[axes.index("v")]
    if views > MAX_VIEWS:
        raise ValueError(f"{scan.name} claims {views} views, and the limit is {MAX_VIEWS}. Check the file.")
    values = np.linspace(angles.values[0], angles.values[1], views) if ends else angles.values
    if len(values) != views:
        raise ValueError(
            f"There are {len(values)} angles in {angles.origin}, but {views} views in the scan. "
            "Give one angle per view, or a range FIRST:LAST (--angles)."
        )
    if not np.isfinite(values).all():
        raise ValueError(f"Some angles in {angles.origin} are NaN or infinite. Give others (--angles).")
    if views > 1 and not np.ptp(values):
        raise ValueError(f"All angles in {angles.origin} are {values[0]:g}. Give the true ones (--angles).")

    unit = settings.angle_unit or angles.unit or _unit_from_values(angles.values)
    degrees = np.degrees(values) if unit == "rad" else values
    reason = "" if settings.angle_unit or angles.unit or ends else ", judging by their size"
    notes = [
        f"{views} views from {degrees.min():.6g}° to {degrees.max():.6g}°; "
        f"angles read as {'radians' if unit == 'rad' else 'degrees'}{reason}."
    ]
    if settings.axes is None and axes != "vrc":
        notes.append(f"The axes were read as ({axis_names(axes)}).")
    path = angle_file(settings)
    settings = replace(settings, axes=axes, angle_unit=unit, angles=str(path) if path else settings.angles)
    return settings, -degrees if settings.reverse else degrees, notes


def reference_frames(frames: Frames, scan: Scan, axes: str, kind: str) -> Frames:
    """Flats or darks as (frame, row, column). They may be stored like the views, or as plain images."""
    detector = oriented(scan.frames, axes).shape[1:]
    image_axes = axes.replace("v", "")
    for order in (axes, "v" + image_axes, "v".join(image_axes)):
        if (candidate := oriented(frames, order)).shape[1:] == detector:
            return candidate
    raise ValueError(
        f"The {kind} have shape {sides(frames.stored_shape)}, but the views are {sides(detector)} pixels. "
        f"Give {kind} of the same size, or prepare without them (--no-flats)."
    )


def _listed(scan: Scan, settings: PrepareSettings) -> Angles:
    if isinstance(settings.angles, tuple):
        return Angles(np.array(settings.angles), None, "the list")
    given = angle_file(settings) or scan.angles
    if given is None:
        raise ValueError(
            f"{scan.name} holds no angles. Give a range such as 0:180, with both ends included, "
            "or a file that lists them (--angles)."
        )
    if isinstance(given, Angles):
        return given
    if not given.exists():
        raise ValueError(f"The angles {settings.angles or given} are neither a file nor a range FIRST:LAST.")
    return read_angles(given)


def _axes(scan: Scan, angle_count: int | None) -> str:
    shape = scan.frames.shape
    is_sinogram = shape[1] == 1 and len(scan.axes) > 1
    orders = ("vrc", "crv") if is_sinogram else scan.axes
    fitting = [order for order in orders if shape[order.index("v")] == angle_count] or orders
    if is_sinogram and len(fitting) == 2:
        # Every view of an object sums to about the same, and the columns do not.
        sinogram = scan.frames.read(
            slice(None, None, shape[0] // 512 + 1), third=slice(None, None, shape[2] // 512 + 1)
        )
        sinogram = np.nan_to_num(sinogram[:, 0].astype(float), posinf=0, neginf=0)
        return "crv" if 4 * sinogram.mean(axis=0).std() < sinogram.mean(axis=1).std() else "vrc"
    return fitting[0]


def _unit_from_values(values: np.ndarray) -> str:
    """Two turns in radians are likelier than a scan of 13°, unless the numbers are round."""
    is_round = not np.remainder(values, 0.25).any()
    return "rad" if np.ptp(values) <= 4 * np.pi + 0.01 and not is_round else "deg"
