"""What one Dask task does."""

import threading
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self

import cloudpickle
import numpy as np

from ...common.progress import finish
from ...compute import thread_limit
from ...inverse.measurement import Measurement
from ...inverse.operators import Projector
from ...scan.robust import sample
from ..job import Job
from ..settings import SolveSettings
from ..sources import DataSource, SlabInput
from .layout import Room
from .plan import SlabPlan
from .store import Outcome, Store

# A process has one memory budget and one team of threads, so its slabs take turns.
_turn = threading.Lock()


@dataclass(frozen=True, eq=False)
class Task:
    store: Store
    slab: int
    data: SlabInput | tuple[Measurement, int]  # where to read it, or what was read
    settings: SolveSettings | None
    most_threads: int  # for which there is memory

    @classmethod
    def of(cls, plan: SlabPlan, store: Store, slab: int, room: Room) -> Self:
        slices = plan.input.slices_solved(store.layout.solved(slab))
        return cls(store, slab, plan.input, plan.settings_for(slices), room.fit(plan.input)[1])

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

    def run(self, threads: int, on_iteration: Callable[[int], None] | None = None) -> int:
        """Read, solve and write the slab, unless it is finished. Doing so twice does no harm."""
        with _turn, thread_limit(min(threads, self.most_threads)):
            self.store.require_in_place()
            if self.store.is_finished(self.slab):
                return self.slab
            wanted = self.store.layout.solved(self.slab)
            measurement, first = self.data.read(wanted) if isinstance(self.data, SlabInput) else self.data
            measurement = replace(measurement, kept=None)
            volume, outcome = solved(measurement, self.settings, on_iteration)
            self.store.write(self.slab, volume, first, outcome, _field(measurement))
        return self.slab


def solved(
    slab: Measurement, settings: SolveSettings | None, on_iteration: Callable[[int], None] | None = None
) -> tuple[np.ndarray, Outcome]:
    """A slab is a job like any other, but that nothing is left for it to settle."""
    if settings is not None and slab.weights is not None and not slab.weights.any():  # rows behind a slit
        return np.clip(np.zeros(slab.volume_shape, np.float32), settings.lower, settings.upper), Outcome(0)
    source = DataSource(slab, settings)
    job = Job(source, source.settings, fbp=settings is None)
    result = finish(job.as_part(lambda state: on_iteration and on_iteration(state.iteration)))
    doubts = job.verdict.notes if job.verdict else ()
    signal = float(np.abs(sample(slab.data)).mean())
    return result.volume, Outcome(len(result.history), job.limit, doubts, job.has_failed, job.mends, signal)


def _field(slab: Measurement) -> np.ndarray | bool:
    """Outside what a scan measures, neighbouring slabs are free to differ."""
    return slab.operator.measured_field() if isinstance(slab.operator, Projector) else True
