"""Opening the scan at a path, with the flats, darks and angles that the user names."""

import os
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from ...common.notes import Note
from . import scanners
from .choices import Picks
from .errors import ScanError
from .finding import format_of, resolved, scan_in
from .frames import Frames
from .paths import StrPath, expanded
from .scan import Arrays, Scan, Source
from .series import folder


def read_scan(
    path: StrPath | Sequence[StrPath],
    *,
    data: str | None = None,
    angle_array: str | None = None,
    flats: StrPath | None = None,
    darks: StrPath | None = None,
    entry: str | None = None,
    channel: int | None = None,
    time_point: int | None = None,
    flip: bool = True,
    raw_shape: Sequence[int] | None = None,
    raw_type: Any = None,
    raw_header: int | None = None,
) -> Scan:
    """Open a scan. Only headers are read; the frames stay on disk.

    Parameters
    ----------
    path : str, path or sequence of them
        A file, a folder or a list of frames.
    data, angle_array : str, optional
        The names of the projections and of the angles in an HDF5 or MATLAB file.
    flats, darks : str or path, optional
        The name of an array in that file, or the path of another file or folder.
    entry : str, optional
        Which to take of a file that holds several scans.
    channel, time_point : int, optional
        Which to take, from 0, of a stack that has several.
    flip : bool, optional
        If False, frames are taken as stored even if the file says that its detector is flipped.
    raw_shape, raw_type, raw_header : optional
        For raw frames: (rows, columns), a type such as ``"uint16"``, and the bytes before a file's first.

    Returns
    -------
    scan : Scan
        The `frames`, `flats` and `darks`, with the `angles` and whatever else the file states.

    Examples
    --------
    >>> import napari_tvrecon as tv
    >>> np.save("views.npy", np.ones((90, 4, 64)))
    >>> tv.read_scan("views.npy").frames.shape
    (90, 4, 64)
    """
    paths = resolved(path)
    place = str(paths[0]) if len(paths) == 1 else tuple(map(str, paths))
    raw: dict[str, Any] = {"raw_shape": raw_shape, "raw_type": raw_type, "raw_header": raw_header}
    source = Source(place, data=data, angle_array=angle_array, flip=flip, **raw)
    # The reader checks these, since it can say what there is to pick.
    picked: dict[str, Any] = {"entry": entry, "channel": channel, "time_point": time_point}
    picks = replace(Picks.of(source), **picked)
    scan = _read(paths, picks)
    picks.require_used(paths[0])
    # What is not taken from the other arrays now should not stay in memory.
    scan, arrays = replace(scan, arrays=None), scan.arrays
    if arrays is None and (data or angle_array):
        raise _no_arrays(paths[0])
    if arrays is not None and angle_array:
        scan = _with_choice(scan, "angles", arrays.angles(arrays.require(angle_array)))
    chosen: dict[str, Any] = {"flats": None, "darks": None}
    for kind, given in (("flats", flats), ("darks", darks)):
        if given is not None:
            chosen[kind], frames = _references(os.fspath(given), kind, arrays, picks.for_references())
            scan = _with_choice(scan, kind, _mirrored_like(scan.frames, frames))
    source = replace(source, **chosen, **picked)
    name = paths[0].parent.name if len(paths) > 1 else paths[0].name if paths[0].is_dir() else paths[0].stem
    return replace(scan, name=name, source=source, files=tuple(dict.fromkeys((*paths, *_files(scan)))))


def list_arrays(source: Source) -> dict[str, tuple[int, ...]]:
    """The names and shapes of the arrays that a scan could be picked from."""
    paths = resolved(source.path)
    if (arrays := _read(paths, Picks.of(source)).arrays) is None:
        raise _no_arrays(paths[0])
    return arrays.shapes


def _files(scan: Scan) -> Iterator[Path]:
    yield from scan.files
    for part in (scan.frames, scan.flats, scan.darks, scan.angles):
        if part is not None:
            yield from [part] if isinstance(part, Path) else part.files


def _with_choice(scan: Scan, kind: str, chosen: Any) -> Scan:
    """The user's flats, darks or angles in place of those that were found, and of what was said of those."""
    outdated = (f"The {kind} are ", f"No {kind} ")
    notes = tuple(note for note in scan.notes if not note.startswith(outdated))
    if kind == "flats":
        scan = replace(scan, white_level=None, flat_positions=None)
    return replace(scan, notes=notes, files=tuple(_files(scan)), **{kind: chosen})


def _mirrored_like(views: Frames, references: Frames) -> Frames:
    """Flats and darks come from the same detector as the views."""
    if views.mirrored and len(references.stored_shape) == 2:
        references = replace(Frames.of(references.read().swapaxes(0, 1)), files=references.files)
    return replace(references, mirrored=views.mirrored)


def _no_arrays(path: Path) -> ScanError:
    return ScanError(f"{path.name} has no named arrays to pick from; HDF5 and MATLAB files do.")


def _read(paths: list[Path], picks: Picks) -> Scan:
    found = scan_in(paths)
    if isinstance(found, Path):
        positions = scanners.whole_set(found, paths)
        found = positions[len(positions) // 2].path if positions else found
        scan = format_of(found).read(found, picks)
        if positions:
            text = (
                f"This is {found.name}, the middle one of {len(positions)} positions; each has its own "
                "file. The command, `tv.reconstruct` and the window's queue join them all."
            )
            scan = replace(scan, positions=positions, notes=(Note(text, "warning"), *scan.notes))
        return replace(scan, files=(*paths, found, *scan.files))
    if not found.projections:
        raise folder.no_frames(paths[0].parent if len(paths) > 1 else paths[0], found.strays)
    return folder.read_listing(found, picks)


def _references(given: str, kind: str, arrays: Arrays | None, picks: Picks) -> tuple[str, Frames]:
    """The flats or darks that the user named, and their name in full."""
    if arrays is not None and (arrays.find(given) or not expanded(given).exists()):
        return given, arrays.frames(arrays.require(given))
    (path,) = resolved(given)
    if path.is_dir():
        return str(path), folder.read_references(path, picks)
    other = _read([path], picks)
    return str(path), replace(getattr(other, kind) or other.frames, files=tuple(_files(other)))
