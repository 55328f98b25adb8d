"""What one Dask task does."""

import threading
from collections.abc import Callable

import numpy as np

from ..compute import thread_limit
from ..prepare.preview import filtered_back_projection
from .job import Job
from .layout import Room
from .store import Store

# A process has one memory budget and one team of threads, so its slabs take turns.
_turn = threading.Lock()


def solve_slab(
    job: Job, store: Store, slab: int, room: Room, on_iteration: Callable[[int], None] | None = None
) -> int:
    """Read, solve and write one slab, unless it is finished. Doing so twice does no harm."""
    with _turn, thread_limit(room.fit(job.input)[1]):
        store.require_in_place()
        if not store.is_finished(slab):
            store.write(slab, *_solve(job, store.layout.solved(slab), on_iteration))
    return slab


def _solve(job: Job, slices: range, on_iteration: Callable[[int], None] | None) -> tuple[np.ndarray, int]:
    measurement, settings = job.input.read([slices]), job.settings_for(len(slices))
    if settings is None:
        return filtered_back_projection(measurement), 0
    if measurement.weights is not None and not measurement.weights.any():  # rows behind a slit
        return np.clip(np.zeros(measurement.volume_shape, np.float32), settings.lower, settings.upper), 0
    for state in settings.states(settings.problem(measurement)):
        if on_iteration is not None:
            on_iteration(state.iteration)
    return state.volume, state.iteration
