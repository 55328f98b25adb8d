"""Frames without a header that we could read, whose shape and type the user gives."""

import math
from collections.abc import Generator
from dataclasses import replace
from pathlib import Path

import numpy as np

from ....common.notes import Note
from ..choices import Picks
from ..errors import ChoiceError, sides
from ..scan import Scan
from .stack import Image

_SMOOTHER = 2  # times; a wrong shape or byte order makes noise of any picture


def images(path: Path, picks: Picks) -> list[Image]:
    size = path.stat().st_size
    if picks.raw_shape is None or picks.raw_type is None or len(picks.raw_shape) not in (2, 3):
        raise _question(f"{path.name} holds {size} bytes, and does not say what they are.")
    shape, header = picks.raw_shape[-2:], picks.raw_header or 0
    dtype = np.dtype(picks.raw_type.removesuffix("be")).newbyteorder(">" if "be" in picks.raw_type else "<")
    frame = math.prod(shape) * dtype.itemsize
    if min(shape) < 1 or size < header + frame or (size - header) % frame:
        hint = f" A header of {size % frame} bytes would fit." if 0 < frame < size else ""
        raise _question(
            f"The {size - header} bytes of {path.name} are no whole number of frames of {sides(shape)} "
            f"{picks.raw_type}.{hint}"
        )
    return [Image(path, page, shape, dtype, start) for page, start in enumerate(range(header, size, frame))]


def unpack(path: Path, images: list[Image]) -> Generator[np.ndarray, None, None]:
    yield from ()  # all are read in place


def described(scan: Scan, paths: list[Path]) -> Scan:
    """The size of a file cannot tell rows from columns, nor one order of bytes from the other."""
    middle = scan.frames.shape[0] // 2
    frame = scan.frames.read(slice(middle, middle + 1))[0]
    for other, doubt, setting in (
        (frame.reshape(frame.shape[::-1]), "with rows and columns swapped", "raw_shape"),
        (frame.byteswap(), "in the other order of bytes", "raw_type"),
    ):
        if _SMOOTHER * _roughness(other) < _roughness(frame):
            note = Note(f"The frames look far more like pictures {doubt} (`{setting}`).", "warning", setting)
            return replace(scan, notes=(*scan.notes, note))
    return scan


def _roughness(frame: np.ndarray) -> float:
    """The mean step from row to row, against the spread of the values. Wrong bytes make any float."""
    with np.errstate(all="ignore"):
        values = np.nan_to_num(frame.astype(float), posinf=0, neginf=0)
        values = values.clip(*np.percentile(values, (1, 99)))
        steps = np.abs(np.diff(values, axis=0)).sum()
        return float(steps / np.abs(values - np.median(values)).sum()) if len(frame) > 1 else math.nan


def _question(text: str) -> ChoiceError:
    remedy = (
        "Give a frame's rows and columns (`raw_shape`), its type (`raw_type`) and any header (`raw_header`)."
    )
    return ChoiceError(text, remedy, "raw", {})
