"""The formats in which a scan can come.

A format is a line in `FORMATS` and a module with ``read(path, picks) -> Scan``, which is imported only when
a file needs it. One of frames has a module of its own name in `series/` as well.
"""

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
    "mrc": Format("MRC", "scan", "arrays.mrc", (".mrc", ".mrcs", ".st", ".ali", ".preali")),
    "gatan": Format("DM3, DM4", "scan", "arrays.gatan", (".dm3", ".dm4")),
    "zeiss": Format("TXRM", "scan", "scanners.zeiss", (".txrm",), (b"\xd0\xcf\x11\xe0",)),
    "matlab": Format("MATLAB", "scan", "arrays.matlab", (".mat",), (b"MATLAB",)),
    "npy": Format(".npy", "array", "arrays.npy", (".npy",), (b"\x93NUMPY",)),
    "mdoc": Format(".mdoc", "description", "arrays.mrc", (".mdoc",)),  # `finding` leads on to its stack
    "parameters": Format("parameter file", "description", "scanners", _PARAMETERS),
}
_BY_SUFFIX = {suffix: name for name, kind in FORMATS.items() for suffix in kind.suffixes}


def holding(*contents: Content) -> list[str]:
    return [name for name, kind in FORMATS.items() if kind.holds in contents]


def listed(*contents: Content) -> str:
    *firsts, last = (FORMATS[name].label for name in holding(*contents))
    return f"{', '.join(firsts)} or {last}"


def by_suffix(path: Path) -> str | None:
    return _BY_SUFFIX.get(path.suffix.lower())


def by_signature(path: Path) -> str | None:
    with reading(path), path.open("rb") as file:
        start = file.read(8)
    return next((name for name, kind in FORMATS.items() if start.startswith(kind.signatures)), None)


def of(path: Path) -> str | None:
    return by_signature(path) or by_suffix(path)
