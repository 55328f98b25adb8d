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
_PROJECTIONS = re.compile(r"sino(gram)?s?|proj(ections?|s)?|tomo")
_VIEWS = re.compile(r"proj(ections?|s)?|radio(s|gra(ph|m)s?)?|views?")
_RECONSTRUCTED = re.compile(r"rec(os?|ons?|onstruct(ed|ions?))?|fbp|fdk")
_ASIDES = re.compile(
    r"slices?|vol(umes?)?|results?|outputs?|previews?|thumb(nail)?s?|screenshots?|spr|sino(gram)?s"
    r"|refs|references?|calib(rations?)?|shading|scouts?|drift"
)


def words(name: str) -> set[str]:
    return {word.lower() for word in re.findall(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])", name)}


def role(name_words: Collection[str]) -> str | None:
    """Either "darks" or "flats" if one of the words says so."""
    return next((kind for kind, known in _ROLES.items() if any(map(known.fullmatch, name_words))), None)


def names_angles(name: str) -> bool:
    return any(map(_ANGLES.fullmatch, words(name)))


def is_angles(name: str) -> bool:
    """Whether the whole name is a word for angles."""
    return bool(_ANGLES.fullmatch(name.lower()))


def names_data(name_words: Collection[str]) -> bool:
    """Of an array: projections or sinograms."""
    return any(map(_PROJECTIONS.fullmatch, name_words))


def names_projections(name_words: Collection[str]) -> bool:
    return any(map(_VIEWS.fullmatch, name_words))


def is_reconstructed(name_words: Collection[str]) -> bool:
    return any(map(_RECONSTRUCTED.fullmatch, name_words))


def is_aside(name_words: Collection[str]) -> bool:
    """Of images that are kept with a scan but are not its views: slices, previews or reference shots."""
    return is_reconstructed(name_words) or any(map(_ASIDES.fullmatch, name_words))


def when_taken(name_words: Collection[str]) -> float | None:
    """Of flats: 0 if before the scan, and 1 if after it."""
    is_before, is_after = (
        any(word in name_words for word in pair) for pair in (("before", "pre"), ("after", "post"))
    )
    return None if is_before == is_after else float(is_after)


def entries(folder: Path) -> list[Path]:
    """What a folder visibly holds; nothing if it cannot be listed."""
    try:
        # As text, since paths sort without regard to case on Windows alone.
        return sorted((path for path in folder.iterdir() if not path.name.startswith(".")), key=str)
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
