"""How much memory a job needs, and whether the machine has it."""

import math
from contextlib import suppress
from pathlib import Path

import numpy as np
import psutil
from numpy.typing import DTypeLike

SOLVER_VOLUMES = 12
SOLVER_DATA_COPIES = 4
# The most that a projector spends on stored ray lengths.
WEIGHT_BUDGET = 512 * 2**20


class TooLargeError(ValueError):
    """A job needs more memory than is free."""


def available_bytes() -> int:
    """Free memory, within the limit that a container or batch job sets."""
    free = psutil.virtual_memory().available
    with suppress(OSError, ValueError, IndexError):
        group = Path("/proc/self/cgroup").read_text().split("0::/")[1].strip()
        limit = int(Path("/sys/fs/cgroup", group, "memory.max").read_text())
        free = min(free, limit - psutil.Process().memory_info().rss)
    return int(free)


def solve_bytes(volume_shape: tuple[int, ...], data_shape: tuple[int, ...], dtype: DTypeLike) -> int:
    """The peak size of the arrays of one solve."""
    values = SOLVER_VOLUMES * math.prod(volume_shape) + SOLVER_DATA_COPIES * math.prod(data_shape)
    return values * np.dtype(dtype).itemsize


def format_bytes(size: float) -> str:
    for unit in ("B", "KiB", "MiB", "GiB"):
        if size < 1024:
            return f"{size:.1f} {unit}"
        size /= 1024
    return f"{size:.1f} TiB"


def require_memory(
    needed: int, job: str, remedy: str = "Bin or crop the data, or take fewer rows at a time."
) -> None:
    free = available_bytes()
    if needed > free:
        raise TooLargeError(
            f"{job} needs {format_bytes(needed)} of memory, but {format_bytes(free)} is free. {remedy}"
        )
