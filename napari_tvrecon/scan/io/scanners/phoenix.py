"""Waygate (GE phoenix): ``NAME.pca`` and frames ``NAME00001.tif``, with the angles in ``NAME.pcp``."""

import re

import numpy as np

from .. import names
from ..scan import Position
from .description import Description
from .parameters import Parameters

NAME = "a Waygate (phoenix) parameter file"
FILE, MARKS = r".+\.pca", None

_OFFSET_SCAN = 16  # the type of scan whose table is moved aside
_UNSUPPORTED = {
    "Helixscan:Active": "helical",
    "Trajectory:Active": "free-trajectory",
}


def prefixes(file: Parameters) -> list[str]:
    return [file.path.stem]


def positions(file: Parameters) -> list[Position]:
    """Of a Multiscan: files named as this with a number, below it, or with another number, beside it."""
    if not file.optional("Multiscan:Active"):
        return []
    folder, own = file.path.parent, file.path.stem
    shared = re.sub(r"[\W_]*\d+\W*$", "", own)
    searches = (own, names.entries(folder)), (shared, [folder]), (shared, names.entries(folder.parent))
    for start, folders in searches:
        pattern = re.escape(start) + r"[\W_]*\d+\W*\.pca"
        found = [
            path for each in folders for path in names.entries(each) if re.fullmatch(pattern, path.name, re.I)
        ]
        alike = [each for each in map(Parameters, found) if _setup(each) == _setup(file)]
        if len(alike) > 1:
            return [Position(each.number("Axis:YSample", "CNC_1:AcqPos"), each.path) for each in alike]
    return []


def _setup(file: Parameters) -> list[str]:
    keys = "Multiscan:Active", "Multiscan:Dist", "Geometry:FOD", "Image:DimX", "Image:DimY"
    return [file.text(key) for key in keys]


def describe(file: Parameters) -> Description:
    for key, kind in _UNSUPPORTED.items():
        if file.optional(key):
            raise file.unsupported(kind, key)
    if (file.optional("VSensor:NumTiles") or 1) > 1:
        raise file.unsupported("tiled", "VSensor:NumTiles")
    origin, screen = file.distances("Geometry:FOD", "Geometry:FDD")
    # The detector's own pixel size leaves out the binning, which the voxel size includes.
    width = file.positive("Geometry:VoxelSizeX") * screen / origin
    height = file.positive("Geometry:VoxelSizeY", "Geometry:VoxelSizeX") * screen / origin
    count = file.count("CT:NumberImages")  # [CalibValue] has the same key
    angles = np.linspace(0, file.number("CT:RotationSector"), count + 1)
    column, positions = file.optional("Geometry:cx"), file.path.with_suffix(".pcp")
    aside = file.optional("Geometry:CalibValue") or 0
    if not aside and file.optional("CT:Type") == _OFFSET_SCAN:  # it has not been calibrated yet
        aside = (file.optional("Axis:XSample") or 0) * screen / origin / width
    return Description(
        angles[:-1],
        "NumberImages",
        width,
        (origin, screen),
        pixel_height=height,
        closing_angle=angles[-1],
        measured_angles=positions if positions.is_file() else None,
        shape=(file.count("Image:DimY"), file.count("Image:DimX")),
        white_level=file.optional("Image:FreeRay"),
        center=None if column is None else column + aside,
        source_column=None if file.optional("Axis:XDetector") else column,
        center_row=file.optional("Geometry:cy"),
        tilt=file.optional("Geometry:DetectorRot"),
        lean=file.optional("Geometry:Tilt"),
    )
