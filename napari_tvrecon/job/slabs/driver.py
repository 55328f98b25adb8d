"""A whole job: from an input to a finished OME-Zarr."""

import time
from collections.abc import Generator
from contextlib import ExitStack, closing
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ...common.memory import format_bytes
from ...common.notes import Note
from ...common.progress import duration
from ...scan.io.paths import expanded
from ...scan.priors import file_of
from ...settings import SlabSettings
from ..settings import SolveSettings
from .cluster import Cluster
from .inputs import SlabInput
from .job import Job, define_job, described, for_slabs
from .layout import PROGRAM_BYTES, Room, lay_out, require_room
from .local import HEARTBEAT, Local
from .record import Record
from .store import Store, check_target, require_disk
from .task import Finished

_VISIBLE_SEAM = 0.01


@dataclass(frozen=True)
class Progress:
    """`slabs` is 0 until the output exists."""

    finished: int = 0
    slabs: int = 0
    seconds_left: float | None = None
    iteration: int = 0  # of the slab in hand, where that is known
    notes: tuple[str, ...] = ()  # what there is to tell since the last report

    def __str__(self) -> str:
        parts = [f"{self.finished} of {self.slabs} slabs"]
        if self.finished < self.slabs:
            parts += [f"iteration {self.iteration}"] if self.iteration else []
            parts += [f"about {duration(self.seconds_left)} left"] if self.seconds_left else []
        return ", ".join(parts)


@dataclass(frozen=True)
class Summary:
    solved: int  # slabs in this run
    seam_mismatch: float | None
    notes: tuple[str, ...]
    failed: bool = False  # most slabs are empty, or explain little of their data


def solve_in_slabs(
    source: SlabInput,
    settings: SolveSettings | None,
    output: Path,
    slabbing: SlabSettings = SlabSettings(),  # noqa: B008  (frozen)
    *,
    overwrite: bool = False,
) -> Generator[Progress, None, Summary]:
    """Solve the slabs that `output` still lacks, reporting a few times a second. Close this to stop.

    `settings` of None stand for filtered back-projection.
    """
    output = expanded(output).resolve()
    if settings is None:
        source = source.for_back_projection()
    else:
        settings = for_slabs(settings)
        if settings.support is not None:
            source = source.within(file_of(settings.support))
    check_target(output, (*source.files, *filter(None, [source.support])))
    with ExitStack() as stack:
        runner = Local() if slabbing.scheduler is None else Cluster(slabbing.scheduler)
        stack.callback(runner.close)
        notes: tuple[str, ...] = ("Waiting for a worker to join the scheduler.",)
        while (room := runner.room()) is None:
            yield Progress(notes=notes)
            notes = ()
            time.sleep(HEARTBEAT)
        room = replace(room, memory=slabbing.memory or room.memory)
        require_room(source, settings, room)
        store, job = _open(output, source, settings, room, slabbing, overwrite, stack)

        layout = store.layout
        # From the middle, which is what a viewer shows first.
        missing = sorted(
            np.flatnonzero(store.iterations() < 0).tolist(), key=lambda slab: abs(2 * slab + 1 - layout.count)
        )
        work = {slab: source.slices_solved(layout.solved(slab)) for slab in missing}
        require_disk(output, source.volume_shape, len(missing) / layout.count)
        yield Progress(layout.count - len(work), layout.count, notes=_opening(job, store, room, len(missing)))

        started, done, end, outcomes = time.monotonic(), 0, None, []
        with closing(runner.run(job, store, missing, room)) as events:
            for outcome in events:
                now = time.monotonic()
                if outcome is not None:
                    outcomes.append(outcome)
                    done += work.pop(outcome.slab)
                    end = now + (now - started) / done * sum(work.values())
                left = None if end is None else max(0.0, end - now)
                yield Progress(layout.count - len(work), layout.count, left, runner.iteration)
    return _summary(job, store, outcomes)


def _open(
    output: Path,
    source: SlabInput,
    settings: SolveSettings | None,
    room: Room,
    slabbing: SlabSettings,
    overwrite: bool,
    stack: ExitStack,
) -> tuple[Store, Job]:
    """The output, new or as this job has begun it. The job's input may be read until `stack` closes."""
    record, fit = None if overwrite else Record.of(output), room.fit(source)[0]
    if record is None:
        require_disk(output, source.volume_shape)
        asked = source.asked() | described(settings)
        source = stack.enter_context(source.unpacked(output)) if fit < source.volume_shape[0] else source
        job = define_job(source, settings, fit)
        return Store.create(output, job, lay_out(job, room, slabbing.overlap), asked), job

    store, job = Store.open(output), record.carried_on(output, source, settings, slabbing.overlap)
    missing = np.count_nonzero(store.iterations() < 0)
    if missing and record.layout.depth != job.input.volume_shape[0]:
        # The first release solved a cone as one slab, on a grid about the plane of the source.
        store = Store.create(output, job, lay_out(job, room, slabbing.overlap), record.asked)
    elif missing:
        # What is free changes from day to day, and the default budget leaves room for that.
        allowed = room if slabbing.memory else replace(room, memory=int(1.5 * room.memory))
        remedy = "Allow that much (--memory), or start afresh with --overwrite."
        allowed.require(
            job.input, store.layout.thickness, f"Going on with the slabs of {output.name}", remedy
        )
    if missing > 1:
        job = replace(job, input=stack.enter_context(job.input.unpacked(output)))
    return store, job


def _opening(job: Job, store: Store, room: Room, missing: int) -> tuple[str, ...]:
    layout, notes = store.layout, list(job.notes)
    if job.settings is not None:
        notes.append(f"Solving with alpha {job.settings.alpha:.4g} and tau {job.settings.tau:.4g}.")
    if layout.count > 1:
        solved = sum(job.input.slices_solved(layout.solved(slab)) for slab in range(layout.count))
        notes.append(
            f"{layout.count} slabs of {layout.core} slices, with {layout.overlap} more on each side, "
            f"in {format_bytes(room.memory)} of memory. "
            f"With all overlap, each slice is solved {solved / layout.depth:.1f} times."
        )
    if room.memory < PROGRAM_BYTES * 4 / 3:
        notes.append(
            f"So small a budget covers the slabs but not the program's own {format_bytes(PROGRAM_BYTES)}."
        )
    if missing < layout.count:
        notes.append(f"{layout.count - missing} of {layout.count} slabs were finished before, and are kept.")
    return tuple(notes)


def _summary(job: Job, store: Store, outcomes: list[Finished]) -> Summary:
    mismatch, notes = store.seam_mismatch(), []
    if job.settings is not None:
        if short := int(np.count_nonzero(store.iterations() >= job.settings.max_iter)):
            notes.append(
                f"{short} of {store.layout.count} slabs stopped at the iteration limit (--max-iter)."
            )
        if mismatch is not None:
            notes.append(f"Neighbouring slabs differ by at most {100 * mismatch:.2g} % where they meet.")
        if (mismatch or 0) > _VISIBLE_SEAM:
            advice = "For fainter seams, allow more memory (--memory) and more overlap (--overlap)."
            notes.append(Note(advice, "warning", "overlap"))
    # A slab of air is rightly empty, so only what most slabs say counts.
    doubts = [outcome.doubts for outcome in outcomes if outcome.doubts]
    if 2 * len(doubts) > store.layout.count:
        notes += doubts[0]
    failed = 2 * sum(outcome.failed for outcome in outcomes) > store.layout.count
    return Summary(len(outcomes), mismatch, tuple(notes), failed)
