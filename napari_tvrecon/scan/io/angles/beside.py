"""Finding the file of angles that belongs to a scan."""

import re
from pathlib import Path

from .. import names, text
from . import log

_TILT_SUFFIXES = (".tlt", ".rawtlt")  # refined angles before raw ones
_TEXT_SUFFIXES = (".txt", ".csv", ".tsv", ".dat")
_ARRAY_SUFFIXES = (".npy", ".mat")
_ENDING = re.compile(r"[_. -]*(angles?|theta|tilts?)$", re.IGNORECASE)
_MOST_LOGS = 20  # a folder with more has one for each frame


def is_list(path: Path) -> bool:
    """Whether the name says that the file holds angles."""
    suffix = path.suffix.lower()
    if suffix in _ARRAY_SUFFIXES:  # "tilt_series.mat" is a scan
        return names.is_angles(path.stem) or bool(_ENDING.search(path.stem))
    return suffix in _TILT_SUFFIXES or (suffix in _TEXT_SUFFIXES and names.names_angles(path.stem))


def in_folder(folder: Path) -> Path | None:
    """The only list of angles among the frames, or else the only log that gives them."""
    files = names.entries(folder)
    return _only(list(filter(is_list, files))) or _only_log(files)


def of_folder(folder: Path) -> Path | None:
    """A list or log that lies next to a folder of frames."""
    files = names.entries(folder.parent)
    own = names.words(folder.name)
    return _named(files, folder.name) or _only_log([path for path in files if own <= names.words(path.stem)])


def of_file(path: Path) -> Path | None:
    return _named([other for other in names.entries(path.parent) if other != path], path.stem) or mdoc_of(
        path
    )


def mdoc_of(path: Path) -> Path | None:
    """Only by its exact name, since a stack made from this one may be in another order."""
    return next(filter(Path.is_file, (path.with_name(path.name + ".mdoc"), path.with_suffix(".mdoc"))), None)


def _named(files: list[Path], stem: str) -> Path | None:
    """The list that is named after the scan, or else one that is named after nothing else."""
    lists = list(filter(is_list, files))
    # IMOD names an aligned stack "series_ali.mrc" and its angles "series.tlt".
    stems = (stem, re.sub(r"_(ali|preali|st|orig)$", "", stem))
    own = [path for path in lists if _ENDING.sub("", path.stem) in stems]
    return _only(own or [path for path in lists if names.is_angles(path.stem)])


def _only(lists: list[Path]) -> Path | None:
    lists = [path for path in lists if path.suffix.lower() not in _ARRAY_SUFFIXES] or lists
    if len({path.stem for path in lists}) != 1:
        return None
    return min(lists, key=lambda path: path.suffix.lower() != _TILT_SUFFIXES[0])


def _only_log(files: list[Path]) -> Path | None:
    texts = [path for path in files if path.suffix.lower() in (".log", *_TEXT_SUFFIXES)]
    logs = [path for path in texts[:_MOST_LOGS] if log.matches(text.start_of(path))]
    return logs[0] if len(logs) == 1 else None
