"""What the user is told about their data."""

from typing import Literal, Self

Level = Literal["info", "mended", "warning"]


class Note(str):
    """A sentence, with how much it matters and the field of the settings that sets or remedies it."""

    level: Level
    setting: str | None

    def __new__(cls, text: str, level: Level = "info", setting: str | None = None) -> Self:
        note = super().__new__(cls, text)
        note.level, note.setting = level, setting
        return note


def is_warning(note: str) -> bool:
    return isinstance(note, Note) and note.level == "warning"
