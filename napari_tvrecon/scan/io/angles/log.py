"""Logs with a line for each view, such as ``10:15:02  Projection: 3  angle: 0.95  monitor: 4871``."""

import re
from pathlib import Path

import numpy as np

from ....common import units
from ..errors import ScanError
from ..scan import Angles
from ..text import NUMBER, value

_VIEW = re.compile(r"\b(?:projection|proj|view|image|frame)[\s\"]*[:=#]?[\s\",;]*(\d+)\b", re.IGNORECASE)
_LABEL = re.compile(r"\b(?:angle|theta)\s*(?:[(\[]([^)\]]{1,9})[)\]]\s*)?[:=]", re.IGNORECASE)
_ANGLE = re.compile(rf"[\s\",;]*({NUMBER})(?![.\d])\s*(°|deg|rad)?", re.IGNORECASE)


def matches(text: str) -> bool:
    return any(map(_is_entry, text.splitlines()[:200]))


def angles(text: str, path: Path) -> Angles:
    """In the order of the views' numbers. A view that was taken again has its last angle."""
    by_view, unit = {}, None
    for number, line in enumerate(text.splitlines(), 1):
        if (view := _VIEW.search(line)) and (label := _LABEL.search(line)):
            angle = _ANGLE.match(line, label.end())
            if angle is None:
                raise ScanError(
                    f"Line {number} of {path.name} has no number for its angle. Correct that line."
                )
            by_view[int(view[1])] = value(angle[1])
            unit = unit or units.angle_unit(label[1] or angle[2])
    return Angles(np.array([by_view[view] for view in sorted(by_view)]), unit, path.name)


def _is_entry(line: str) -> bool:
    return bool(_LABEL.search(line) and _VIEW.search(line))
