"""A job that runs in slabs, from an input to a finished OME-Zarr."""

import time
from collections.abc import Generator, Iterable, Iterator
from contextlib import ExitStack, closing
from dataclasses import replace
from pathlib import Path

import numpy as np

from ...common.notes import Note, as_notes
from ...common.progress import Status, checkpoint
from ...scan.io import ome_zarr
from ...scan.io.paths import expanded
from ...scan.priors import file_of
from ...settings import SlabSettings
from ..events import Ending, Event, SlabProgress
from ..job import Job
from ..result import Reconstruction
from ..settings import SolveSettings
from ..sources import DataSource, SlabInput
from .cluster import Cluster
from .layout import Room, lay_out, require_room
from .local import HEARTBEAT, Local
from .plan import SlabPlan, described, for_slabs, plan_slabs
from .record import Record
from .report import judge_slabs, opening_notes
from .store import Store, check_target, require_disk

NOT_IN_SLABS = "Slabs are for scans that are read from their own frames, without a region, and for 3D images."


class SlabJob(Job):
    """Settles once, and then runs each slab as a job of its own. It cannot be steered.

    The output is its checkpoint: the same job carries on with the slabs that it still lacks.
    """

    path: Path

    def __init__(
        self,
        source: DataSource,
        settings: SolveSettings,
        path: Path,
        slabbing: SlabSettings,
        *,
        overwrite: bool = False,
        fbp: bool = False,
    ) -> None:
        super().__init__(source, settings, fbp=fbp)
        self.path, self.overwrite, self._slabbing = path, overwrite, slabbing

    @property
    def notes(self) -> tuple[Note, ...]:
        return (*self.found, *(self.verdict.notes if self.verdict else ()))

    def _steps(self) -> Generator[Event, None, None]:
        yield Status("Setting up")
        if (source := self.source.slab_input) is None:
            raise ValueError(NOT_IN_SLABS)
        self.found = ()
        yield from self._told(source.notes)
        checkpoint()
        output, settings = expanded(self.path).resolve(), None if self.is_fbp else for_slabs(self.settings)
        if settings is None:
            source = source.for_back_projection()
        elif settings.support is not None:
            source = source.within(file_of(settings.support))
        check_target(output, (*source.files, *filter(None, [source.support])))

        with ExitStack() as stack:
            scheduler = self._slabbing.scheduler
            runner = Local() if scheduler is None else Cluster(scheduler)
            stack.callback(runner.close)
            room = yield from self._room_on(runner)
            require_room(source, settings, room)
            store, plan = self._open(output, source, settings, room, stack)
            yield from self._fill(store, plan, runner, room)

        alpha = None
        if plan.settings is not None:
            assert isinstance(plan.settings.alpha, float)
            alpha = plan.settings.alpha
            self.verdict, self.limit = judge_slabs(store, plan.settings.max_iter)
        self.ending = Ending.LIMIT if self.limit else Ending.CONVERGED
        yield from self.verdict.notes if self.verdict else ()
        volume, grid = ome_zarr.read(output).levels[0], (source.voxel_size, source.unit)
        yield Reconstruction(volume, *grid, alpha, self.notes, not self.limit, _inputs=source.files)

    def _told(self, texts: Iterable[str]) -> tuple[Note, ...]:
        self.found += (notes := as_notes(texts))
        return notes

    def _room_on(self, runner: Local | Cluster) -> Generator[Event, None, Room]:
        if runner.room() is None:
            yield from self._told(["Waiting for a worker to join the scheduler."])
        while (room := runner.room()) is None:
            yield SlabProgress()
            checkpoint()
            time.sleep(HEARTBEAT)
        return replace(room, memory=self._slabbing.memory or room.memory)

    def _open(
        self, output: Path, source: SlabInput, settings: SolveSettings | None, room: Room, stack: ExitStack
    ) -> tuple[Store, SlabPlan]:
        """The output, new or as this job has begun it. The job's input may be read until `stack` closes."""
        record, fit = None if self.overwrite else Record.of(output), room.fit(source)[0]
        if record is None:
            require_disk(output, source.volume_shape)
            asked = source.asked() | described(settings)
            source = stack.enter_context(source.unpacked(output)) if fit < source.volume_shape[0] else source
            plan = plan_slabs(source, settings, fit)
            return Store.create(output, plan, lay_out(plan, room, self._slabbing.overlap), asked), plan

        store, plan = Store.open(output), record.carried_on(output, source, settings, self._slabbing.overlap)
        missing = np.count_nonzero(store.iterations() < 0)
        if missing and record.layout.depth != plan.input.volume_shape[0]:
            # The first release solved a cone as one slab, on a grid about the plane of the source.
            store = Store.create(output, plan, lay_out(plan, room, self._slabbing.overlap), record.asked)
        elif missing:
            # What is free changes from day to day, and the default budget leaves room for that.
            allowed = room if self._slabbing.memory else replace(room, memory=int(1.5 * room.memory))
            remedy = "Allow that much (`memory`), or start afresh (`overwrite=True`)."
            allowed.require(
                plan.input, store.layout.thickness, f"Going on with the slabs of {output.name}", remedy
            )
        if missing > 1:
            plan = replace(plan, input=stack.enter_context(plan.input.unpacked(output)))
        return store, plan

    def _fill(self, store: Store, plan: SlabPlan, runner: Local | Cluster, room: Room) -> Iterator[Event]:
        """Solve the slabs that the output still lacks, reporting a few times a second."""
        layout = store.layout
        # From the middle, which is what a viewer shows first.
        missing = sorted(
            np.flatnonzero(store.iterations() < 0).tolist(), key=lambda slab: abs(2 * slab + 1 - layout.count)
        )
        work = {slab: plan.input.slices_solved(layout.solved(slab)) for slab in missing}
        require_disk(store.path, plan.input.volume_shape, len(missing) / layout.count)
        yield from self._told(opening_notes(plan, store, room, len(missing)))
        yield SlabProgress(layout.count - len(work), layout.count)
        checkpoint()

        started, done, end = time.monotonic(), 0, None
        with closing(runner.run(plan, store, missing, room)) as events:
            for slab in events:
                now = time.monotonic()
                if slab is not None:
                    done += work.pop(slab)
                    end = now + (now - started) / done * sum(work.values())
                left = None if end is None else max(0.0, end - now)
                yield SlabProgress(layout.count - len(work), layout.count, left, runner.iteration)
                checkpoint()
