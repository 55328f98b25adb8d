"""Frames that are compressed whole, unpacked once instead of once for every slab."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ...common.progress import steps
from ...scan.io import Frames
from ...scan.io.arrays.mapped import mapped_frames
from ...scan.io.atomic import OutputError, atomic_write, remove_leftovers, require_room

_BLOCK_BYTES = 2**23  # small beside any budget, and read between two checkpoints


@contextmanager
def unpacked(frames: Frames, output: Path) -> Iterator[Frames]:
    """The same frames from a plain, hidden file beside `output`, where every worker can see it."""
    path = output.with_name(f".{output.name}.frames")
    count, *frame = frames.shape
    frame_bytes = math.prod(frame) * frames.dtype.itemsize
    remove_leftovers(path)  # this and the file itself are left by a job that was killed
    path.unlink(missing_ok=True)
    try:
        require_room(path, count * frame_bytes)
    except OutputError as error:
        raise OutputError(
            f"The frames are compressed, and are unpacked once for all slabs. {error}"
        ) from None
    block = max(1, _BLOCK_BYTES // frame_bytes)
    try:
        with atomic_write(path) as temporary, temporary.open("wb") as file:
            for first in steps(range(0, count, block), "Unpacking the frames"):
                frames.read(slice(first, first + block)).tofile(file)
        yield mapped_frames(path, 0, frames.shape, frames.dtype)
    finally:
        path.unlink(missing_ok=True)
