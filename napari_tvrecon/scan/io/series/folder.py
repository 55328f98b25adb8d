"""A scan from a folder of frames, or from one file that holds a stack of them."""

import re
from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np

from ....common.notes import Note
from .. import formats, names
from ..angles import beside
from ..choices import Picks
from ..errors import ScanError, some
from ..frames import Frames
from ..scan import Scan
from . import stack
from .listing import Listing, commonest_format, images_among


def read(path: Path, picks: Picks) -> Scan:
    """One file of frames."""
    return read_listing(Listing([path], angles=beside.of_file(path)), picks)


def read_listing(listing: Listing, picks: Picks) -> Scan:
    listing.require_one_series()
    frames, notes = stack.frames(listing.projections, picks), []
    if listing.strays:
        strays = dict.fromkeys(_short_name(path, listing.projections[0]) for path in listing.strays)
        notes.append(Note(f"Left out, as no part of the scan: {some(list(strays))}."))
    if missing := gaps(listing.projections):
        skips = f"The numbering of the frames skips {some(missing)}. Check that the angles allow for it."
        notes.append(Note(skips, "warning", "angles"))
    stacks: dict[str, Frames] = {}
    for kind, paths in (("flats", listing.flats), ("darks", listing.darks)):
        if paths:
            stacks[kind] = stack.frames(paths, picks.for_references())
            notes.append(Note(f"The {kind} are {some([path.name for path in paths], 3)}."))
    scan = Scan(
        frames,
        stacks.get("flats"),
        stacks.get("darks"),
        axes=("vrc",),
        angles=listing.angles,
        notes=tuple(notes),
        flat_positions=_flat_positions(listing.flats, stacks.get("flats"), frames.shape[0]),
    )
    if described := getattr(stack.reader_of(listing.projections[0]), "described", None):
        scan = described(scan, list(frames.files))
    if frames.shape[0] == 1:  # a lone image is a sinogram, either way round
        return replace(scan, frames=frames.transpose((1, 0, 2)), axes=("vrc", "crv"), pixel_height=None)
    return scan


def read_references(path: Path, picks: Picks) -> Frames:
    """All the frames of a folder that the user gave as flats or darks."""
    paths = images_among(names.entries(path))
    if not paths:
        raise no_frames(path, names.entries(path))
    return stack.frames(names.in_natural_order(commonest_format(paths)), picks)


def no_frames(folder: Path, entries: list[Path]) -> ScanError:
    """Says what the folder holds instead."""
    files = [path for path in entries if path.is_file()]
    if not files:
        return ScanError(f"{folder} is empty, or holds only other folders. Pick the one with the frames.")
    if images := [
        path for path in images_among(files) if names.is_reconstructed(names.words(path.parent.name))
    ]:
        return ScanError(
            f"{folder} holds no projections. The images in {images[0].parent.name} are named like "
            "reconstructed slices; if they are projections, open that folder itself."
        )
    suffix, count = Counter(path.suffix.lower() for path in files).most_common(1)[0]
    if formats.by_suffix(Path(f"_{suffix}")) in formats.LAST_CHOICES:
        return ScanError(f"{folder} holds no series of frames. If a {suffix} file is a scan, open that file.")
    plural = "s" * (count > 1)
    kind = f"{suffix} file{plural}" if suffix else f"file{plural} without a suffix"
    return ScanError(
        f"{folder} holds {count} {kind}, a format that cannot be read as frames. "
        f"Convert them to {formats.listed('frames')}, or end the names of raw frames in .raw."
    )


def gaps(paths: list[Path]) -> list[str]:
    """The numbers that are missing from frames that otherwise count up by one."""
    numbers = {int(found[-1]) for path in paths if (found := re.findall(r"\d+", path.stem))}
    # Sparser numbers are angles or times, not a count with holes.
    if len(numbers) < max(3, len(paths)) or max(numbers) - min(numbers) > 1.2 * len(numbers):
        return []
    return [str(number) for number in range(min(numbers), max(numbers)) if number not in numbers]


def _flat_positions(paths: list[Path], flats: Frames | None, views: int) -> np.ndarray | None:
    """If each flat is named as taken before or after the scan."""
    times = [names.when_taken(names.words(f"{path.parent.name} {path.stem}")) for path in paths]
    if flats is None or None in times or len(paths) != flats.shape[0]:
        return None
    return views * np.array(times, int)


def _short_name(stray: Path, frame: Path) -> str:
    """What lies in another folder than the frames goes by the name of that folder."""
    return stray.name if stray.parent in frame.parents else f"{stray.parent.name}/"
