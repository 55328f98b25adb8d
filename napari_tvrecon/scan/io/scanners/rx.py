"""RX Solutions, and others that run X-Act: ``unireconstruction.xml``, with the frames in ``Proj``."""

import numpy as np

from ....common.notes import Note
from .. import names
from .description import Description
from .parameters import Parameters

NAME = "an RX Solutions parameter file"
FILE, MARKS = r"unireconstruction\.xml", None


def prefixes(file: Parameters) -> list[str]:
    folders = [path for path in names.entries(file.path.parent) if path.name.lower() == "proj"]
    frames = [path for folder in folders for path in names.entries(folder) if path.stem[-1:].isdigit()]
    return [f"{path.parent.name}/{path.stem.rstrip('0123456789')}" for path in frames[len(frames) // 2 :][:1]]


def describe(file: Parameters) -> Description:
    if (turns := abs(file.optional("profile:turns") or 1)) > 1:
        raise file.unsupported("helical or stacked", "profile:turns")
    is_parallel = "<parallelbeam" in file.content.lower()
    distances = None if is_parallel else file.distances("geometry:sod", "geometry:sdd")
    voxel = file.positive("volume_acquisition voxelSize:X", "volume voxelSize:X")
    count = file.count("profile:images")
    angles = np.linspace(0, 360 * turns, count + 1)
    doubt = (
        f"{file.path.name} states no pixel size, so that follows from its voxels of {voxel:g} mm. "
        "If those were resized, give the detector's own (`pixel_size`)."
    )
    return Description(
        angles[:-1],
        "images",
        voxel * distances[1] / distances[0] if distances else voxel,
        distances,
        closing_angle=angles[-1],
        is_corrected=not (file.path.parent / "Flats").is_dir(),  # as at neutron sources
        center=file.optional("correction:offsetX"),
        center_row=-(file.optional("correction:offsetY") or 0),
        counts_from_middle=True,
        notes=(Note(doubt, setting="pixel_size"),),
    )
