"""A scan as its file describes it, before any preparation."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from .frames import Frames


@dataclass(frozen=True)
class Source:
    """All that reopens a scan, as plain values: ``read_scan(**asdict(source))``."""

    path: str | tuple[str, ...]  # absolute; several for frames that were picked one by one
    data: str | None = None  # the name of an array in an HDF5 or MATLAB file
    angle_array: str | None = None
    flats: str | None = None  # the name of an array, or the path of a file or folder
    darks: str | None = None


@dataclass(frozen=True, eq=False)
class Angles:
    values: np.ndarray
    unit: str | None  # "deg", "rad", or None where the file does not say
    origin: str  # where they came from, for messages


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
