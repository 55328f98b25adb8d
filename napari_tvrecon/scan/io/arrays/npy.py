"""NumPy's ``.npy`` files."""

from pathlib import Path

from numpy.lib import format as npy

from ..angles import beside
from ..choices import Picks
from ..errors import reading
from ..frames import Frames
from ..scan import Scan
from .mapped import mapped_frames


def read(path: Path, picks: Picks) -> Scan:
    return Scan(frames(path), angles=beside.of_file(path))


def frames(path: Path) -> Frames:
    with reading(path), path.open("rb") as file:
        header = npy.read_array_header_1_0 if npy.read_magic(file) == (1, 0) else npy.read_array_header_2_0
        shape, is_fortran, dtype = header(file)
        return mapped_frames(path, file.tell(), shape, dtype, "F" if is_fortran else "C")
