"""EDF, the ESRF's format for detector images."""

import logging
from collections.abc import Generator
from pathlib import Path

import numpy as np
from fabio.edfimage import EdfImage

from ..choices import Picks
from ..errors import ScanError, damaged, require_bytes
from .stack import Image

# fabio logs what we raise, and Python prints a record that no handler takes.
logging.getLogger("fabio").addHandler(logging.NullHandler())


def images(path: Path, picks: Picks) -> list[Image]:
    found = []
    with EdfImage().read(str(path)) as file:
        if file.incomplete_file or not file.nframes:
            raise damaged(path, "it ends within an image")
        for page, frame in enumerate(file.frames()):
            if len(frame.shape) != 2:
                raise ScanError(f"{path.name} holds no 2D image.")
            header = {key.lower(): text.lower() for key, text in frame.header.items()}
            dtype = frame.dtype.newbyteorder("<" if "low" in header.get("byteorder", "") else ">")
            is_plain = (
                header.get("compression", "none").startswith("no") and "edf_binaryfilename" not in header
            )
            if is_plain:
                require_bytes(path, frame.start + frame.shape[0] * frame.shape[1] * dtype.itemsize)
            found.append(Image(path, page, frame.shape, dtype, frame.start if is_plain else None))
    return found


def unpack(path: Path, images: list[Image]) -> Generator[np.ndarray, None, None]:
    with EdfImage().read(str(path)) as file:
        yield from (file.get_frame(image.page).data for image in images)
