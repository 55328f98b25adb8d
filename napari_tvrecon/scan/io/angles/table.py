"""Angles from a text or CSV file, as people and spreadsheets save them."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from ....common import units
from ..errors import ScanError
from ..scan import Angles
from ..text import value
from . import euler

_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)(e[+-]?\d+)?", re.IGNORECASE)
_UNIT_AFTER_NUMBER = re.compile(r"(?<=[\d.]) *(°|(?:deg(?:rees?|s)?|rad(?:ians?|s)?)\b)", re.IGNORECASE)
# "MeanGV" is no angle.
_ANGLE_NAME = re.compile(r"(?<!me)ang|theta|θ|tilt|rot|omega|ω|phi|φ|winkel|deg|rad|°", re.IGNORECASE)
_SCANNER_NAME = re.compile("angle|rotpos", re.IGNORECASE)
_COUNTER_NAME = re.compile(r"index|idx|number|\bno\b|\bnr\b|\bid\b", re.IGNORECASE)
_NO_VALUE = re.compile(r"[+-]?(nan|inf(inity)?)|n/?a|null|#[\w/]+[!?]?|\([\d.,]+\)|[\d.,]+-", re.IGNORECASE)
_SUMMARY = re.compile(r"(total|sum|mean|average):?", re.IGNORECASE)

Row = tuple[int, list[str]]  # a line's number and its cells


def angles(text: str, path: Path, column: int | None = None) -> Angles:
    """`column` says which of a row's numbers is the angle, unless a heading says otherwise."""
    lines = [(number, line.strip()) for number, line in enumerate(text.splitlines(), 1) if line.strip()]
    bare = [(number, _without_decoration(line)) for number, line in lines]
    delimiter = _delimiter([line for _, line in bare if line])
    rows = [(number, cells) for number, line in bare if any(cells := _cells(line, delimiter))]
    body = _body(rows, path)
    above = [line for number, line in lines if number < body[0][0] and re.search(r"[^\W\d]|°", line)]
    header = _cells(above[-1].lstrip("#% "), delimiter) if above else []
    cells, heading = _angle_cells(body, header, path, column)
    marks = " ".join(_UNIT_AFTER_NUMBER.findall("\n".join(line for n, line in lines if n >= body[0][0])))
    clues = (heading, marks, *reversed(above), path.stem)
    unit = next(filter(None, map(units.angle_unit, clues)), None)
    return euler.listed(Angles(np.vectorize(value)(cells), unit, path.name))


def _without_decoration(line: str) -> str:
    """The line without its comment, the brackets of a printed list, and units."""
    line = re.sub(r"(^|\s)(#(?![A-Z/0]+[!?]|N/A)|%|//).*", "", line)
    return _UNIT_AFTER_NUMBER.sub("", re.sub(r"[\[\]]", " ", line)).strip()


def _delimiter(lines: list[str]) -> str:
    """What separates the cells; a space stands for any white space."""
    numeric = [line for line in lines if not re.search(r"[^\W\d_eE]", line)]
    numeric = numeric or [line for line in lines if re.search(r"\d", line)][-1:]
    text = re.sub(r'"[^"\n]*"', "0.0", "\n".join(numeric))
    for mark in ";\t|":
        if mark in text and not re.search(r",\s|,.*\.|\..*,", text.replace(mark, "\n").replace(",\n", "\n")):
            return mark
    words = text.split()
    if "," not in text:
        return " "
    if "." in text or not all(re.fullmatch(r"[+-]?\d+(,\d+)?([eE][+-]?\d+)?", word) for word in words):
        return ","
    # Lines such as "3,45" hold either an index and an angle, or a decimal comma.
    pairs = [word.split(",") for word in words]
    if len(words) == len(numeric) > 2 and all(len(pair) == 2 for pair in pairs):
        before, after = zip(*pairs, strict=True)
        if _counts(np.array(before, float)) and len(set(after)) > 1:
            return ","
        if len(lines) > len(numeric) and re.fullmatch(r"[^\s,]+,[^\s,]+", lines[-len(numeric) - 1]):
            return ","
    return " "


def _cells(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        cells = re.findall(r'"[^"]*"|\S+', line)
    else:
        cells = re.findall(rf'(?:^|(?<=[{delimiter}])) *("[^"]*"|[^{delimiter}]*)', line)
    return [cell.strip().strip("\"'").strip() for cell in cells]


def _body(rows: list[Row], path: Path) -> list[Row]:
    """The rows of numbers, without the titles above them and the remarks below."""
    rows = [row for row in rows if not _SUMMARY.fullmatch(row[1][0])]
    holding = [row for row in rows if any(map(_NUMBER.fullmatch, row[1]))]
    if not holding:
        raise ScanError(f"{path.name} holds no angles. Give one number per view.")
    # A title may hold a number too, but it has more words than the lines of the table.
    words = [sum(bool(cell) and not _NUMBER.fullmatch(cell) for cell in cells) for _, cells in holding]
    numbers = [sum(bool(_NUMBER.fullmatch(cell)) for cell in cells) for _, cells in holding]
    usual = int(np.bincount(words, numbers).argmax())
    table = [row for row, count in zip(holding, words, strict=True) if count == usual]
    for number, cells in rows:
        odd = [cell for cell in cells if cell and not _NUMBER.fullmatch(cell)]
        failed = [cell for cell in odd if _NO_VALUE.fullmatch(cell)]
        is_like_a_row = len(cells) == len(table[0][1]) and len(cells) - cells.count("") > 2 * len(odd) > 0
        is_inside = table[0][0] < number < table[-1][0] or is_like_a_row
        is_extra = len(odd) > usual or len(table) == 1
        if (is_inside and len(odd) != usual) or (failed and is_extra and len(odd) - len(failed) <= usual):
            culprit = " ".join(failed or odd or cells)[:40]
            raise ScanError(
                f"Line {number} of {path.name} holds {culprit!r}, which is not an angle. "
                "Correct or remove that line."
            )
    return table


def _angle_cells(body: list[Row], header: list[str], path: Path, column: int | None) -> tuple[list[Any], str]:
    """The cells that hold the angles, or the rows of Euler angles, and the heading over them."""
    filled = [[cell for cell in cells if cell] for _, cells in body]
    numbers = [[cell for cell in cells if _NUMBER.fullmatch(cell)] for cells in filled]
    widths = [len(row) for row in numbers]
    labels = [" ".join(cell for cell in cells if not _NUMBER.fullmatch(cell)) for cells in filled]
    if len(body) == 1:
        return numbers[0], labels[0]
    if len(set(widths)) > 1:
        if min(widths[:-1]) >= 4:  # one long row, wrapped
            return [cell for row in numbers for cell in row], ""
        line = next(row[0] for row, width in zip(body, widths, strict=True) if width != np.median(widths))
        raise ScanError(
            f"Line {line} of {path.name} has another count of numbers than the rest. Give one angle per line."
        )
    if len(body) == 2 and widths[0] > 3:
        series, headings = numbers, labels
    else:
        series = [list(cells) for cells in zip(*numbers, strict=True)]
        headings = _headings(header, filled[0])
    if len(series) == 1:
        if header and _COUNTER_NAME.fullmatch(header[0]) and _counts(np.array(list(map(value, series[0])))):
            raise ScanError(f"{path.name} holds a column of indices, but no angles. Add a column of them.")
        return series[0], headings[0]
    if column is not None:
        column = next((i for i, name in enumerate(headings) if _SCANNER_NAME.match(name)), column)
        return series[column], ""
    named = [
        i for i, name in enumerate(headings) if _ANGLE_NAME.search(name) and not _COUNTER_NAME.search(name)
    ]
    values = [np.array([value(cell) for cell in cells]) for cells in series]
    changing = [i for i, numbers in enumerate(values) if np.ptp(numbers)]
    # Where all columns count up by one, the first is the index and the last holds steps of 1°.
    candidates = (
        named if len(named) == 1 else [i for i in changing if not _counts(values[i])] or changing[-1:]
    )
    if len(candidates) > 1 and (in_degrees := [i for i in named if units.angle_unit(headings[i]) == "deg"]):
        candidates = in_degrees
    if len(candidates) == 1:
        return series[candidates[0]], headings[candidates[0]]
    steps = np.diff(np.transpose(values).ravel())
    if not named and ((steps > 0).all() or (steps < 0).all()):  # one long row, wrapped evenly
        return [cell for row in numbers for cell in row], ""
    is_euler = len(named) > 1 or not any(headings)
    if is_euler and len(series) == 3 and euler.sweeping(np.transpose(values)) is not None:
        return numbers, ""
    raise ScanError(
        f"{path.name} has {len(series)} columns of numbers, and it is unclear which holds the angles. "
        "Head that column 'angle', or remove the others."
    )


def _headings(header: list[str], cells: list[str]) -> list[str]:
    """One heading for each number in a row; blanks if the header does not fit."""
    names: list[str] = []
    for name in filter(None, header):
        if names and name[0] in "([":  # a unit that white space cut from its name
            names[-1] += f" {name}"
        else:
            names.append(name)
    if len(names) == len(cells) - 1:  # pandas and R leave the index without a name
        names.insert(0, "")
    if len(names) != len(cells):
        names = [""] * len(cells)
    return [name for name, cell in zip(names, cells, strict=True) if _NUMBER.fullmatch(cell)]


def _counts(column: np.ndarray) -> bool:
    return bool(column[0] >= 0 and column[0] % 1 == 0 and (np.diff(column) == 1).all())
