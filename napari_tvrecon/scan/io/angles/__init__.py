"""Angles from a file of their own: a table, a log, SerialEM's notes or an array."""

import re
from dataclasses import replace
from pathlib import Path

from .. import formats
from ..scan import Angles
from ..text import read_text
from . import array, log, mdoc, table

_ARRAYS = {"npy": array.from_npy, "matlab": array.from_matlab}
_SCANNER_LIST = re.compile(r".*(_ctdata\.txt|\.ang|\.pcp)", re.IGNORECASE)
_HEADING_LINES = 8  # words further down are a flaw in the list, not its heading


def read_angles(path: Path) -> Angles:
    if path.is_file() and (kind := formats.by_signature(path)) in _ARRAYS:
        return _ARRAYS[kind](path)
    text = "\n".join(read_text(path, "list of angles").splitlines())
    if mdoc.matches(text):
        return mdoc.angles(text, path)
    if log.matches(text):
        return log.angles(text, path)
    if _SCANNER_LIST.fullmatch(path.name):
        return _from_scanner(text.split("\n"), path)
    return table.angles(text, path)


def _from_scanner(lines: list[str], path: Path) -> Angles:
    """Below a few lines that may hold other numbers, each row has a frame's number and then its angle."""
    filled = [index for index, line in enumerate(lines) if line.strip()]
    headings = [index for index in filled[:-1][:_HEADING_LINES] if re.match(r"\W*[^\W\d]", lines[index])]
    start = max(headings, default=0)
    listed = table.angles("\n" * start + "\n".join(lines[start:]), path, column=1)
    return replace(listed, unit="deg")
