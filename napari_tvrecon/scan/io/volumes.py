"""Exporting a volume, in the format that its file's name asks for."""

from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from ...common import checks, units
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
    """Write a volume as ImageJ TIFF, MRC or ``.npy``. The file appears whole or not at all.

    Parameters
    ----------
    path : str or path
        Its ending picks the format. TIFF and MRC hold float32 and the voxel size.
    volume : array_like
        (z, y, x) or (y, x).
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
