"""Three Euler angles for each view, of which one sweeps, as electron tomographers list a tilt series."""

from dataclasses import replace

import numpy as np

from ....common.notes import Note
from ..errors import ScanError
from ..scan import Angles

_WOBBLE = 0.05  # of the sweep, by which the other two may vary, as refined angles do


def is_table(shape: tuple[int, ...]) -> bool:
    return len(shape) == 2 and min(shape) == 3


def sweeping(table: np.ndarray) -> int | None:
    """The one column that varies, if the others hardly do."""
    spans = np.ptp(table, axis=0)
    return int(spans.argmax()) if np.count_nonzero(spans > _WOBBLE * spans.max()) == 1 else None


def listed(angles: Angles) -> Angles:
    """One angle for each view, from a vector or from such a table either way round."""
    table = np.squeeze(angles.values)
    if not is_table(table.shape):
        return replace(angles, values=table.ravel())
    table = table if table.shape[1] == 3 else table.T
    if (column := sweeping(table)) is None:
        raise ScanError(
            f"{angles.origin} has three angles for each view, but not just one of them sweeps. "
            "Only a turn about a single axis can be read from Euler angles."
        )
    others = np.delete(table, column, axis=1)
    text = f"Of the three Euler angles in {angles.origin}, the {('first', 'second', 'third')[column]} sweeps."
    note = Note(text, setting="angles")
    if others.any():
        spans = " and ".join(f"{each.min():g} to {each.max():g}" for each in others.T)
        remedy = "If the axis is not upright in the images, have it found (`align`)."
        note = Note(f"{text} The others, at {spans}, are not used. {remedy}", "warning", "angles")
    return replace(angles, values=table[:, column], notes=(note,))
