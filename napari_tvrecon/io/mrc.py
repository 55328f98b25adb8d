"""MRC tilt series, with their angles in a ``.tlt`` or ``.rawtlt`` file."""

import warnings
from pathlib import Path

import mrcfile
import numpy as np
from mrcfile import utils

from . import calibration, names
from .errors import reading
from .frames import Frames
from .mapped import mapped_frames
from .scan import Scan

_IMOD_STAMP = 1146047817
_IMOD_FIELDS = 152  # the byte at which IMOD keeps its stamp and flags


def read(path: Path) -> Scan:
    frames, (voxel_size, unit) = open_stack(path)
    return Scan(
        frames,
        axes=("vrc",),
        angles=names.angle_file_in(path.parent, path.stem),
        pixel_size=voxel_size[-1] if unit else None,
        unit=unit,
    )


def open_stack(path: Path) -> tuple[Frames, calibration.Calibration]:
    # Microscopes often leave out the format's marks, which mrcfile then warns of.
    with reading(path), warnings.catch_warnings(action="ignore"):
        with mrcfile.open(path, header_only=True, permissive=True) as file:
            header, stated = file.header, calibration.of_mrc(file)
        shape = (int(header.nz), int(header.ny), int(header.nx))
        dtype = utils.data_dtype_from_header(header)
        stamp, flags = np.frombuffer(header.tobytes(), header.nx.dtype, 2, _IMOD_FIELDS)
        if dtype == np.int8 and stamp == _IMOD_STAMP and not flags & 1:
            dtype = np.dtype(np.uint8)  # IMOD's bytes are unsigned unless it says otherwise
        return mapped_frames(path, header.nbytes + int(header.nsymbt), shape, dtype), stated
