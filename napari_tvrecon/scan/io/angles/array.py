"""Angles as a vector, or a table of Euler angles, in a NumPy or MATLAB file."""

from pathlib import Path

import numpy as np

from ....common import units
from ....common.memory import require_memory
from .. import names
from ..errors import ScanError, reading, sides, some
from ..scan import Angles
from . import euler


def from_npy(path: Path) -> Angles:
    with reading(path):
        stored = np.load(path, mmap_mode="r")
    if not _is_list(stored.shape) or stored.dtype.kind not in "iuf":
        raise ScanError(
            f"{path.name} holds {sides(stored.shape)} values of type {stored.dtype}, not a list of angles."
        )
    require_memory(8 * stored.size, f"The list of angles {path.name}", "Check that the file is sound.")
    return euler.listed(Angles(np.array(stored, float), units.angle_unit(path.stem), path.name))


def from_matlab(path: Path) -> Angles:
    from ..arrays.matlab import MatlabArrays  # needs h5py and SciPy

    arrays = MatlabArrays(path)
    vectors = [name for name, shape in arrays.shapes.items() if _is_list(shape)]
    named = [name for name in vectors if names.names_angles(name.split(".")[-1])] or vectors
    if len(named) != 1:
        held = f"several lists ({some(named)})" if named else "no list of numbers"
        raise ScanError(f"{path.name} holds {held}. Save the angles there as the only one named 'angles'.")
    return arrays.angles(named[0])


def _is_list(shape: tuple[int, ...]) -> bool:
    return sum(side > 1 for side in shape) <= 1 or euler.is_table(shape)
