"""Raw arrays inside a file, mapped into memory for each read."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Literal

import numpy as np

from ..errors import reading, require_bytes
from ..frames import Frames


def mapped_frames(
    path: Path, offset: int, shape: tuple[int, ...], dtype: np.dtype, order: Literal["C", "F"] = "C"
) -> Frames:
    @contextmanager
    def opened() -> Iterator[np.ndarray]:
        with reading(path):
            yield np.memmap(path, dtype, "r", offset, shape, order)

    frames = Frames(opened, shape, dtype)
    require_bytes(path, offset + math.prod(shape) * dtype.itemsize)
    return frames
