"""Sorting the files of a folder into projections, flats, darks and strays, by their names alone."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from .. import formats, names
from ..angles import beside, read_angles
from ..errors import ChoiceError, some

_SERIES = 8  # fewer images than this are no rival to a longer series in another folder

Family = list[Path]  # files of one folder and format whose names differ only in their numbers


@dataclass
class Listing:
    projections: list[Path] = field(default_factory=list)
    flats: list[Path] = field(default_factory=list)
    darks: list[Path] = field(default_factory=list)
    angles: Path | None = None
    strays: list[Path] = field(default_factory=list)
    rivals: list[Path] = field(default_factory=list)  # subfolders that may as well hold the projections

    def require_one_series(self) -> None:
        if self.rivals:
            raise several_scans(self.rivals)


def several_scans(paths: list[Path]) -> ChoiceError:
    is_spread = len({path.parent for path in paths}) > 1
    labels = {str(path): f"{path.parent.name}/" * is_spread + path.name for path in paths}
    folder = paths[0].parents[is_spread]
    return ChoiceError(
        f"{folder} holds several scans.", f"Pick one: {some(list(labels.values()))}.", "path", labels
    )


def images_among(paths: Iterable[Path]) -> list[Path]:
    return [path for path in paths if formats.by_suffix(path) in formats.holding("frames") and path.is_file()]


def files_under(folder: Path) -> list[Path]:
    """The files of a folder and of its immediate subfolders."""
    return [
        file
        for entry in names.entries(folder)
        for file in (names.entries(entry) if entry.is_dir() else [entry])
    ]


def list_folder(folder: Path) -> Listing:
    listing = list_files(files_under(folder), folder)
    if listing.projections and listing.projections[0].parent == folder:
        _look_beside(listing, folder)
    return listing


def list_files(files: Sequence[Path], folder: Path, projections: Family | None = None) -> Listing:
    """Unless a parameter file has named the `projections`, they are found too."""
    grouped = defaultdict(list)
    for path in images_among(files):
        pattern = re.sub(r"[-+]?\d+(\.\d+)?", "#", path.stem.lower())
        grouped[path.parent, formats.by_suffix(path), pattern].append(path)
    families = list(grouped.values())
    candidates = [projections] if projections else _likeliest(families, folder)
    if not candidates:
        return Listing(strays=list(files))
    main = candidates[0]
    listing = Listing(names.in_natural_order(main))
    if len(candidates) > 1:
        listing.rivals = sorted(family[0].parent for family in candidates)
    for family in families:
        own = _words(family, folder) - _words(main, folder)
        if (kind := names.role(own)) and not names.is_reconstructed(own):
            getattr(listing, kind).extend(_like(main, names.in_natural_order(family)))
    # The ESRF's darkend is a sum of exposures, of which its other dark file holds the mean.
    listing.darks = [path for path in listing.darks if not path.name.startswith("darkend")] or listing.darks
    listing.angles = beside.in_folder(main[0].parent) or beside.in_folder(folder)
    used = {*main, *listing.flats, *listing.darks, listing.angles}
    listing.strays = [path for path in files if path not in used]
    return listing


def _likeliest(families: list[Family], folder: Path) -> list[Family]:
    """The family that holds the projections, or one for each subfolder that may."""
    own = names.words(folder.name)
    families = [
        family for family in families if not names.is_reconstructed(_folder_words(family, folder) - own)
    ]
    # One or two pictures are no series.
    families = [family for family in families if len(family) >= 3 or not _is_last_choice(family)]
    if not families:
        return []
    # A word that all names share, as in "white_oak_001" and "white_oak_dark", marks nothing.
    shared = set.intersection(*(_words(family, folder) for family in families))
    families = [family for family in families if not names.role(_words(family, folder) - shared)] or families
    families.sort(key=lambda family: (len(family), _size(family)), reverse=True)

    def preferring(wanted: list[Family]) -> list[Family]:
        """These, unless they are only a few single images."""
        stack_size = _SERIES * _size(families[0])
        return wanted if any(len(one) >= 3 or _size(one) >= stack_size for one in wanted) else families

    families = preferring([one for one in families if not names.is_aside(_words(one, folder) - shared)])
    families = preferring([family for family in families if not _is_last_choice(family)])
    series = [family for family in families if len(family) >= _SERIES] or families[:1]
    series = [family for family in series if names.names_projections(_words(family, folder))] or series
    largest = {family[0].parent: family for family in reversed(series)}
    return [largest[folder]] if folder in largest else list(reversed(largest.values()))


def _folder_words(family: Family, folder: Path) -> set[str]:
    return set() if family[0].parent == folder else names.words(family[0].parent.name)


def _words(family: Family, folder: Path) -> set[str]:
    return _folder_words(family, folder) | names.words(family[0].stem)


def _is_last_choice(family: Family) -> bool:
    return formats.by_suffix(family[0]) in formats.LAST_CHOICES


def _size(family: Family) -> int:
    return family[0].stat().st_size


def _like(main: Family, paths: list[Path]) -> list[Path]:
    """Those that have the format of the projections."""
    return [path for path in paths if formats.by_suffix(path) == formats.by_suffix(main[0])]


def _look_beside(listing: Listing, folder: Path) -> None:
    """A folder of frames often has its flats, darks and angles next to it rather than in it."""
    if listing.flats or listing.darks:
        return
    own = names.words(f"{folder.name} {listing.projections[0].stem}")
    for entry in names.entries(folder.parent):
        words = names.words(entry.stem) - own
        # A longer name, such as "dark_chocolate", belongs to another scan.
        kind = names.role(words) if len(words - {"field", "fields", "beam", "before", "after"}) == 1 else None
        if kind and entry != folder:
            found = images_among(names.entries(entry) if entry.is_dir() else [entry])
            getattr(listing, kind).extend(_like(listing.projections, found))
    listing.angles = listing.angles or _angles_beside(folder, len(listing.projections))


def _angles_beside(folder: Path, frames: int) -> Path | None:
    """Among several scans, a list that is not named after this one and has another length is another's."""
    found = beside.of_folder(folder)
    if found is None or names.words(folder.name) <= names.words(found.stem):
        return found
    others = [entry for entry in names.entries(folder.parent) if entry.is_dir() and entry != folder]
    if all(names.role(names.words(each.name)) for each in others):
        return found
    try:
        return found if len(read_angles(found).values) == frames else None
    except ValueError:  # which is told when the angles are needed
        return found


def commonest_format(paths: list[Path]) -> list[Path]:
    """Of formats with as many files, a detector's comes first."""
    counts = Counter(map(formats.by_suffix, paths))
    best = max(counts, key=lambda kind: (counts[kind], kind not in formats.LAST_CHOICES), default=None)
    return [path for path in paths if formats.by_suffix(path) == best]
