"""Gatan DigitalMicrograph stacks, ``.dm3`` and ``.dm4``."""

from pathlib import Path
from typing import Any

import numpy as np

from ....common import units
from ..angles import beside
from ..choices import Picks
from ..errors import ScanError, library, reading
from ..scan import Angles, Scan
from .mapped import mapped_frames


def read(path: Path, picks: Picks) -> Scan:
    reader = library("rsciio.digitalmicrograph", "rosettasciio", path)
    with reading(path):
        images = reader.file_reader(str(path), lazy=True)
        stacks = [image for image in images if image["data"].ndim > 2] or images
        if not stacks:
            raise ScanError(f"{path.name} holds no image.")
        entries = tuple(map(str, range(len(stacks))))
        entry, notes = picks.one_of(entries, path)
        image = stacks[int(entry)]
        tags = image["original_metadata"]["ImageList"]["TagGroup0"]
        stored = tags["ImageData"]["Data"]
        dtype = image["data"].dtype.newbyteorder("<" if stored["endian"] == "little" else ">")
        frames = mapped_frames(path, stored["offset"], image["data"].shape, dtype)
        *_, down, across = image["axes"]
        is_stack = len(image["axes"]) == 3
        angles = _angles(image["axes"][0], tags, path) if is_stack else None
    unit = units.length_unit(across.get("units"))
    width, height = (float(f"{abs(axis['scale']):.6g}") for axis in (across, down))
    return Scan(
        frames,
        axes=("vrc",) if is_stack else ("vrc", "crv"),
        angles=angles or beside.of_file(path),
        pixel_size=width if unit else None,
        pixel_height=height if unit and is_stack and down.get("units") == across["units"] else None,
        unit=unit,
        notes=notes,
        entries=entries if len(entries) > 1 else (),
    )


def _angles(axis: dict[str, Any], tags: dict[str, Any], path: Path) -> Angles | None:
    """The list that Gatan's tomography package keeps, since steps may be uneven; else the axis's scale."""
    listed = tags
    for key in ("ImageTags", "Meta Data", "Dimension info", "2"):
        listed = listed.get(key) or {}
    unit, keys = units.angle_unit(str(listed.get("Label"))), list(map(str, range(axis["size"])))
    if unit and set(keys) <= set(listed.get("Data") or ()):
        return Angles(np.array([listed["Data"][key] for key in keys], float), unit, path.name)
    if unit := units.angle_unit(axis.get("units")):
        return Angles(axis["offset"] + axis["scale"] * np.arange(axis["size"]), unit, path.name)
    return None
