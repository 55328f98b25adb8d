"""A scanner's parameter file: lines of ``key=value`` or ``key : value``, perhaps under ``[sections]``.

In XML, attributes are the keys. Their section is the element's tag, alone or after its parent's.
"""

import math
import re
from pathlib import Path
from xml.etree import ElementTree

from ....common import units
from ..errors import ScanError
from ..text import NUMBER, read_text, value

MAX_COUNT = 1_000_000  # of views or pixels; more means a damaged file

_SECTION = re.compile(r"\[([^\]]*)\]")
_PAIR = re.compile(r"([^=:]+)[=:](.*)")
_QUANTITY = re.compile(rf"({NUMBER})\s*(?:mm|[uμ]m|deg\w*|°|pixels?|px)?\s*(?:[;#].*)?", re.IGNORECASE)


class Parameters:
    """Keys match whatever their case, spacing and unit in brackets. Write "Section:Key" to name a section."""

    def __init__(self, path: Path) -> None:
        self.path, self.content = path, read_text(path, "parameter file")
        self._values: dict[tuple[str, str], str] = {}
        self._unfinished: set[tuple[str, str]] = set()  # the key of a last line without its end
        self._read_xml() if path.suffix.lower() == ".xml" else self._read_lines()

    def _read_xml(self) -> None:
        try:
            root = ElementTree.fromstring(re.sub(r"^\s*<\?.*?\?>", "", self.content))  # it is decoded already
        except ElementTree.ParseError as error:
            raise ScanError(
                f"{self.path.name} is no XML ({error}). Is it cut short? Copy it again."
            ) from None
        for parent in root.iter():
            for element in parent:
                for section in (element.tag, parent.tag + element.tag):
                    for key, text in element.items():
                        self._values.setdefault((_bare(section), _bare(key)), text.strip())

    def _read_lines(self) -> None:
        section = ""
        for line in self.content.splitlines(keepends=True):
            if title := _SECTION.match(line.strip()):
                section = _bare(title[1])
            elif not line.lstrip().startswith(";") and (pair := _PAIR.match(line)):
                key = _bare(pair[1])
                for place in {(section, key), ("", key)} - self._values.keys():
                    self._values[place] = pair[2].replace('"', "").strip()
                    if not line[-1].isspace() and line[-1] != '"':
                        self._unfinished.add(place)

    def text(self, *keys: str) -> str:
        """The value of the first of these keys that has one, or nothing."""
        return next(filter(None, (self._values.get(_place(key)) for key in keys)), "")

    def optional(self, *keys: str) -> float | None:
        key = next(filter(self.text, keys), None)
        if key is None:
            return None
        if _place(key) in self._unfinished:
            raise ScanError(
                f"{self.path.name} ends within the line of {_shown(key)}, so it may be cut short. "
                "Copy it again, or if that line is whole, end it with a line break."
            )
        found = _QUANTITY.fullmatch(self.text(key))
        if found is None or not math.isfinite(value(found[1])):
            raise self.wrong(key, "a number")
        return value(found[1])

    def number(self, *keys: str) -> float:
        found = self.optional(*keys)
        if found is None:
            raise ScanError(f"{self.path.name} has no {_shown(keys[0])}. Is it cut short? Copy it again.")
        return found

    def positive(self, *keys: str) -> float:
        if (found := self.number(*keys)) <= 0:
            raise self.wrong(next(filter(self.text, keys)), "above 0")
        return found

    def count(self, *keys: str) -> int:
        if (found := self.positive(*keys)) % 1 or found > MAX_COUNT:
            raise self.wrong(next(filter(self.text, keys)), f"a whole number up to {MAX_COUNT}")
        return int(found)

    def unit(self, key: str) -> str:
        """A unit of length, which is mm unless stated."""
        if (found := units.length_unit(self.text(key) or "mm")) is None:
            raise self.wrong(key, "a unit of length")
        return found

    def distances(self, to_axis: str, to_detector: str) -> tuple[float, float]:
        origin, screen = self.positive(to_axis), self.positive(to_detector)
        if screen < origin:
            raise self.wrong(to_detector, f"at least its {_shown(to_axis)} of {origin:g}")
        return origin, screen

    def wrong(self, key: str, expected: str) -> ScanError:
        return ScanError(
            f"{self.path.name} gives {_shown(key)} as {self.text(key)[:40]!r}, which should be {expected}."
        )

    def unsupported(self, kind: str, key: str | None = None) -> ScanError:
        evidence = f" ({_shown(key)} is {self.text(key)[:40]})" if key else ""
        return ScanError(
            f"{self.path.name} describes a {kind} scan{evidence}, which cannot be reconstructed. "
            "Only one circular turn, or part of one, at each height can."
        )


def _bare(name: str) -> str:
    return re.sub(r"\(.*?\)|[\W_]", "", name).casefold()


def _place(key: str) -> tuple[str, str]:
    section, _, name = key.rpartition(":")
    return _bare(section), _bare(name)


def _shown(key: str) -> str:
    section, _, name = key.rpartition(":")
    return f"{name} under [{section}]" if section else name
