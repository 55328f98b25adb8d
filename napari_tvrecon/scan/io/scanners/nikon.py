"""Nikon (X-Tek): ``NAME.xtekct`` and frames ``NAME_0001.tif``, with the stage's angles in a list."""

import math
from pathlib import Path

import numpy as np

from .. import names
from .description import Description
from .parameters import Parameters

NAME = "a Nikon parameter file"
FILE, MARKS = r".+\.xtek(helix)?ct", None


def prefixes(file: Parameters) -> list[str]:
    stems = filter(None, (file.text("InputName"), file.text("Name")))
    starts = [stem + file.text("InputSeparator") for stem in stems]
    # The folder may be written as it was on the scanner's computer.
    place = file.text("InputFolderName").replace("\\", "/").rstrip("/").rpartition("/")[2]
    return [f"{place}/{start}" for start in starts if place] + starts


def describe(file: Parameters) -> Description:
    if file.path.suffix.lower() == ".xtekhelixct" or "[xtekhelixct]" in file.content.lower():
        raise file.unsupported("helical")
    origin, screen = file.distances("SrcToObject", "SrcToDetector")
    rows, columns = file.count("DetectorPixelsY"), file.count("DetectorPixelsX")
    height, width = file.positive("DetectorPixelSizeY"), file.positive("DetectorPixelSizeX")
    count, measured = file.count("Projections"), _angle_list(file)
    step = (file.optional("AngularStep") or 360 / count) if measured else file.number("AngularStep")
    angles = (file.optional("InitialAngle") or 0) + step * np.arange(count + 1)

    # Older files state the axis where it meets the detector's top and bottom, and newer ones at the object.
    top, bottom = (file.optional(f"CentreOfRotation{end}") or 0 for end in ("Top", "Bottom"))
    offset = (file.optional("ObjectOffsetX") or 0) * screen / origin or (top + bottom) / 2
    roll = file.optional("ObjectRoll") or math.degrees(math.atan2(bottom - top, rows * height))
    return Description(
        angles[:-1],
        "Projections",
        width,
        (origin, screen),
        unit=file.unit("Units"),
        pixel_height=height,
        closing_angle=angles[-1],
        measured_angles=measured,
        shape=(rows, columns),
        white_level=file.optional("WhiteLevel"),
        center=(columns - 1) / 2 + (offset + (file.optional("DetectorOffsetX") or 0)) / width,
        center_row=(rows - 1) / 2 + (file.optional("DetectorOffsetY") or 0) / height,
        tilt=roll,
        lean=file.optional("ObjectTilt"),
    )


def _angle_list(file: Parameters) -> Path | None:
    beside = {path.name.casefold(): path for path in names.entries(file.path.parent)}
    stems = (file.path.stem, file.text("InputName", "Name"), "")
    wanted = [f"{stem}{ending}".casefold() for stem in stems for ending in (".ang", "_ctdata.txt")]
    return next((beside[name] for name in wanted if name in beside), None)
