"""The voxel size and the scale of values that a TIFF or MRC file states, for scans and images alike."""

import math
from typing import Any, NamedTuple
from xml.etree import ElementTree

import numpy as np

from ...common import units

Line = tuple[float, float]  # the true value of a stored 0, and of each step up from it
# How ImageJ stores signed 16-bit integers, and FITS unsigned ones.
_OTHER_16_BIT = {(-32768.0, 1.0, "u2"): np.int16, (32768.0, 1.0, "i2"): np.uint16}


class Calibration(NamedTuple):
    voxel_size: tuple[float, ...] = (1.0, 1.0, 1.0)  # (z, y, x)
    unit: str | None = None


def of_tiff(file: Any) -> Calibration:
    """From OME's or ImageJ's description. Plain resolution tags are mostly for print."""
    pixels = ElementTree.fromstring(file.ome_metadata).find(".//{*}Pixels") if file.is_ome else None
    if pixels is not None and "PhysicalSizeX" in pixels.attrib:
        given = pixels.attrib
        names = [f"PhysicalSize{axis if f'PhysicalSize{axis}' in given else 'X'}" for axis in "ZYX"]
        return _usable([(float(given[name]), given.get(f"{name}Unit", "µm")) for name in names])
    given = file.imagej_metadata or {}
    if "unit" not in given:
        return Calibration()
    width, height = (1 / per_unit if per_unit else 0 for per_unit in file.pages.first.resolution)
    lengths = {"zunit": abs(float(given.get("spacing", 1))), "yunit": height, "unit": width}
    return _usable([(length, str(given.get(key, given["unit"]))) for key, length in lengths.items()])


def value_line(file: Any) -> Line | None:
    """ImageJ's straight-line calibration of integers, which is also how it stores signed 16-bit images."""
    given = file.imagej_metadata or {}
    if (
        given.get("cf") == 0
        and {"c0", "c1"} <= given.keys()
        and file.pages.first.dtype in ("uint8", "uint16")
    ):
        return float(given["c0"]), float(given["c1"])
    return None


def true_values(stored: np.ndarray, line: Line | None) -> np.ndarray:
    if line is None:
        return stored
    return (line[0] + line[1] * stored).astype(_OTHER_16_BIT.get((*line, stored.dtype.str[1:]), np.float32))


def of_mrc(file: Any) -> Calibration:
    """The format counts in ångströms, and programs that know no size write 1."""
    lengths = [float(file.voxel_size[axis]) for axis in "zyx"]
    return _usable([(length, None if lengths[-1] == 1 else "Å") for length in lengths])


def _usable(stated: list[tuple[float, str | None]]) -> Calibration:
    """All sides in the unit of x, whose length stands in for any that is missing."""
    width, unit = stated[-1][0], units.length_unit(stated[-1][1])
    if not 0 < width < math.inf:
        return Calibration()
    lengths = [units.convert(length, units.length_unit(spelling), unit) for length, spelling in stated]
    return Calibration(
        tuple(float(f"{side if 0 < side < math.inf else width:.6g}") for side in lengths), unit
    )
