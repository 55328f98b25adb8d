"""A file with ASTRA's twelve numbers for each view."""

import re
from pathlib import Path

import numpy as np

from .errors import ScanError, reading
from .text import NUMBER, read_text, value

_WANTED = "Give twelve for each view: x, y and z of the source, the detector's middle, u and v."


def read_vectors(path: Path) -> np.ndarray:
    """Shape (views, 4, 3): the source or ray, the detector, and the steps to the next column and row.

    They come in our order (z, y, x), which is also that of the axes of ASTRA's volumes.
    """
    table = _array(path) if path.suffix.lower() == ".npy" else _table(path)
    if table.ndim != 2 or table.shape[1] != 12 or table.dtype.kind not in "fiu":
        raise ScanError(f"{path.name} holds no table of numbers with twelve columns. {_WANTED}")
    if not (is_finite := np.isfinite(table).all(axis=1)).all():
        raise ScanError(f"The vectors of view {is_finite.argmin()} in {path.name} are NaN or infinite.")
    return table.astype(float).reshape(-1, 4, 3)[:, :, ::-1]


def _array(path: Path) -> np.ndarray:
    with reading(path):
        return np.asarray(np.load(path, allow_pickle=False))


def _table(path: Path) -> np.ndarray:
    rows: list[list[float]] = []
    for number, line in enumerate(read_text(path, "list of vectors").splitlines(), 1):
        bare = re.sub(r"(#(?![A-Z/0]+[!?]|N/A)|%|//).*|[\[\]\"']", " ", line).strip(" \t,;")
        cells = [cell.strip(",") for cell in re.split(r"[\s;]+", bare)]
        if len(cells) != 12:  # so its commas are not decimal ones
            cells = re.split(r"[\s;,]+", bare)
        are_numbers = [bool(re.fullmatch(NUMBER, cell)) for cell in cells]
        if not bare or not (rows or sum(are_numbers) > len(cells) / 2):  # a heading
            axes = "".join(re.sub("[^xyz]", "", name.lower())[-1:] for name in re.split(r"[\s;,]+", bare))
            if len(axes) == 12 and axes != "xyz" * 4:
                raise ScanError(f"Line {number} of {path.name} names the columns in another order. {_WANTED}")
            continue
        if not all(are_numbers):
            culprit = cells[are_numbers.index(False)][:40]
            raise ScanError(f"Line {number} of {path.name} holds {culprit!r}, which is not a number.")
        if len(cells) != 12:
            raise ScanError(f"Line {number} of {path.name} holds {len(cells)} numbers. {_WANTED}")
        rows.append([value(cell) for cell in cells])
    return np.array(rows)
