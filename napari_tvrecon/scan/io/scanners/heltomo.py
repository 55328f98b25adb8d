"""The parameter text of the HelTomo toolbox: ``NAME.txt`` and frames ``NAME0001.tif``."""

import re

import numpy as np

from ....common import units
from ..errors import ScanError
from .description import Description
from .parameters import Parameters

NAME = "a HelTomo parameter file"
FILE, MARKS = r".+\.txt", r"(?is)DistanceSource(Detector|Origin)\s*=|ProjectName\s*=.*\[GEOMETRY\]"


def prefixes(file: Parameters) -> list[str]:
    return [file.path.stem, file.text("ProjectName")]


def describe(file: Parameters) -> Description:
    shape = file.text("GeometryType").lower()
    if re.search("helic|spiral", shape):
        raise file.unsupported("helical", "GeometryType")
    distances = (
        None if "parallel" in shape else file.distances("DistanceSourceOrigin", "DistanceSourceDetector")
    )
    count, first = file.count("NumberImages"), file.number("AngleFirst")
    step, last = file.number("AngleInterval"), file.number("AngleLast")
    angles = first + step * np.arange(count)
    if abs(angles[-1] - last) > abs(step) * 1.01:  # one step, with room for rounding
        raise ScanError(
            f"{file.path.name} contradicts itself: NumberImages {count} at AngleInterval {step:g} "
            f"ends at {angles[-1]:g}°, but AngleLast is {last:g}."
        )
    unit = file.unit("DistanceUnit")
    width = units.convert(file.positive("PixelSize"), file.unit("PixelSizeUnit"), unit)
    return Description(angles, "NumberImages", width, distances, unit=unit, is_corrected=False)
