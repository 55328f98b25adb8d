"""Exporting a volume, in the format that its file's name asks for."""

from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from ...common import checks
from . import units
from .atomic import OutputError, atomic_write
from .paths import StrPath, expanded

SUFFIXES = (".tif", ".tiff", ".mrc", ".npy")


def save_volume(
    path: StrPath,
    volume: ArrayLike,
    *,
    voxel_size: float | Sequence[float] = 1,
    unit: str | None = None,
    overwrite: bool = False,
    inputs: Iterable[Path] = (),
) -> None:
    """Write a 2D or 3D volume as ImageJ TIFF, MRC or ``.npy``. The file appears whole or not at all.

    TIFF and MRC hold float32 and the voxel size, in `unit`: m, cm, mm, um, nm, A, or None for pixels.
    A file that exists is replaced only with `overwrite`, and never if it is one of `inputs`.
    """
    file, values = expanded(path), checks.floats("The volume", volume)
    sides = checks.sizes("voxel_size", voxel_size, len(checks.shape("The volume", values.shape)))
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
            from .imagej import write_tiff

            write_tiff(temporary, values, sides, unit)


def _write_mrc(path: Path, volume: np.ndarray, sides: tuple[float, ...], unit: str | None) -> None:
    import mrcfile

    known = unit if unit in units.METRES else None
    with mrcfile.new(path, volume.astype(np.float32, copy=False)) as file:
        # The format counts in ångströms, and in the order x, y, z.
        file.voxel_size = tuple(units.convert(side, known, "Å") for side in (sides[0], *sides)[:-4:-1])
