"""What every scanner's module makes of its parameter file, and how that is laid over the frames."""

import re
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ....common.notes import Note
from ..angles import read_angles
from ..errors import ScanError, sides
from ..scan import Angles, Scan

_LEANING = 0.5  # degrees; less moves a point 100 voxels from the axis by under one


@dataclass(frozen=True, eq=False)
class Description:
    """Positive angles turn the sample clockwise, seen from the side of the first row."""

    angles: np.ndarray  # in degrees, one for each frame that the file counts
    counted_by: str | None  # the key that counts them, if there is one
    pixel_size: float  # on the detector
    distances: tuple[float, float] | None  # from the source to the axis, and to the detector
    unit: str = "mm"
    pixel_height: float | None = None
    closing_angle: float | None = None  # of one more frame, which the scanner may add without counting it
    is_range: bool = False  # the first and last angles are those of the first and last frames
    measured_angles: Path | None = None  # a list that takes the place of `angles`
    shape: tuple[int, int] | None = None
    is_corrected: bool = True  # the scanner has applied its flats and darks, though it may keep them too
    white_level: float | None = None
    center: float | None = None
    center_row: float | None = None
    counts_from_middle: bool = False  # these two, rather than from the first pixel
    source_column: float | None = None
    tilt: float | None = None
    lean: float | None = None  # of the axis towards the source, in degrees
    flats_before: int | None = None  # how many precede the views; the rest follow them
    notes: tuple[Note, ...] = ()


def described(scan: Scan, description: Description, path: Path, scanner: str) -> Scan:
    """The frames of a folder with the geometry that the parameter file at `path` gives them."""
    views, *shape = scan.frames.shape
    if len(scan.axes) > 1:  # it was taken for a sinogram
        raise ScanError(f"{path.name} describes {len(description.angles)} views, but only 1 frame is there.")
    if description.shape not in (None, tuple(shape)):
        raise ScanError(
            f"{path.name} says that frames have {sides(description.shape or ())} pixels, but they have "
            f"{sides(tuple(shape))}. If they were edited, move that file away and give the geometry."
        )
    origin, screen = description.distances or (None, None)
    flats, before = scan.flats, description.flats_before
    times = None if flats is None or before is None else views * (np.arange(flats.shape[0]) >= before)
    return replace(
        scan,
        angles=_angles(description, scan.frames.files, path),
        values="counts",
        pixel_size=float(f"{description.pixel_size:.9g}"),
        pixel_height=description.pixel_height and float(f"{description.pixel_height:.9g}"),
        source_origin=origin,
        source_detector=screen,
        unit=description.unit,
        center=_inside(description.center, shape[1], description.counts_from_middle),
        center_row=_inside(description.center_row, shape[0], description.counts_from_middle),
        source_column=description.source_column,
        tilt=description.tilt,
        white_level=description.white_level if flats is None and (description.white_level or 0) > 0 else None,
        flat_positions=times,
        files=tuple(filter(None, (path, description.measured_angles))),
        notes=(*_notes(description, path, scanner), *scan.notes),
    )


def _angles(description: Description, frames: tuple[Path, ...], path: Path) -> Angles:
    """If they do not fit the frames, that is said when they are used, so that the user can give others."""
    values = description.angles
    origin = f"{path.name} ({description.counted_by})" if description.counted_by else path.name
    numbers = [int(found[-1]) for frame in frames if (found := re.findall(r"\d+", frame.stem))]
    # A frame that is lost from the middle must not be made up for by the closing one.
    taken = max(numbers) - min(numbers) + 1 if len(set(numbers)) == len(frames) > 1 else len(frames)
    if description.closing_angle is not None and taken == len(values) + 1:
        values = np.append(values, description.closing_angle)
    if description.is_range and (description.counted_by is None or taken == len(values) + 1):
        values = np.linspace(values[0], values[-1], taken)
    if description.measured_angles is not None and len(values) == len(frames):
        listed = read_angles(description.measured_angles).values
        if len(listed) == len(description.angles) < len(values):  # it leaves out the closing frame
            listed = np.append(listed, listed[-1] + values[-1] - values[-2])
        if abs(listed[0]) < 0.05 < abs(values[0]):  # older lists count from the first view
            listed = listed + values[0]
        values = listed[:-1] if len(listed) == len(values) + 1 else listed
        origin = description.measured_angles.name
    if len(values) == len(frames) < taken:
        raise ScanError(
            f"{path.name} counts {len(values)} frames, but their numbers run over {taken}, with gaps. "
            "Remove the frames that are not of this scan."
        )
    return Angles(values, "deg", origin)


def _notes(description: Description, path: Path, scanner: str) -> list[Note]:
    notes = [Note(f"The geometry is from {path.name}, {scanner}."), *description.notes]
    if abs(description.lean or 0) > _LEANING:
        text = f"{path.name} has the axis lean {description.lean:g}° along the beam, which is not corrected."
        notes.append(Note(text, "warning"))
    return notes


def _inside(pixel: float | None, size: int, counts_from_middle: bool) -> float | None:
    pixel = None if pixel is None else pixel + counts_from_middle * (size - 1) / 2
    return round(pixel, 3) if pixel is not None and 0 <= pixel <= size - 1 else None
