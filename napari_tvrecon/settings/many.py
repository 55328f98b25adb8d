"""One set of settings for many scans, or for the many frames of one."""

from dataclasses import dataclass
from functools import partial

from .declaration import Settings, setting
from .kinds import File, Whole

many = partial(setting, group="Many scans")


@dataclass(frozen=True)
class ManySettings(Settings):
    settings: str | None = many(
        None,
        File("FILE"),
        "Settings",
        "A settings file (.toml) or a run file to take settings from. Those given beside it come first.",
        unset="none",
    )
    views_per_frame: int | None = many(
        None,
        Whole(2),
        "Views per frame",
        "Makes a time series of a scan that turns on and on, with one volume from each so many views.",
        unset="none",
    )
