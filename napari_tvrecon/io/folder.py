"""A scan as TIFF files: sorting a folder into projections, flats, darks and strays."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from . import names, tiff
from .errors import ScanError, some
from .frames import Frames
from .scan import Scan


@dataclass
class Listing:
    projections: list[Path] = field(default_factory=list)
    flats: list[Path] = field(default_factory=list)
    darks: list[Path] = field(default_factory=list)
    angles: Path | None = None
    strays: list[Path] = field(default_factory=list)


def tiffs(paths: Iterable[Path]) -> list[Path]:
    return [path for path in paths if path.suffix.lower() in tiff.SUFFIXES and path.is_file()]


def list_folder(folder: Path) -> Listing:
    """Sort the files in a folder and its subfolders by their names. None is opened."""
    files = [
        file
        for entry in names.entries(folder)
        for file in (names.entries(entry) if entry.is_dir() else [entry])
    ]
    listing = list_files(files, folder)
    if listing.projections and listing.projections[0].parent == folder:
        _look_beside(listing, folder)
    return listing


def list_files(files: Sequence[Path], folder: Path) -> Listing:
    """The projections are the largest set of TIFFs whose names differ only in their numbers."""
    families = defaultdict(list)
    for path in tiffs(files):
        families[path.parent, re.sub(r"[-+]?\d+(\.\d+)?", "#", path.stem.lower())].append(path)
    if not families:
        return Listing()

    def words(family: list[Path]) -> set[str]:
        return names.words(f"{family[0].parent.name * (family[0].parent != folder)} {family[0].stem}")

    # A word that all names share, as in "white_oak_001" and "white_oak_dark", marks nothing.
    shared = set.intersection(*map(words, families.values()))
    plain = [family for family in families.values() if not names.role(words(family) - shared)]
    main = max(plain or families.values(), key=lambda family: (len(family), family[0].stat().st_size))
    listing = Listing(names.in_natural_order(main))
    for family in families.values():
        if kind := names.role(words(family) - words(main)):
            getattr(listing, kind).extend(names.in_natural_order(family))
    listing.angles = names.angle_file_in(main[0].parent) or names.angle_file_in(folder)
    used = {*main, *listing.flats, *listing.darks, listing.angles}
    listing.strays = [path for path in files if path not in used]
    return listing


def list_stack(path: Path) -> Listing:
    return Listing([path], angles=names.angle_file_in(path.parent, path.stem))


def read(listing: Listing) -> Scan:
    frames = tiff.frames(listing.projections)
    notes = []
    if listing.strays:
        notes.append(f"Left out, as no part of the scan: {some([path.name for path in listing.strays])}.")
    if missing := _gaps(listing.projections):
        notes.append(
            f"The numbering of the frames skips {some(missing)}. Check that the angles allow for it."
        )
    stacks: dict[str, Frames] = {}
    for kind, paths in (("flats", listing.flats), ("darks", listing.darks)):
        if paths:
            stacks[kind] = tiff.frames(paths)
            notes.append(f"The {kind} are {some([path.name for path in paths], 3)}.")
    scan = Scan(
        frames,
        stacks.get("flats"),
        stacks.get("darks"),
        axes=("vrc",),
        angles=listing.angles,
        files=(*listing.projections, *listing.flats, *listing.darks),
        notes=tuple(notes),
        **tiff.pixel_fields(listing.projections[0]),
    )
    if frames.shape[0] == 1:  # a lone image is a sinogram, either way round
        return replace(scan, frames=frames.transpose((1, 0, 2)), axes=("vrc", "crv"), pixel_height=None)
    return scan


def read_references(path: Path) -> tuple[Frames, list[Path]]:
    """All the TIFFs of a folder that the user gave as flats or darks."""
    paths = tiffs(names.entries(path))
    if not paths:
        raise ScanError(f"The folder {path} holds no TIFF frames.")
    return tiff.frames(paths), paths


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
            getattr(listing, kind).extend(tiffs(names.entries(entry) if entry.is_dir() else [entry]))
    listing.angles = listing.angles or names.angle_file_in(folder.parent, folder.name)


def _gaps(paths: list[Path]) -> list[str]:
    """The numbers that are missing from frames that otherwise count up by one."""
    numbers = {int(found[-1]) for path in paths if (found := re.findall(r"\d+", path.stem))}
    if len(numbers) < max(3, len(paths)) or max(numbers) - min(numbers) > 1.2 * len(numbers):
        return []
    return [str(number) for number in range(min(numbers), max(numbers)) if number not in numbers]
