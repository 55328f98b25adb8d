"""Laboratory scanners, which leave a parameter file beside their frames.

Each has a module with its `NAME`, patterns for the `FILE` name and for any `MARKS` that the text must hold,
`prefixes(file)` for the names of its frames, and `describe(file)`. One that scans at several heights has
`positions(file)` too. Zeiss's frames are inside its file, so that is read on its own.
"""

import re
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

from .. import formats, names
from ..choices import Picks
from ..errors import ScanError
from ..scan import Position, Scan
from ..series import folder, listing
from ..text import plain, start_of
from . import flexray, heltomo, nikon, phoenix, rx, skyscan
from .description import described
from .parameters import Parameters

_SCANNERS = (nikon, skyscan, phoenix, rx, flexray, heltomo)
_MOST_FILES = 200  # of text, to look into in one folder


def recognises(path: Path) -> bool:
    return _scanner_of(path) is not None


def files_in(place: Path) -> list[Path]:
    texts = [path for path in names.entries(place) if formats.by_suffix(path) == "parameters"]
    return list(filter(recognises, sorted(texts, key=_precedence)[:_MOST_FILES]))


def one_per_scan(paths: Iterable[Path]) -> list[Path]:
    """Of the parameter files whose frames are there, the first for each set of frames or of positions."""
    by_first_frame: dict[Path, Path] = {}
    for path in sorted(paths, key=_precedence):
        if frames := _named_frames(path):
            by_first_frame.setdefault(min([each.path for each in _positions(path)] or frames), path)
    return sorted(by_first_frame.values())


def whole_set(path: Path, opened: list[Path]) -> tuple[Position, ...]:
    """The positions of the set that a parameter file belongs to, unless just one of them was opened."""
    listed = _positions(path) if recognises(path) else []
    if path in [each.path for each in listed]:  # else it stands for them all
        listed = [each for each in listed if any(map(each.path.is_relative_to, opened))]
    return tuple(listed) if len(listed) > 1 else ()


def below(place: Path) -> list[Path]:
    """The scans in a folder's subfolders."""
    return one_per_scan(path for entry in names.entries(place) if entry.is_dir() for path in files_in(entry))


def above(place: Path) -> list[Path]:
    """The scans whose frames are in a folder, while their parameter file is next to it."""
    found = one_per_scan(files_in(place.parent))
    return [path for path in found if _named_frames(path)[0].parent == place]


def read(path: Path, picks: Picks) -> Scan:
    scanner, file = _scanner_of(path), Parameters(path)
    description = scanner.describe(file)
    frames = _named_frames(path) or _renamed_frames(path)
    found = listing.list_files(listing.files_under(path.parent), path.parent, frames)
    strays = [*found.strays, *filter(None, [found.angles])]
    if description.is_corrected:
        found, strays = replace(found, flats=[], darks=[]), [*strays, *found.flats, *found.darks]
    known = {
        description.measured_angles,
        *(one for each in _positions(path) for one in _named_frames(each.path)),
    }
    strays = [stray for stray in strays if stray not in known and not recognises(stray)]
    scan = folder.read_listing(replace(found, angles=None, strays=strays), picks)
    return described(scan, description, path, scanner.NAME)


def _scanner_of(path: Path) -> Any:
    if formats.by_suffix(path) != "parameters":
        return None
    named = (each for each in _SCANNERS if re.fullmatch(each.FILE, path.name, re.IGNORECASE))
    return next((each for each in named if not each.MARKS or re.search(each.MARKS, start_of(path))), None)


def _positions(path: Path) -> list[Position]:
    """Those of its set whose frames are there, from the lowest."""
    try:
        listed: list[Position] = getattr(_scanner_of(path), "positions", lambda _: [])(Parameters(path))
    except ScanError:  # it is reported if the file is then read
        return []
    listed = sorted(each for each in listed if _named_frames(each.path))
    return listed if len({each.height_mm for each in listed}) == len(listed) > 1 else []


def _precedence(path: Path) -> int:
    """A reconstruction's copy of the file has a longer name than the acquisition's."""
    return len(path.name)


def _named_frames(path: Path) -> list[Path]:
    """The files that are named as the parameter file says, with a number after that."""
    try:
        prefixes = _scanner_of(path).prefixes(Parameters(path))
    except ScanError:  # it is reported if the file is then read
        return []
    if not names.is_reconstructed(names.words(path.stem)):  # slices are named after a reconstruction's log
        prefixes.append(path.stem)
    for prefix in filter(None, prefixes):
        subfolder, _, start = prefix.replace("\\", "/").rpartition("/")
        pattern = re.compile(re.escape(plain(start)) + r"[ _-]?\d+", re.IGNORECASE)
        named = [
            entry for entry in names.entries(path.parent / subfolder) if pattern.fullmatch(plain(entry.stem))
        ]
        if frames := listing.commonest_format(listing.images_among(named)):
            return frames
    return []


def _renamed_frames(path: Path) -> list[Path]:
    """Frames that were renamed or moved into a subfolder. Their number and size are checked later."""
    found = listing.list_folder(path.parent)
    found.require_one_series()
    frames = found.projections
    if len(frames) > 1 and not names.is_aside(names.words(str(frames[0].relative_to(path.parent)))):
        return frames
    held = (
        "only reconstructed slices or previews are" if len(frames) > 1 else "no frames that can be read are"
    )
    raise ScanError(
        f"{path.name} describes a scan, but {held} beside it. Open the folder that holds the projections."
    )
