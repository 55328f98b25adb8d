"""Volumes as TIFF that Fiji opens with the right voxel size."""

import json
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import tifffile

from .atomic import OutputError

_ASCII_UNITS = {None: "pixel", "µm": "um", "Å": "\\u00C5"}


def write_tiff(path: Path, volume: np.ndarray, voxel_size: Sequence[float], unit: str | None) -> None:
    """Write a 2D or 3D volume as float32 slices."""
    slices = np.asarray(volume, np.float32).reshape(-1, *volume.shape[-2:])
    depth, height, width = (voxel_size[0], *voxel_size)[-3:]
    if not all(1e-9 <= side <= 1e9 for side in (height, width)):  # stored as ratios of 32-bit integers
        raise OutputError(f"A TIFF cannot state a voxel size of {width:g}. Use another unit, or write .npy.")
    calibration: dict[str, Any] = {"spacing": float(depth), "unit": _ASCII_UNITS.get(unit, unit)}
    options: dict[str, Any] = {"imagej": True, "metadata": {"axes": "ZYX", **calibration}}
    if len(slices) == 1:
        # ImageJ's description cannot state an axis of length 1. tifffile reads the first of two
        # descriptions, and ImageJ the last.
        imagej = tifffile.imagej_description(slices.shape, axes="ZYX", **calibration)
        options = {
            "description": json.dumps({"shape": volume.shape}),
            "metadata": None,
            "extratags": [("ImageDescription", "s", 0, imagej, True)],
            "resolutionunit": "NONE",
        }
    with warnings.catch_warnings():
        # Past 4 GB only the first slice gets a header, which is how ImageJ itself writes such files.
        warnings.filterwarnings("ignore", ".*truncating ImageJ file")
        tifffile.imwrite(
            path, slices, photometric="minisblack", resolution=(1 / width, 1 / height), **options
        )
