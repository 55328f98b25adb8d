"""TIFF that Fiji opens with the right voxel size and values."""

import json
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import tifffile

from ..atomic import OutputError
from .stored import Stored

_ASCII_UNITS = {None: "pixel", "µm": "um", "Å": "\\u00C5"}


def write(path: Path, stored: Stored) -> None:
    _write(path, stored.whole(), stored)


def write_slices(folder: Path, stored: Stored) -> None:
    for name, values in stored.slices(".tif"):
        _write(folder / name, values, stored)


def _write(path: Path, values: np.ndarray, stored: Stored) -> None:
    depth, height, width = stored.sides
    if not all(1e-9 <= side <= 1e9 for side in (height, width)):  # stored as ratios of 32-bit integers
        raise OutputError(f"A TIFF cannot state a voxel size of {width:g}. Use another unit, or write .npy.")
    calibration: dict[str, Any] = {"spacing": depth, "unit": _ASCII_UNITS.get(stored.unit, stored.unit)}
    if stored.line is not None:  # ImageJ's straight line, which it ignores without a unit
        calibration |= {"cf": 0, "c0": stored.line[0], "c1": stored.line[1], "vunit": "value"}
    axes = "TZYX"[-values.ndim :]
    options: dict[str, Any] = {"imagej": True, "metadata": {"axes": axes, **calibration}}
    if 1 in values.shape[:-2]:
        # ImageJ's description cannot state an axis of length 1. tifffile reads the first of two
        # descriptions, and ImageJ the last.
        imagej = tifffile.imagej_description(values.shape, axes=axes, **calibration)
        options = {
            "description": json.dumps({"shape": values.shape}),
            "metadata": None,
            "extratags": [("ImageDescription", "s", 0, imagej, True)],
            "resolutionunit": "NONE",
        }
    with warnings.catch_warnings():
        # Past 4 GB only the first slice gets a header, which is how ImageJ itself writes such files.
        warnings.filterwarnings("ignore", ".*truncating ImageJ file")
        tifffile.imwrite(
            path, values, photometric="minisblack", resolution=(1 / width, 1 / height), **options
        )
