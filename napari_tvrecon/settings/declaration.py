"""How a setting is declared, and what a class of settings can do."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from functools import cache
from typing import Any, Self

from .kinds import Kind


@dataclass(frozen=True)
class Setting:
    default: Any
    kind: Kind  # its type and range
    label: str  # in the window
    sentence: str  # for --help, help(), the tooltip and the manual, so in no front end's terms
    group: str  # the heading that it stands under
    before: Any  # what the releases that lacked this setting did; unless it is given, the default
    unit: str = ""
    unset: str = "auto"  # what a default of None stands for
    flags: tuple[str, ...] = ()  # unless they are given, they follow the name
    name: str = ""  # that of its field: the keyword, and the key under which it is stored

    def named(self, name: str) -> Self:
        flag = f"--{'no-' * (self.default is True)}{name.replace('_', '-')}"
        return replace(self, name=name, flags=self.flags or (flag,))

    def flag_for(self, state: bool) -> str:
        """The flag that switches it on or off."""
        flag = self.flags[0]
        return flag if state or flag.startswith("--no-") else f"--no-{flag[2:]}"

    def checked(self, value: Any) -> Any:
        """The value as plain data that survives JSON, or a ValueError. Text is read as for the flag."""
        return None if value is None and self.default is None else self.kind.checked(self.name, value)

    @property
    def description(self) -> str:
        """The sentence, with the unit and the default."""
        unit = f" In {self.unit}." if self.unit else ""
        if isinstance(self.default, bool):
            return self.sentence + " Default: on." * self.default
        default = self.unset if self.default is None else self.kind.text(self.default)
        return f"{self.sentence}{unit} Default: {default}."


def setting(default: Any, kind: Kind, label: str, sentence: str, **more: Any) -> Any:
    """A field of a `Settings` class. The keywords are the other fields of a `Setting`."""
    more.setdefault("before", default)
    return field(default=default, metadata={"setting": Setting(default, kind, label, sentence, **more)})


@dataclass(frozen=True)
class Settings:
    """Plain values that survive JSON, checked as they are given."""

    def __post_init__(self) -> None:
        for name, declared in self.declared().items():
            object.__setattr__(self, name, declared.checked(getattr(self, name)))

    @classmethod
    @cache
    def declared(cls) -> dict[str, Setting]:
        return {each.name: each.metadata["setting"].named(each.name) for each in fields(cls) if each.metadata}

    @classmethod
    def among(cls, given: Mapping[str, Any]) -> dict[str, Any]:
        """Those of the given settings that belong to this class."""
        return {name: value for name, value in given.items() if name in cls.declared()}

    @classmethod
    def from_stored(cls, stored: Mapping[str, Any]) -> Self:
        """Settings that any release has stored. Those that it lacked get the values that it worked with."""
        if unknown := stored.keys() - {each.name for each in fields(cls)}:
            raise ValueError(f"only a later release knows the setting {min(unknown)}; upgrade napari-tvrecon")
        return cls(**{name: each.before for name, each in cls.declared().items()} | dict(stored))

    def changed(self) -> dict[str, Any]:
        """The settings that differ from their defaults."""
        declared = self.declared()
        return {
            name: getattr(self, name) for name in declared if getattr(self, name) != declared[name].default
        }
