"""Taking one part of a file that holds several: an entry, a channel or a time point."""

from collections.abc import Sequence
from dataclasses import dataclass, field, fields, replace
from pathlib import Path

from ...common.notes import Note, counted
from ...settings import ReadSettings
from .errors import ChoiceError, ScanError, some


@dataclass
class Picks:
    """What the user has picked. Readers ask for what their file needs, and the rest is found unused."""

    entry: str | None = None
    channel: int | None = None
    time_point: int | None = None
    data: str | None = None  # the name of the projections' array
    flip: bool = True
    raw_shape: tuple[int, ...] | None = None
    raw_type: str | None = None
    raw_header: int | None = None
    is_for_references: bool = False  # flats and darks may lack the channels and time points of their scan
    _used: set[str] = field(default_factory=set, init=False)

    @classmethod
    def of(cls, settings: ReadSettings) -> "Picks":
        return cls(
            **{each.name: getattr(settings, each.name) for each in fields(cls) if each.name in vars(settings)}
        )

    def index(self, name: str, count: int, path: Path, otherwise: str = "") -> int:
        """The "channel" or "time_point" to take of so many. None is likelier than another, so this asks."""
        self._used.add(name)
        picked = getattr(self, name)
        if (picked is None and count > 1) or (picked or 0) not in range(count):
            noun = name.replace("_", " ")
            raise ChoiceError(
                f"{path.name} has {counted(count, noun)}.",
                f"Take one at a time, with `{name}` from 0 to {count - 1}{otherwise}."
                + ' A job can take them all (`time_point="all"`).' * (name == "time_point"),
                name,
                {index: f"{noun.capitalize()} {index}" for index in range(count)},
            )
        return picked or 0

    def for_references(self) -> "Picks":
        return replace(self, entry=None, data=None, flip=False, is_for_references=True)

    def one_of(self, entries: Sequence[str], path: Path) -> tuple[str, tuple[Note, ...]]:
        """The entry that was picked, or else the first with a note that offers the others."""
        self._used.add("entry")
        if self.entry is None:
            offer = f"{path.name} holds {len(entries)} scans. This is {entries[0]}; "
            offer += f"for {some(list(entries[1:]))}, name the entry (`entry`)."
            return entries[0], (Note(offer, "warning", "entry"),) if len(entries) > 1 else ()
        if self.entry.strip("/") not in entries:
            raise ChoiceError(
                f"{path.name} has no entry {self.entry}.",
                f"It holds {some(list(entries), 12)}.",
                "entry",
                {name: name for name in entries},
            )
        return self.entry.strip("/"), ()

    def required_entry(self, count: int, path: Path) -> int:
        """Of scans that are only numbered, such as those of a stage's positions."""
        entries = list(map(str, range(count)))
        if self.entry is None:
            remedy = f"Take one at a time (`entry`), from 0 to {count - 1}."
            raise ChoiceError(
                f"{path.name} holds {count} series.", remedy, "entry", {name: name for name in entries}
            )
        return int(self.one_of(entries, path)[0])

    def require_used(self, path: Path) -> None:
        for name, plural in (("entry", "entries"), ("channel", "channels"), ("time_point", "time points")):
            if getattr(self, name) and name not in self._used:
                raise ScanError(f"{path.name} has no {plural} to pick from. Leave out `{name}`.")
