"""What the names of files and arrays say about their contents."""

import re
from collections.abc import Collection
from pathlib import Path

_ROLES = {
    "darks": re.compile(r"dark(s|fields?|end|hst|current|frames?|images?)?|df|dc|di|drk|black"),
    "flats": re.compile(
        r"(flat|white|bright)(s|fields?|frames?|images?)?|ff|ob|open(beam)?|gain|io|ref(hst)?|air"
    ),
}
_ANGLES = re.compile(r"(rotation|tilt|proj)?(angles?|thetas?|tilts?|omega|phi)(deg|rad)?|ang|rot|rotation")
_TILT_SUFFIXES = (".tlt", ".rawtlt")
_TEXT_SUFFIXES = (".txt", ".csv", ".tsv", ".dat")


def words(name: str) -> set[str]:
    return {word.lower() for word in re.findall(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])", name)}


def role(name_words: Collection[str]) -> str | None:
    """Either "darks" or "flats" if one of the words says so."""
    return next((kind for kind, known in _ROLES.items() if any(map(known.fullmatch, name_words))), None)


def names_angles(name: str) -> bool:
    return any(map(_ANGLES.fullmatch, words(name)))


def angle_file_in(folder: Path, stem: str | None = None) -> Path | None:
    """The list of angles in a folder: one named after the scan `stem`, else the only one there."""
    files = [path for path in entries(folder) if path.suffix.lower() in _TILT_SUFFIXES + _TEXT_SUFFIXES]
    lists = [path for path in files if path.suffix.lower() in _TILT_SUFFIXES or names_angles(path.stem)]
    if stem is not None:
        # IMOD names an aligned stack "series_ali.mrc" and its angles "series.tlt".
        base = re.sub(r"_(ali|preali|st|orig)$", "", stem)
        own = [
            path for path in lists if re.sub(r"[_. -]*(angles?|theta|tilts?)$", "", path.stem) in (stem, base)
        ]
        lists = own or [path for path in lists if _ANGLES.fullmatch(path.stem.lower())]
    if len({path.stem for path in lists}) != 1:
        return None
    return min(lists, key=lambda path: path.suffix.lower() != ".tlt")  # refined angles before raw ones


def entries(folder: Path) -> list[Path]:
    """What a folder visibly holds; nothing if it cannot be listed."""
    try:
        return sorted(path for path in folder.iterdir() if not path.name.startswith("."))
    except OSError:
        return []


def in_natural_order(paths: Collection[Path]) -> list[Path]:
    """p2 before p10, and for names that hold angles, t_-2.5 before t_0.25 before t_0.5."""
    wholes = {tuple(re.findall(r"(\d+)\.\d", path.stem)) for path in paths}
    fraction = r"(?:\.\d+)?" if len(wholes) > 1 else ""  # in "scan1.10" the point only separates
    number = re.compile(rf"((?:(?<![^_ \[(])-)?\d+{fraction})")

    def key(path: Path) -> list[str | float]:
        parts = number.split(path.stem.lower())
        return [str(path.parent), *(float(part) if index % 2 else part for index, part in enumerate(parts))]

    return sorted(paths, key=key)
