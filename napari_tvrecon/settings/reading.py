"""What to read from a scan's files."""

from dataclasses import dataclass
from functools import partial

from .declaration import Settings, setting
from .kinds import File, Switch, Text, Whole

reading = partial(setting, group="Reading")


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
