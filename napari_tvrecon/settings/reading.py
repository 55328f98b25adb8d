"""What to read from a scan's files."""

from dataclasses import dataclass
from functools import partial

from .declaration import Settings, setting
from .kinds import File, NumberType, Sides, Switch, Text, Whole

reading = partial(setting, group="Reading")

_WIDE_TYPES = ("uint16", "int16", "uint32", "int32", "float32", "float64")


@dataclass(frozen=True, kw_only=True)
class ReadSettings(Settings):
    data: str | None = reading(
        None, Text(), "Projections", "The array of projections in an HDF5 or MATLAB file."
    )
    angle_array: str | None = reading(None, Text(), "Angles", "The array of angles in that file.")
    flats: str | None = reading(
        None, File("NAME|PATH"), "Flats", "The flats: an array in that file, or another file or folder."
    )
    darks: str | None = reading(
        None, File("NAME|PATH"), "Darks", "The darks: an array in that file, or another file or folder."
    )
    entry: str | None = reading(
        None, Text(), "Entry", "One scan of a NeXus, Gatan or OME file that holds several."
    )
    channel: int | None = reading(None, Whole(0), "Channel", "One channel of several, from 0.")
    time_point: int | None = reading(
        None, Whole(0, {"all": "all"}), "Time point", "One time point of several, from 0, or all as a series."
    )
    flip: bool = reading(
        True, Switch(), "Flips", "Undo the detector flips that a NeXus file states.", before=False
    )
    raw_shape: tuple[int, ...] | None = reading(
        None, Sides("ROWS,COLUMNS"), "Rows, columns", "The size of a frame in a raw file.", unset="none"
    )
    raw_type: str | None = reading(
        None,
        NumberType(["uint8", *(name + order for order in ("", "be") for name in _WIDE_TYPES)], "TYPE"),
        "Type",
        "The type of its values, such as uint16 or float32. Add be for big-endian ones, as in uint16be.",
        unset="none",
    )
    raw_header: int | None = reading(
        None, Whole(0), "Header", "What each raw file holds before its first frame.", unit="bytes", unset="0"
    )
