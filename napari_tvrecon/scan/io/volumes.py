"""Exporting a volume, in the format that its file's name asks for."""

import json
import warnings
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...common import checks, units
from .atomic import OutputError, atomic_write
from .paths import StrPath, expanded

SUFFIXES = (".tif", ".tiff", ".mrc", ".npy")
_ASCII_UNITS = {None: "pixel", "µm": "um", "Å": "\\u00C5"}


def save_volume(
    path: StrPath,
    volume: ArrayLike,
    *,
    voxel_size: float | Sequence[float] = 1,
    unit: str | None = None,
    overwrite: bool = False,
    inputs: Iterable[Path] = (),
) -> None:
    """Write a volume as ImageJ TIFF, MRC or ``.npy``. The file appears whole or not at all.

    Parameters
    ----------
    path : str or path
        Its ending picks the format. TIFF and MRC hold float32 and the voxel size.
    volume : array_like
        (z, y, x) or (y, x), or a time series (t, z, y, x).
    voxel_size : float or sequence of float, optional
        One length, or one per axis.
    unit : {"m", "cm", "mm", "um", "nm", "A"}, optional
        That of `voxel_size`. The default is pixels.
    overwrite : bool, optional
        Whether a file that exists may be replaced.
    inputs : iterable of Path, optional
        Files that are never replaced, even with `overwrite`.

    Examples
    --------
    >>> import napari_tvrecon as tv
    >>> tv.save_volume("head.tif", tv.shepp_logan((8, 32, 32)), voxel_size=0.5, unit="mm")
    """
    file, values = expanded(path), checks.floats("The volume", volume)
    sides = checks.sizes(
        "voxel_size", voxel_size, len(checks.shape("The volume", values.shape, (2, 3, 4))[-3:])
    )
    unit = units.length_unit(unit) or unit
    suffix = file.suffix.lower()
    if suffix not in SUFFIXES:
        raise OutputError(
            f"{file.name} must end in one of {', '.join(SUFFIXES)}, to say which format to write."
        )
    with atomic_write(file, overwrite=overwrite, inputs=inputs) as temporary:
        if suffix == ".npy":
            with temporary.open("wb") as stream:
                np.save(stream, values)
        elif suffix == ".mrc":
            _write_mrc(temporary, values, sides, unit)
        else:
            write_tiff(temporary, values, sides, unit)


def _write_mrc(path: Path, volume: np.ndarray, sides: tuple[float, ...], unit: str | None) -> None:
    import mrcfile

    known = unit if unit in units.METRES else None
    with mrcfile.new(path, volume.astype(np.float32, copy=False)) as file:
        # The format counts in ångströms, and in the order x, y, z.
        file.voxel_size = tuple(units.convert(side, known, "Å") for side in (sides[0], *sides)[:-4:-1])


def write_tiff(path: Path, volume: np.ndarray, voxel_size: Sequence[float], unit: str | None) -> None:
    """As float32 slices that Fiji opens with the right voxel size."""
    import tifffile  # slow to import

    slices = np.asarray(volume, np.float32).reshape(*volume.shape[:-3], -1, *volume.shape[-2:])
    depth, height, width = (voxel_size[0], *voxel_size)[-3:]
    if not all(1e-9 <= side <= 1e9 for side in (height, width)):  # stored as ratios of 32-bit integers
        raise OutputError(f"A TIFF cannot state a voxel size of {width:g}. Use another unit, or write .npy.")
    calibration: dict[str, Any] = {"spacing": float(depth), "unit": _ASCII_UNITS.get(unit, unit)}
    options: dict[str, Any] = {"imagej": True, "metadata": {"axes": "TZYX"[-slices.ndim :], **calibration}}
    if slices.shape[:-2] == (1,):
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
