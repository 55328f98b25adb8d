"""MRC tilt series, with their angles in a ``.tlt`` or ``.rawtlt`` file."""

import warnings
from pathlib import Path

import mrcfile
import numpy as np
from mrcfile import utils

from . import names
from .errors import reading
from .mapped import mapped_frames
from .scan import Scan

_IMOD_STAMP = 1146047817
_IMOD_FIELDS = 152  # the byte at which IMOD keeps its stamp and flags


def read(path: Path) -> Scan:
    # Microscopes often leave out the format's marks, which mrcfile then warns of.
    with reading(path), warnings.catch_warnings(action="ignore"):
        with mrcfile.open(path, header_only=True, permissive=True) as file:
            header = file.header
            spacing = float(str(file.voxel_size.x))
        shape = (int(header.nz), int(header.ny), int(header.nx))
        dtype = utils.data_dtype_from_header(header)
        stamp, flags = np.frombuffer(header.tobytes(), header.nx.dtype, 2, _IMOD_FIELDS)
        if dtype == np.int8 and stamp == _IMOD_STAMP and not flags & 1:
            dtype = np.dtype(np.uint8)  # IMOD's bytes are unsigned unless it says otherwise
        frames = mapped_frames(path, header.nbytes + int(header.nsymbt), shape, dtype)
    calibrated = 0 < spacing < np.inf and spacing != 1
    return Scan(
        frames,
        axes=("vrc",),
        angles=names.angle_file_in(path.parent, path.stem),
        pixel_size=spacing if calibrated else None,
        unit="Å" if calibrated else None,
    )
