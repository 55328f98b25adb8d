"""JPEG and BMP frames, as the cameras of school and optical rigs save them."""

from collections.abc import Generator
from dataclasses import replace
from pathlib import Path

import numpy as np
import PIL.Image
from PIL import ExifTags, ImageOps

from ....common.notes import Note
from ..choices import Picks
from ..scan import Scan
from .stack import Image

_FORMATS = ["JPEG", "BMP"]
_ON_ITS_SIDE = (5, 6, 7, 8)  # EXIF's orientations that swap rows and columns


def images(path: Path, picks: Picks) -> list[Image]:
    """Of a colour image, the brightness, unless a channel is picked."""
    with PIL.Image.open(path, formats=_FORMATS) as picture:
        is_turned = picture.getexif().get(ExifTags.Base.Orientation) in _ON_ITS_SIDE
        shape, is_grey = picture.size if is_turned else picture.size[::-1], picture.mode == "L"
    sample = None if is_grey or picks.channel is None else picks.index("channel", 3, path)
    return [Image(path, 0, shape, np.dtype(np.uint8), sample=sample)]


def unpack(path: Path, images: list[Image]) -> Generator[np.ndarray, None, None]:
    for image in images:
        with PIL.Image.open(path, formats=_FORMATS) as stored:
            picture = ImageOps.exif_transpose(stored)
        yield np.asarray(
            picture.convert("L") if image.sample is None else picture.convert("RGB").getchannel(image.sample)
        )


def described(scan: Scan, paths: list[Path]) -> Scan:
    text = "A camera bends the grey levels of such pictures, so those of the volume are only relative."
    return replace(scan, notes=(*scan.notes, Note(text)))
