"""NIfTI-1, placed like the DICOM series of the same volume."""

import gzip
from pathlib import Path

import nibabel
import numpy as np

from ....common import units
from .stored import Stored


def write(path: Path, stored: Stored) -> None:
    values = stored.whole()
    values = (values[None] if values.ndim == 2 else values).T  # x runs fastest in both
    # DICOM's x and y run against NIfTI's. Negating both is half a turn, and no mirroring.
    steps = np.array(stored.sides_in("mm")[::-1]) * (-1, -1, 1)
    affine = nibabel.affines.from_matvec(np.diag(steps), -steps * (np.array(values.shape[:3]) - 1) / 2)
    image = nibabel.Nifti1Image(values, affine)
    image.set_qform(affine, "scanner")
    image.set_sform(affine, "scanner")
    image.header.set_xyzt_units("mm" if stored.unit in units.METRES else "unknown")
    if stored.line is not None:
        image.header.set_slope_inter(stored.line[1], stored.line[0])
    is_packed = stored.name.lower().endswith(".gz")
    with gzip.open(path, "wb", compresslevel=1) if is_packed else path.open("wb") as stream:
        image.to_file_map({"image": nibabel.FileHolder(fileobj=stream)})
