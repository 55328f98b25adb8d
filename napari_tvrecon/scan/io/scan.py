"""A scan as its file describes it, before any preparation."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...settings import ReadSettings
from .errors import ScanError, some
from .frames import Frames


@dataclass(frozen=True)
class Source(ReadSettings):
    """All that reopens a scan, as plain values: ``read_scan(**asdict(source))``."""

    path: str | tuple[str, ...]  # absolute; several for frames that were picked one by one


@dataclass(frozen=True, eq=False)
class Angles:
    values: np.ndarray
    unit: str | None  # "deg", "rad", or None where the file does not say
    origin: str  # where they came from, for messages
    files: tuple[Path, ...] = ()  # that hold them, besides the scan's own
    notes: tuple[str, ...] = ()


class Position(NamedTuple):
    """One of the heights at which a long sample was scanned."""

    height_mm: float  # of the stage
    path: Path  # of its parameter file


class Arrays(ABC):
    """The numeric arrays of one file."""

    path: Path
    shapes: dict[str, tuple[int, ...]]

    @abstractmethod
    def frames(self, name: str) -> Frames: ...

    @abstractmethod
    def angles(self, name: str) -> Angles: ...

    def find(self, name: str) -> str | None:
        return next((known for known in self.shapes if known.strip("/") == name.strip("/")), None)

    def require(self, name: str) -> str:
        found = self.find(name)
        if found is None:
            raise ScanError(f"{self.path.name} has no array {name}. It holds {some(list(self.shapes), 12)}.")
        return found


@dataclass(frozen=True, eq=False)
class Scan:
    """Lazy frames and what is known of them. None means that the file does not say."""

    frames: Frames
    flats: Frames | None = None
    darks: Frames | None = None
    # Orders of (v)iew, (r)ow and (c)olumn that the format allows, the likeliest first.
    axes: tuple[str, ...] = ("vrc", "rvc", "rcv")
    angles: Angles | Path | None = None  # a path is a list of angles that lies beside the frames
    values: str | None = None  # "counts", "transmission" or "line-integrals"
    pixel_size: float | None = None
    pixel_height: float | None = None
    source_origin: float | None = None
    source_detector: float | None = None
    unit: str | None = None  # of all four lengths
    name: str = "scan"
    source: Source | None = None  # None for an array in memory
    files: tuple[Path, ...] = ()  # every file that it reads, so that none is ever overwritten
    notes: tuple[str, ...] = ()
    # The next three count pixels from 0 and degrees. They are first guesses, to be checked against the data.
    center: float | None = None
    center_row: float | None = None
    tilt: float | None = None  # of the axis in the detector's plane; files do not agree on its sign
    white_level: float | None = None  # what air reads in frames that the scanner has already corrected
    reverse: bool | None = None  # whether to negate the angles; given only where the convention is confirmed
    shifts: np.ndarray | None = None  # (view, 2): how many rows and columns each image lies past its place
    flat_positions: np.ndarray | None = None  # of each flat, how many views had been taken before it
    axes_are_open: bool = False  # no order of `axes` is customary, so the data must tell
    entries: tuple[str, ...] = ()  # the scans of a file that holds several
    source_column: float | None = (
        None  # opposite the source, if the axis was moved aside and not the detector
    )
    positions: tuple[Position, ...] = ()  # of a set that was opened as a whole; this scan is its middle one
    energy: float | None = None  # in keV
    propagation_mm: float | None = None  # from the sample to the detector
    arrays: Arrays | None = None  # a reader hands on its file's named arrays, for `read_scan` to pick from
