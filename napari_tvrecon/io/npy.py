"""NumPy's ``.npy`` files."""

from pathlib import Path

from numpy.lib import format as npy

from . import names
from .errors import reading
from .mapped import mapped_frames
from .scan import Scan


def read(path: Path) -> Scan:
    with reading(path), path.open("rb") as file:
        header = npy.read_array_header_1_0 if npy.read_magic(file) == (1, 0) else npy.read_array_header_2_0
        shape, is_fortran, dtype = header(file)
        frames = mapped_frames(path, file.tell(), shape, dtype, "F" if is_fortran else "C")
    return Scan(frames, angles=names.angle_file_in(path.parent, path.stem))
