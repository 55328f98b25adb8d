"""How much memory a job needs, and what the machine grants."""

import math
from contextlib import suppress
from pathlib import Path

import numpy as np
import psutil
from numpy.typing import DTypeLike

# The volumes and the copies of the data that any solver may hold, and those of `auto` on a circular scan.
_MOST_COPIES, _LEAN_COPIES = (12, 4), (8, 3)
# The most that a projector spends on stored ray lengths.
WEIGHT_BUDGET = 512 * 2**20
FREE_SHARE = 0.6  # of the free memory, what a job takes when it has the choice
_NOT_WORTH_ASKING = 2**20  # bytes; asking takes longer than most work on so little


class TooLargeError(ValueError):
    """A job needs more memory than is free."""


def available_bytes(root: Path = Path("/")) -> int:
    """Free memory, within the limits that a container or batch job sets."""
    limits = _numbers(root, "memory", "memory.max") + _numbers(root, "memory", "memory.limit_in_bytes")
    free = psutil.virtual_memory().available
    return int(min([free, *(limit - psutil.Process().memory_info().rss for limit, *_ in limits)]))


def cpu_quota(root: Path = Path("/")) -> float | None:
    """How many cores' worth of time a container or batch job grants, if it sets a limit."""
    quotas = _numbers(root, "cpu", "cpu.max") + _numbers(root, "cpu", "cpu.cfs_quota_us", "cpu.cfs_period_us")
    return min((quota / period for quota, period in quotas if quota > 0), default=None)


def _numbers(root: Path, controller: str, *names: str) -> list[list[int]]:
    """What these files hold, for each of this process's cgroups and their ancestors that sets a limit.

    Slurm puts its limits on an ancestor. In a container, only the last ancestors exist.
    """
    found = []
    with suppress(OSError, ValueError):
        for line in (root / "proc/self/cgroup").read_text().splitlines():
            _, controllers, name = line.split(":", 2)
            if controllers and controller not in controllers.split(","):  # version 2 names none
                continue
            mount, group = root / "sys/fs/cgroup" / (controllers and controller), Path(name.lstrip("/"))
            for folder in (group, *group.parents):
                with suppress(OSError, ValueError):  # "max" is no limit
                    words = [word for file in names for word in (mount / folder / file).read_text().split()]
                    found.append([int(word) for word in words])
    return [numbers for numbers in found if numbers]


def solve_bytes(
    volume_shape: tuple[int, ...], data_shape: tuple[int, ...], dtype: DTypeLike, *, is_lean: bool = False
) -> int:
    """The peak size of the arrays of one solve."""
    volumes, data = _LEAN_COPIES if is_lean else _MOST_COPIES
    values = volumes * math.prod(volume_shape) + data * math.prod(data_shape)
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
    if needed > _NOT_WORTH_ASKING and needed > (free := available_bytes()):
        raise TooLargeError(
            f"{job} needs {format_bytes(needed)} of memory, but {format_bytes(free)} is free. {remedy}"
        )
