"""Cuts a projection into kernel calls that are short enough to stop between, and need little memory."""

import math
from collections.abc import Iterator

import numpy as np

from ....common.progress import checkpoint
from ....compute import threads
from ....compute.buffers import BufferPool

_WORK = 2**28  # for one thread in one call, in voxels times views of the cone kernels: about 50 ms
_LEAST_VALUES = 3 * 2**20
_KEPT_BYTES = 2**24

_kept = BufferPool((_KEPT_BYTES,), np.uint8)


def scratch(shape: tuple[int, ...], dtype: np.dtype) -> np.ndarray:
    """An array that starts on a cache line. Small ones are reused, since fresh pages take time."""
    size = math.prod(shape) * dtype.itemsize
    pool = _kept if size <= _KEPT_BYTES else BufferPool((size,), np.uint8)
    return pool.take()[:size].view(dtype).reshape(shape)


def view_batches(views: int, values_per_view: int, voxels: int) -> list[slice]:
    """Ranges of views whose rearranged copy is small beside the volume, which each range reads anew."""
    most = max(max(voxels // 4, _LEAST_VALUES) // values_per_view, 4 * threads.thread_count())
    size = math.ceil(views / math.ceil(views / most))
    return [slice(first, min(first + size, views)) for first in range(0, views, size)]


def task_batches(tasks: int, work: float) -> Iterator[tuple[int, int]]:
    """Ranges of tasks that together cost `work`, with a checkpoint before each."""
    cores = threads.thread_count()
    size = cores * (math.ceil(tasks / (work // (_WORK * cores) + 1) / cores) or 1)
    for first in range(0, tasks, size):
        checkpoint()
        yield first, min(first + size, tasks)
