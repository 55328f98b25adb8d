"""Choosing the reader for a path. Each format's library is imported only when a file needs it."""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from . import names
from .errors import ScanError, reading, some
from .frames import Frames
from .paths import StrPath, expanded
from .picking import Arrays, pick
from .scan import Scan, Source

SUFFIXES = {
    "hdf5": (".h5", ".hdf5", ".hdf", ".he5", ".nxs", ".nx", ".nx5", ".nexus"),
    "matlab": (".mat",),
    "mrc": (".mrc", ".mrcs", ".st", ".ali", ".preali"),
    "tiff": (".tif", ".tiff"),
    "npy": (".npy",),
}
_SIGNATURES = {
    b"\x89HDF": "hdf5",
    b"MATLAB": "matlab",
    b"II*\0": "tiff",
    b"MM\0*": "tiff",
    b"\x93NUMPY": "npy",
}


def read_scan(
    path: StrPath | Sequence[StrPath],
    *,
    data: str | None = None,
    angle_array: str | None = None,
    flats: StrPath | None = None,
    darks: StrPath | None = None,
) -> Scan:
    """Open a file, a folder or a list of TIFF frames. Only headers are read; the frames stay on disk.

    `data` and `angle_array` name arrays in an HDF5 or MATLAB file. `flats` and `darks` do too, or give the
    path of another file or folder.
    """
    paths = _paths(path)
    with _opened(paths, data) as (scan, arrays):
        if arrays is None and (data or angle_array):
            raise _no_arrays(paths[0])
        if arrays is not None and angle_array:
            scan = _with_choice(scan, "angles", arrays.angles(arrays.require(angle_array)))
        files = [*paths, *scan.files]
        if isinstance(scan.angles, Path):
            files.append(scan.angles)
        if flats is not None:
            flats, frames = _references(os.fspath(flats), "flats", arrays, files)
            scan = _with_choice(scan, "flats", frames)
        if darks is not None:
            darks, frames = _references(os.fspath(darks), "darks", arrays, files)
            scan = _with_choice(scan, "darks", frames)
    source = Source(
        str(paths[0]) if len(paths) == 1 else tuple(map(str, paths)), data, angle_array, flats, darks
    )
    name = paths[0].parent.name if len(paths) > 1 else paths[0].name if paths[0].is_dir() else paths[0].stem
    return replace(scan, name=name, source=source, files=tuple(dict.fromkeys(files)))


def looks_like_scan(path: StrPath | Sequence[StrPath]) -> bool:
    """Whether to offer to open this, judging by names alone.

    TIFF and NumPy files are mostly ordinary images, so they count only if named as a sinogram or if flats,
    darks or angles lie beside them.
    """
    try:
        paths = _paths(path)
    except ScanError:
        return False
    if len(paths) > 1 or paths[0].is_dir():
        from . import folder

        listing = (
            folder.list_files(paths, paths[0].parent) if len(paths) > 1 else folder.list_folder(paths[0])
        )
        if listing.projections and not _scan_files(paths[0]):
            return bool(listing.flats or listing.darks or listing.angles)
        return len(_scan_files(paths[0])) == 1
    kind = _format_by_suffix(paths[0])
    if kind in ("tiff", "npy"):
        return "sino" in paths[0].stem.lower() or bool(names.angle_file_in(paths[0].parent, paths[0].stem))
    return kind is not None


def list_arrays(source: Source) -> dict[str, tuple[int, ...]]:
    """The names and shapes of the arrays that a scan could be picked from."""
    paths = _paths(source.path)
    with _opened(paths, source.data) as (_, arrays):
        if arrays is None:
            raise _no_arrays(paths[0])
        return arrays.shapes


def _with_choice(scan: Scan, kind: str, chosen: Any) -> Scan:
    """The user's flats, darks or angles in place of those that were found, and of the note on those."""
    notes = tuple(note for note in scan.notes if not note.startswith(f"The {kind} are "))
    return replace(scan, notes=notes, **{kind: chosen})


def _no_arrays(path: Path) -> ScanError:
    return ScanError(f"{path.name} has no named arrays to pick from; HDF5 and MATLAB files do.")


def _paths(path: StrPath | Sequence[StrPath]) -> list[Path]:
    given = [path] if isinstance(path, str | os.PathLike) else path
    paths = [Path(os.path.abspath(expanded(entry))) for entry in given]  # noqa: PTH100  (keeps links)
    for entry in paths:
        if not entry.exists():
            raise ScanError(f"{entry} does not exist. Check the name.")
    if not paths:
        raise ScanError("No file was given.")
    return paths


@contextmanager
def _opened(paths: list[Path], data: str | None) -> Iterator[tuple[Scan, Arrays | None]]:
    """The scan, and the file's named arrays if its format has them."""
    path = paths[0]
    kind = "tiff" if len(paths) > 1 else "folder" if path.is_dir() else _format(path)
    if kind == "hdf5":
        from . import data_exchange, hdf5, nexus

        with hdf5.open_file(path) as file:
            if data_exchange.matches(file) and (data is None or data.strip("/") == "exchange/data"):
                scan = data_exchange.read(file)
            elif detectors := [
                name
                for name in nexus.detectors(file)
                if data is None or f"{name}/data" == "/" + data.strip("/")
            ]:
                scan = nexus.read(file, detectors)
            else:
                scan = pick(hdf5.Hdf5Arrays(file), data)
            yield scan, hdf5.Hdf5Arrays(file)
    elif kind == "matlab":
        from . import matlab

        variables = matlab.MatlabArrays(path)
        yield matlab.read(variables, data), variables
    elif kind == "mrc":
        from . import mrc

        yield mrc.read(path), None
    elif kind == "npy":
        from . import npy

        yield npy.read(path), None
    else:
        from . import folder

        if kind == "folder":
            listing = folder.list_folder(path)
        else:
            listing = folder.list_files(paths, path.parent) if len(paths) > 1 else folder.list_stack(path)
        inside = _scan_files(path)
        if len(inside) == 1 and len(listing.projections) < 3:
            with _opened(inside, data) as (scan, arrays):
                yield replace(scan, files=(*inside, *scan.files)), arrays
        elif len(inside) > 1 and len(listing.projections) < 3:
            raise ScanError(f"{path} holds several scans. Pick one: {some([file.name for file in inside])}.")
        elif listing.projections:
            yield folder.read(listing), None
        else:
            raise ScanError(
                f"{path} is empty, or holds no TIFF frames and no scan file. Pick another folder."
            )


def _references(given: str, kind: str, arrays: Arrays | None, files: list[Path]) -> tuple[str, Frames]:
    """The flats or darks that the user named, and their name in full. Their files are added to `files`."""
    if arrays is not None and (arrays.find(given) or not expanded(given).exists()):
        return given, arrays.frames(arrays.require(given))
    (path,) = _paths(given)
    if path.is_dir():
        from . import folder

        frames, paths = folder.read_references(path)
        files.extend(paths)
        return str(path), frames
    other = read_scan(path)
    files.extend(other.files)
    return str(path), getattr(other, kind) or other.frames


def _scan_files(folder: Path) -> list[Path]:
    """The files in a folder that are whole scans. A NeXus file outranks the HDF5 files that it links to."""
    found = [path for path in names.entries(folder) if _format_by_suffix(path) in ("hdf5", "matlab", "mrc")]
    return [path for path in found if path.suffix.lower().startswith(".n")] or found


def _format_by_suffix(path: Path) -> str | None:
    return next((kind for kind, suffixes in SUFFIXES.items() if path.suffix.lower() in suffixes), None)


def _format(path: Path) -> str:
    with reading(path):
        if not path.is_file() or not path.stat().st_size:
            raise ScanError(f"{path.name} is empty. Copy or export it again.")
        with path.open("rb") as file:
            start = file.read(8)
    kind = next(
        (kind for mark, kind in _SIGNATURES.items() if start.startswith(mark)), _format_by_suffix(path)
    )
    if kind is None:
        raise ScanError(
            f"{path.name} is in no format that can be read. Give HDF5, NeXus, TIFF, MRC, MATLAB or .npy."
        )
    return kind
