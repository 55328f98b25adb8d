"""SerialEM's ``.mdoc``: a block of keys for each image of a stack, in the order in which they were taken."""

import re
from pathlib import Path

import numpy as np

from ..errors import ScanError
from ..scan import Angles
from ..text import NUMBER, value

_BLOCK = re.compile(r"\[\s*ZValue\s*=\s*(\d+)\s*\]", re.IGNORECASE)


def matches(text: str) -> bool:
    return bool(_BLOCK.search(text))


def angles(text: str, path: Path) -> Angles:
    if re.search(r"PieceCoordinates\s*=", text, re.IGNORECASE):
        raise ScanError(f"{path.name} describes a tiled series (a montage). Blend its pieces first.")
    _, *parts = _BLOCK.split(text)
    by_image = {}
    for image, block in zip(parts[::2], parts[1::2], strict=True):
        if (angle := number(block, "TiltAngle")) is None:
            raise ScanError(f"{path.name} has no TiltAngle for ZValue {image}. Is it cut short?")
        by_image[int(image)] = angle
    return Angles(np.array([by_image[image] for image in sorted(by_image)]), "deg", path.name)


def number(text: str, key: str) -> float | None:
    """The first value of a key, which may stand in a title."""
    found = re.search(rf'\b{key}\s*=\s*"?({NUMBER})', text, re.IGNORECASE)
    return value(found[1]) if found else None
