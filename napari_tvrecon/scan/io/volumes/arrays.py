"""MRC and NumPy files."""

from pathlib import Path

import numpy as np

from .stored import Stored


def write_mrc(path: Path, stored: Stored) -> None:
    import mrcfile

    with mrcfile.new(path, stored.whole()) as file:
        file.voxel_size = stored.sides_in("Å")[::-1]
        if stored.line is not None:  # the header has no field for it
            file.add_label("value = {:.9g} + {:.9g} * stored".format(*stored.line))


def write_npy(path: Path, stored: Stored) -> None:
    with path.open("wb") as stream:
        np.save(stream, stored.whole(any_precision=True))
