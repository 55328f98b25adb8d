"""What the user is told about their data.

Notes and errors name a setting by its keyword in backticks, with a value where that matters, and mostly as a
hint in brackets after words that can stand without it::

    Check the rotation centre (`center`), or bin the data (`bin="auto"`).

Python shows this as it is. The other front ends pass it through `reworded`. Since it is all in the text, it
survives being quoted in another message, stored or sent to another process.
"""

import re
from collections.abc import Callable, Iterable
from typing import Literal, NamedTuple, Self

Level = Literal["info", "mended", "warning"]

_MENTION = r'`([a-z][a-z0-9_]*)(?:=(True|False|\d+|"[^"`]*"))?`'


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


def as_notes(texts: Iterable[str]) -> tuple[Note, ...]:
    return tuple(text if isinstance(text, Note) else Note(text) for text in texts)


def counted(count: float, one: str, several: str = "") -> str:
    """Such as "1 view is" and "12 500 views are". Unless `several` is given, it is `one` with an s."""
    number = f"{count:,.0f}".replace(",", "\u202f" if count >= 10_000 else "")
    return f"{number} {one if count == 1 else several or one + 's'}"


def percent(share: float) -> str:
    """To two digits, and never with an exponent."""
    if 0 < share < 1e-4:
        return "under 0.01 %"
    return f"{100 * share:.0f} %" if share >= 0.0995 else f"{100 * share:.2g} %"


class Mention(NamedTuple):
    """A setting that a text names."""

    name: str
    value: bool | str | None = None


def reworded(text: str, word: Callable[[Mention], str]) -> str:
    """The text with each setting that it names in a front end's own terms."""

    def worded(match: re.Match[str]) -> str:
        name, value = match.groups()
        return word(Mention(name, value and {"True": True, "False": False}.get(value, value.strip('"'))))

    # Only whole words, so that backticks within the name of a file stay.
    return re.sub(rf"(?<![^ (]){_MENTION}(?![^ ).,:;]|\.\w)", worded, text)


def without_hints(text: str) -> str:
    """The text less the brackets that hold nothing but settings."""
    return re.sub(rf" \({_MENTION}(?:, {_MENTION})*\)", "", text)
