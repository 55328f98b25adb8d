"""PNG frames of 8 or 16 bits, as optical projection tomography and home-built scanners save them."""

from collections.abc import Generator
from pathlib import Path

import imagecodecs
import numpy as np
import PIL.Image

from ..choices import Picks
from .stack import Image

_BIT_DEPTH = 24  # the byte of the file that states it


def images(path: Path, picks: Picks) -> list[Image]:
    with PIL.Image.open(path, formats=["PNG"]) as picture:
        shape, is_grey = picture.size[::-1], picture.mode not in ("RGB", "RGBA", "P")
    with path.open("rb") as file:
        dtype = np.dtype(np.uint16 if file.read(_BIT_DEPTH + 1)[-1] == 16 else np.uint8)
    if not is_grey and picks.channel is None:
        colours = _pixels(path)[..., :3]
        is_grey = bool((colours == colours[..., :1]).all())  # many programs save grey as three equal colours
    return [Image(path, 0, shape, dtype, sample=0 if is_grey else picks.index("channel", 3, path))]


def unpack(path: Path, images: list[Image]) -> Generator[np.ndarray, None, None]:
    yield from (_pixels(path)[..., image.sample] for image in images)


def _pixels(path: Path) -> np.ndarray:
    """As (row, column, sample). Pillow would cut colours of 16 bits to 8."""
    return np.atleast_3d(imagecodecs.png_decode(path.read_bytes()))
