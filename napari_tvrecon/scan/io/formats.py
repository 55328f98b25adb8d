"""The formats in which a scan can come.

A format is a line in `FORMATS` and a module with ``read(path, picks) -> Scan``, which is imported only when
a file needs it. One of frames has a module of its own name in `series/` as well.
"""

from contextlib import suppress
from importlib import import_module
from pathlib import Path
from typing import Literal, NamedTuple

from .choices import Picks
from .errors import reading
from .scan import Scan

# A scan needs no other file. An array may as well be a plain image. A description lies beside its data.
Content = Literal["scan", "frames", "array", "description"]


class Format(NamedTuple):
    label: str
    holds: Content
    reader: str
    suffixes: tuple[str, ...]
    signatures: tuple[bytes, ...] = ()  # how its files begin, which counts for more than their names

    def read(self, path: Path, picks: Picks) -> Scan:
        return import_module(f".{self.reader}", __package__).read(path, picks)


_HDF5 = (".h5", ".hdf5", ".hdf", ".he5", ".nxs", ".nx", ".nx5", ".nexus")
_PARAMETERS = (".xtekct", ".xtekhelixct", ".pca", ".log", ".txt", ".xml")

FORMATS = {
    "hdf5": Format("HDF5, NeXus", "scan", "arrays.hdf5_layouts", _HDF5, (b"\x89HDF",)),
    "tiff": Format("TIFF", "frames", "series.folder", (".tif", ".tiff"), (b"II*\0", b"MM\0*")),
    "fits": Format("FITS", "frames", "series.folder", (".fits", ".fit", ".fts"), (b"SIMPLE  ",)),
    "edf": Format("EDF", "frames", "series.folder", (".edf",)),
    "png": Format("PNG", "frames", "series.folder", (".png",), (b"\x89PNG",)),
    "picture": Format("JPEG, BMP", "frames", "series.folder", (".jpg", ".jpeg", ".bmp"), (b"\xff\xd8\xff",)),
    "dicom": Format("DICOM", "frames", "series.folder", (".dcm", ".dicom", ".ima")),
    "raw": Format("raw", "frames", "series.folder", (".raw", ".bin", ".img", ".dat")),
    "mrc": Format("MRC", "scan", "arrays.mrc", (".mrc", ".mrcs", ".st", ".ali", ".preali")),
    "gatan": Format("DM3, DM4", "scan", "arrays.gatan", (".dm3", ".dm4")),
    "zeiss": Format("TXRM", "scan", "scanners.zeiss", (".txrm",), (b"\xd0\xcf\x11\xe0",)),
    "matlab": Format("MATLAB", "scan", "arrays.matlab", (".mat",), (b"MATLAB",)),
    "npy": Format(".npy", "array", "arrays.npy", (".npy",), (b"\x93NUMPY",)),
    "mdoc": Format(".mdoc", "description", "arrays.mrc", (".mdoc",)),  # `finding` leads on to its stack
    "parameters": Format("parameter file", "description", "scanners", _PARAMETERS),
}
_BY_SUFFIX = {suffix: name for name, kind in FORMATS.items() for suffix in kind.suffixes}
# Files of these formats that lie with a scan in another are pictures of it, or a program's own notes.
LAST_CHOICES = ("png", "picture", "raw")


def holding(*contents: Content) -> list[str]:
    return [name for name, kind in FORMATS.items() if kind.holds in contents]


def listed(*contents: Content) -> str:
    *firsts, last = (FORMATS[name].label for name in holding(*contents))
    return f"{', '.join(firsts)} or {last}"


def by_suffix(path: Path) -> str | None:
    """DICOM files often have none, or end in a number, so only those are looked into."""
    if not path.suffix.strip(".0123456789") and path.name.upper() != "DICOMDIR" and path.is_file():
        with suppress(OSError), path.open("rb") as file:
            return "dicom" if file.read(132)[128:] == b"DICM" else None
    return _BY_SUFFIX.get(path.suffix.lower())


def by_signature(path: Path) -> str | None:
    with reading(path), path.open("rb") as file:
        start = file.read(8)
    return next((name for name, kind in FORMATS.items() if start.startswith(kind.signatures)), None)


def of(path: Path) -> str | None:
    named = by_suffix(path)
    # Any bytes may stand at the start of a DICOM file.
    return named if named == "dicom" else by_signature(path) or named
