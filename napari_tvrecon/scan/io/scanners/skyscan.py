"""Bruker SkyScan: ``PREFIX.log`` and frames ``PREFIX00000000.tif``."""

import re

import numpy as np

from ....common.notes import Note
from .. import names
from ..scan import Position
from .description import Description
from .parameters import Parameters

NAME = "a Bruker SkyScan log"
FILE, MARKS = r".+\.log", r"(?i)scanner\s*=\s*\W?sky\s*scan|(^|[\r\n])\s*object to source\b[^\r\n]*="

_TILES, _POSITION = "Number Of Horizontal Offset Positions", r"~\d+_?$"
_PARALLEL_FROM = 10_000  # mm; optical scanners write such a log, with the source this far away or further


def prefixes(file: Parameters) -> list[str]:
    # The log of a reconstruction has this key again in another section, for its slices.
    return [file.text("Acquisition:Filename Prefix")]


def positions(file: Parameters) -> list[Position]:
    """Of connected scans, ``NAME~00.log`` and so on. ``NAME.log`` repeats the first."""
    if (file.optional("Number of connected scans") or 1) < 2:
        return []
    pattern = re.escape(re.sub(_POSITION, "", file.path.stem)) + _POSITION
    logs = [
        path
        for path in names.entries(file.path.parent)
        if re.match(pattern, path.stem) and path.suffix.lower() == ".log"
    ]
    return [
        Position(Parameters(log).number("Scanning position", "Vertical Object Position"), log) for log in logs
    ]


def describe(file: Parameters) -> Description:
    if re.search("spiral|helic", file.text("Scanning Trajectory"), re.IGNORECASE):
        raise file.unsupported("helical", "Scanning Trajectory")
    if (file.optional(_TILES) or 1) > 1:
        raise file.unsupported("tiled", _TILES)
    is_parallel = file.positive("Object to Source (mm)") >= _PARALLEL_FROM
    distances = None if is_parallel else file.distances("Object to Source (mm)", "Camera to Source (mm)")
    # The camera's own pixel size leaves out its binning and optics; this one is measured at the object.
    at_object = file.positive("Image Pixel Size (um)", "Scaled Image Pixel Size (um)") / 1000
    count, step = file.count("Number Of Files"), file.positive("Rotation Step (deg)")
    turn = 1 if file.text("Rotation Direction").upper() == "CW" else -1
    angles = turn * step * np.arange(count) + 0.0
    # The count may include an image that is no view. It is named "arc", and often deleted.
    has_arc = any(path.stem.lower().endswith("arc") for path in names.entries(file.path.parent))
    is_one_over = count > 1 and (has_arc or abs((count - 1) * step - 360) < step / 2)

    shape = None if is_parallel else (file.count("Number Of Rows"), file.count("Number Of Columns"))
    line = file.optional("Optical Axis (line)")  # counted from the bottom, like the slices
    ratio = file.optional("Camera X/Y Ratio") or 1
    uneven = f"The camera's X/Y ratio is {ratio:g}, but pixels are taken as square (`pixel_height`)."
    return Description(
        angles[:-1] if is_one_over else angles,
        "Number Of Files" + ", less one that is no view" * is_one_over,
        at_object * distances[1] / distances[0] if distances else at_object,
        distances,
        closing_angle=angles[-1] if is_one_over else None,
        shape=shape,
        is_corrected=file.text("Flat Field Correction").upper() != "OFF",
        white_level=file.optional("Reference Intensity"),
        center=(shape[1] - 1) / 2 + (file.optional("Postalignment") or 0) if shape else None,
        center_row=shape[0] - 0.5 - line if shape and line else None,
        tilt=file.optional("Image Rotation"),
        # Less is under a pixel in a hundred.
        notes=(Note(uneven, setting="pixel_height"),) if abs(ratio - 1) > 0.01 else (),
    )
