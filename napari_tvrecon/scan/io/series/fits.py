"""FITS, the usual format of neutron imaging."""

import math
import warnings
from collections.abc import Generator, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from ..choices import Picks
from ..errors import ScanError, library, require_bytes, sides
from .stack import Image

_TYPES = {8: "u1", 16: ">i2", 32: ">i4", 64: ">i8", -32: ">f4", -64: ">f8"}  # by BITPIX


def images(path: Path, picks: Picks) -> list[Image]:
    with _first_array(path) as unit:
        header, is_packed, start = unit.header, hasattr(unit, "compressed_data"), unit.fileinfo()["datLoc"]
        *leading, height, width = unit.shape
    if sum(side > 1 for side in leading) > 1:
        raise ScanError(
            f"{path.name} has shape ({sides(unit.shape)}), so it has channels or time points. "
            "Save one series of images at a time."
        )
    dtype, count = np.dtype(_TYPES[header["BITPIX"]]), math.prod(leading)
    line = float(header.get("BZERO", 0)), float(header.get("BSCALE", 1))
    size = height * width * dtype.itemsize
    if not is_packed:
        require_bytes(path, start + count * size)
    offsets = [None if is_packed else start + page * size for page in range(count)]
    return [
        Image(path, page, (height, width), dtype, offset, None if line == (0, 1) else line)
        for page, offset in enumerate(offsets)
    ]


def unpack(path: Path, images: list[Image]) -> Generator[np.ndarray, None, None]:
    with _first_array(path) as unit:
        pages = unit.data.reshape(-1, *unit.shape[-2:])
    yield from (pages[image.page] for image in images)


@contextmanager
def _first_array(path: Path) -> Iterator[Any]:
    fits = library("astropy.io.fits", "astropy", path)
    # Cameras bend the standard's rules for headers, which astropy warns of.
    with warnings.catch_warnings(action="ignore"), fits.open(path, do_not_scale_image_data=True) as file:
        unit = next((unit for unit in file if unit.is_image and len(unit.shape) >= 2), None)
        if unit is None:
            raise ScanError(f"{path.name} holds no image.")
        yield unit
