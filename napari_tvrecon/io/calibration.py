"""The voxel size that a TIFF or MRC file states, for scans and images alike."""

import math
from typing import Any, NamedTuple
from xml.etree import ElementTree

from . import units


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
