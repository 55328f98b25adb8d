"""Exporting a volume, in the format that its name asks for.

A format is a line in `FORMATS` and a function that takes a path and a `Stored` volume. Its module is imported
only when it is needed.
"""

import math
import os
from collections.abc import Iterable, Sequence
from importlib import import_module
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ....common import checks, units
from ....common.notes import Note
from ....settings import ValueSettings
from ..atomic import OutputError, atomic_folder, atomic_write, check_folder, check_output
from ..paths import StrPath, expanded
from .stored import Stored, slice_pattern


class Format(NamedTuple):
    label: str
    writer: str
    dtypes: tuple[str, ...] = ("float32", "uint16", "uint8")  # the default first
    slices: str | None = None  # the suffix of its files, if it is a folder with one for each slice


_TIFF, _NIFTI = Format("TIFF", "tiff.write"), Format("NIfTI", "nifti.write")
FORMATS = {
    ".tif": _TIFF,
    ".tiff": _TIFF,
    ".mrc": Format("MRC", "arrays.write_mrc", ("float32", "uint16")),  # its bytes are signed
    ".npy": Format(".npy", "arrays.write_npy", ("float32",)),  # it has no place for a scale
    ".nii": _NIFTI,
    ".nii.gz": _NIFTI,
    ".dcm": Format("DICOM", "dicom.write", ("uint16",), ".dcm"),
}
SUFFIXES = tuple(FORMATS)
_SLICES = Format("TIFF", "tiff.write_slices", slices=".tif")


class Destination:
    """Where a volume goes, and as what. Making one refuses a name or a type that cannot be written."""

    def __init__(self, name: StrPath, values: ValueSettings | None = None) -> None:
        self.path, self.values = expanded(name), values or ValueSettings()
        named = next((FORMATS[end] for end in SUFFIXES if self.path.name.lower().endswith(end)), None)
        if (os.fspath(name).endswith(("/", os.sep)) or self.path.is_dir()) and not (named and named.slices):
            named = _SLICES
        if named is None:
            raise OutputError(
                f"{self.path.name} must end in .tif, .mrc, .nii, .nii.gz, .dcm or .npy, in a slash for a "
                "folder of TIFF slices, or in .tvrun for a run file."
            )
        self.format, self.dtype = named, self.values.dtype or named.dtypes[0]
        if self.dtype not in named.dtypes:
            raise OutputError(
                f"{named.label} is written as {' or '.join(named.dtypes)} (`dtype`). "
                f"For {self.dtype}, write TIFF or NIfTI."
            )
        if self.values.range is not None and self.dtype == "float32":
            raise OutputError('`range` is for whole numbers. Choose their type too (`dtype="uint16"`).')

    def check(self, *, overwrite: bool, inputs: Iterable[Path] = (), shape: Sequence[int] = (0,)) -> None:
        """Raise now whatever writing a volume of this shape would."""
        if len(shape) > 3 and self.format is FORMATS[".dcm"]:
            raise OutputError("A DICOM series holds one time point. Write a time series as TIFF or NIfTI.")
        size = math.prod(shape) * np.dtype(self.dtype).itemsize
        if self.format.slices:
            check_folder(self.path, slice_pattern(self.format.slices), overwrite, inputs, size)
        else:
            check_output(self.path, overwrite=overwrite, inputs=inputs, size=size)

    def write(
        self,
        volume: Any,
        voxel_size: Sequence[float],
        unit: str | None,
        *,
        overwrite: bool = False,
        inputs: Iterable[Path] = (),
    ) -> Note | None:
        """`volume` may stay on disk, and may have time as a first of four axes. The note is on its scale."""
        inputs = tuple(inputs)
        self.check(overwrite=overwrite, inputs=inputs, shape=volume.shape)
        module, function = self.format.writer.split(".")
        writer = getattr(import_module(f".{module}", __package__), function)
        with (
            atomic_folder(self.path, slice_pattern(self.format.slices), overwrite, inputs)
            if self.format.slices
            else atomic_write(self.path, overwrite=overwrite, inputs=inputs)
        ) as temporary:
            stored = Stored(volume, voxel_size, unit, self.path.name, self.dtype, self.values.range)
            writer(temporary, stored)
        return stored.note()


def save_volume(
    path: StrPath,
    volume: ArrayLike,
    *,
    voxel_size: float | Sequence[float] = 1,
    unit: str | None = None,
    dtype: Any = None,
    range: tuple[float, float] | None = None,
    overwrite: bool = False,
    inputs: Iterable[Path] = (),
) -> Note | None:
    """Write a volume as ImageJ TIFF, MRC, NIfTI, DICOM or ``.npy``. It appears whole or not at all.

    Parameters
    ----------
    path : str or path
        Its ending picks the format. A folder, or a name that ends in a slash, gets one TIFF a slice.
    volume : array_like
        (z, y, x) or (y, x), or a time series (t, z, y, x).
    voxel_size : float or sequence of float, optional
        One length, or one per axis.
    unit : {"m", "cm", "mm", "um", "nm", "A"}, optional
        That of `voxel_size`. The default is pixels.
    dtype : {"float32", "uint16", "uint8"}, optional
        Whole numbers are stored with their scale and offset.
    range : (float, float), optional
        The values that become 0 and the largest whole number. The default leaves out only outliers.
    overwrite : bool, optional
        Whether a file that exists may be replaced.
    inputs : iterable of Path, optional
        Files that are never replaced, even with `overwrite`.

    Returns
    -------
    note : str or None
        For whole numbers, their scale and the share of voxels that was clipped.

    Examples
    --------
    >>> import napari_tvrecon as tv
    >>> tv.save_volume("head.tif", tv.shepp_logan((8, 32, 32)), voxel_size=0.5, unit="mm")
    """
    values = checks.floats("The volume", volume)
    sides = checks.sizes(
        "voxel_size", voxel_size, len(checks.shape("The volume", values.shape, (2, 3, 4))[-3:])
    )
    destination = Destination(path, ValueSettings(dtype=dtype, range=range))
    return destination.write(
        values, sides, units.length_unit(unit) or unit, overwrite=overwrite, inputs=inputs
    )
