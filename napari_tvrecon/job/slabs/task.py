"""What one Dask task does."""

import threading
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import cloudpickle
import numpy as np

from ...common.progress import checkpoint
from ...compute import thread_limit
from ...inverse.measurement import Measurement
from ...inverse.operators import Projector
from ...scan.prepare.preview import filtered_back_projection
from ..settings import SolveSettings
from ..verdict import judge
from .inputs import SlabInput
from .job import Job
from .layout import Room
from .store import Store

# A process has one memory budget and one team of threads, so its slabs take turns.
_turn = threading.Lock()


class Finished(NamedTuple):
    slab: int
    doubts: tuple[str, ...] = ()  # what its residual says
    failed: bool = False


@dataclass(frozen=True, eq=False)
class Task:
    store: Store
    slab: int
    data: SlabInput | tuple[Measurement, int]  # where to read it, or what was read
    settings: SolveSettings | None
    most_threads: int  # for which there is memory

    @classmethod
    def of(cls, job: Job, store: Store, slab: int, room: Room) -> Self:
        slices = job.input.slices_solved(store.layout.solved(slab))
        return cls(store, slab, job.input, job.settings_for(slices), room.fit(job.input)[1])

    def light(self) -> Self:
        """To be sent away: with just the slab's own rows, if the input holds all its data in memory."""
        if not isinstance(self.data, SlabInput):
            return self
        arrays: list[memoryview] = []
        pickled = cloudpickle.dumps(self.data, 5, buffer_callback=lambda array: arrays.append(array.raw()))
        wanted = self.store.layout.solved(self.slab)
        own_bytes = 4 * np.prod(self.data.data_shape) * len(wanted) / self.data.volume_shape[0]
        if len(pickled) + sum(array.nbytes for array in arrays) <= max(own_bytes, 2**16):
            return self
        return replace(self, data=self.data.read(wanted))

    def run(self, threads: int, on_iteration: Callable[[int], None] | None = None) -> Finished:
        """Read, solve and write the slab, unless it is finished. Doing so twice does no harm."""
        with _turn, thread_limit(min(threads, self.most_threads)):
            self.store.require_in_place()
            if self.store.is_finished(self.slab):
                return Finished(self.slab)
            wanted = self.store.layout.solved(self.slab)
            measurement, first = self.data.read(wanted) if isinstance(self.data, SlabInput) else self.data
            volume, iterations = solved(measurement, self.settings, on_iteration)
            verdict = judge(measurement, volume) if iterations else None
            self.store.write(self.slab, volume, first, iterations, _field(measurement))
        return Finished(self.slab) if verdict is None else Finished(self.slab, verdict.notes, verdict.failed)


def solved(
    slab: Measurement, settings: SolveSettings | None, on_iteration: Callable[[int], None] | None = None
) -> tuple[np.ndarray, int]:
    """The volume, and the iterations that it took."""
    if settings is None:
        return filtered_back_projection(slab), 0
    if slab.weights is not None and not slab.weights.any():  # rows behind a slit
        return np.clip(np.zeros(slab.volume_shape, np.float32), settings.lower, settings.upper), 0
    for state in settings.states(settings.problem(slab)):
        checkpoint()
        if on_iteration is not None:
            on_iteration(state.iteration)
    return state.volume, state.iteration


def _field(slab: Measurement) -> np.ndarray | bool:
    """Outside what a scan measures, neighbouring slabs are free to differ."""
    return slab.operator.measured_field() if isinstance(slab.operator, Projector) else True
