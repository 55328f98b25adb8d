"""A few thousand numbers that stand for a volume: sums of its voxels with random signs (a count sketch).

Distances between sketches are those between the volumes to a few per cent, however few voxels differ.
"""

import numpy as np

from ...compute import threads
from ...compute.jit import kernel
from ...compute.threads import Team, first_task, next_task, share
from ._vectors import lanes, read, write

_SHIFTS = 1024  # of a row among the sums, and among the signs
_TASK_VOXELS, _MOST_TASKS = 2**18, 64


class Sketcher:
    def __init__(self, shape: tuple[int, ...], dtype: np.dtype, field: np.ndarray | None) -> None:
        """Only the voxels from the first to the last of each row of `field` count."""
        width, random = shape[-1], np.random.default_rng(0)
        field = np.ones(width, bool) if field is None else field
        first = field.argmax(axis=-1)
        stop = np.where(field.any(axis=-1), width - field[..., ::-1].argmax(axis=-1), first)
        first, stop = (np.broadcast_to(ends, shape[:-1]).ravel() for ends in (first, stop))
        shifts = random.integers(_SHIFTS, size=(2, len(first)))
        self._runs = np.stack([first, stop, *shifts], axis=1, dtype=np.int32)
        self._signs = random.choice(np.array([-1, 1], dtype), width + _SHIFTS)

    def __call__(self, volume: np.ndarray) -> np.ndarray:
        sums = np.zeros((min(1 + volume.size // _TASK_VOXELS, _MOST_TASKS), len(self._signs)), volume.dtype)
        threads.run(_sketch, volume.size, sums, volume.reshape(len(self._runs), -1), self._runs, self._signs)
        return sums.sum(axis=0)


@kernel
def _sketch(team: Team, sums: np.ndarray, volume: np.ndarray, runs: np.ndarray, signs: np.ndarray) -> None:
    task = first_task(team, len(sums))
    while task < len(sums):
        first, stop = share(len(runs), task, len(sums))
        for row in range(first, stop):
            start, end, into, sign = runs[row, 0], runs[row, 1], runs[row, 2], runs[row, 3]
            for x in range(start, end, lanes(volume)):
                at, left = task * len(signs) + into + x, end - x
                signed = read(volume, row * volume.shape[1] + x, left) * read(signs, sign + x, left)
                write(sums, at, left, read(sums, at, left) + signed)
        task = next_task(team, len(sums))
