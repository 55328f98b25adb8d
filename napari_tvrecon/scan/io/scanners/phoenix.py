"""Waygate (GE phoenix): ``NAME.pca`` and frames ``NAME00001.tif``, with the angles in ``NAME.pcp``."""

import numpy as np

from .description import Description
from .parameters import Parameters

NAME = "a Waygate (phoenix) parameter file"
FILE, MARKS = r".+\.pca", None

_UNSUPPORTED = {
    "Helixscan:Active": "helical",
    "Multiscan:Active": "multi-position",
    "Trajectory:Active": "free-trajectory",
}


def prefixes(file: Parameters) -> list[str]:
    return [file.path.stem]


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
        center=None if column is None else column + (file.optional("Geometry:CalibValue") or 0),
        center_row=file.optional("Geometry:cy"),
        tilt=file.optional("Geometry:DetectorRot"),
        lean=file.optional("Geometry:Tilt"),
    )
