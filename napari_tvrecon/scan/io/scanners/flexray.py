"""FleX-ray and other scanners run by Acquila: settings files, ``scan_000000.tif``, ``io…`` and ``di…``."""

import re

import numpy as np

from .description import Description
from .parameters import Parameters

NAME = "a FleX-ray settings file"
FILE, MARKS = r"(scan[ _]settings|data[ _]settings[ _]xre)\.\w+", None

_COUNT = ("# projections", "total projections", "number projections")


def prefixes(file: Parameters) -> list[str]:
    return ["scan_"]


def describe(file: Parameters) -> Description:
    # The type of scan may stand on the line after its key.
    scan_type = re.search(r"scan\s*type\s*[:=]\s*(.*)", file.content, re.IGNORECASE)
    for kind, words in (("helical", "helic|spiral"), ("tiled", "tile|mosaic"), ("multi-position", "stack")):
        if scan_type and re.search(words, scan_type[1], re.IGNORECASE):
            raise file.unsupported(kind)
    # The other file, "scan settings.txt", has no sections, and its voxel size is in µm.
    is_xre = "xre" in file.path.stem.lower()
    section = "CT-parameters IN:" * is_xre
    origin, screen = file.distances(f"{section}SOD", f"{section}SDD")
    if file.text(pixel := f"{section}Pixel size" if is_xre else "Binned pixel size"):
        width = file.positive(pixel)
    else:
        width = file.positive(f"{section}Voxel size") / (1 if is_xre else 1000) * screen / origin
    first, last = file.number(f"{section}Start angle"), file.number(f"{section}Last angle")
    flats_before = file.optional("# pre flat fields")
    counted_by = next(filter(file.text, _COUNT), None if is_xre else _COUNT[0])
    return Description(
        np.linspace(first, last, file.count(counted_by) if counted_by else 2),
        counted_by,
        width,
        (origin, screen),
        is_range=True,
        is_corrected=False,
        center=file.optional(f"{section}COR") or None,
        center_row=file.optional(f"{section}VC") or None,
        flats_before=None if flats_before is None else int(flats_before),
    )
