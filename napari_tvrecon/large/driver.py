"""A whole job: from an input to a finished OME-Zarr."""

import time
from collections.abc import Generator
from contextlib import closing
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ..io.paths import expanded
from ..memory import format_bytes
from ..settings import SolveSettings
from .cluster import Cluster
from .inputs import SlabInput
from .job import Job, define_job
from .layout import PROGRAM_BYTES, Room, SlabSettings, lay_out, require_room
from .local import HEARTBEAT, Local
from .store import Store, check_target, require_disk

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
            parts += [f"about {_duration(self.seconds_left)} left"] if self.seconds_left else []
        return ", ".join(parts)


@dataclass(frozen=True)
class Summary:
    solved: int  # slabs in this run
    seam_mismatch: float | None
    notes: tuple[str, ...]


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
    check_target(output, source.files)
    with closing(Local() if slabbing.scheduler is None else Cluster(slabbing.scheduler)) as runner:
        notes: tuple[str, ...] = ("Waiting for a worker to join the scheduler.",)
        while (room := runner.room()) is None:
            yield Progress(notes=notes)
            notes = ()
            time.sleep(HEARTBEAT)
        room = replace(room, memory=slabbing.memory or room.memory)
        require_room(source, settings, room)
        store, job = _open(output, define_job(source, settings), room, slabbing, overwrite)

        layout = store.layout
        # From the middle, which is what a viewer shows first.
        missing = sorted(
            np.flatnonzero(store.iterations() < 0).tolist(), key=lambda slab: abs(2 * slab + 1 - layout.count)
        )
        work = {slab: len(layout.solved(slab)) for slab in missing}
        require_disk(output, source.volume_shape, len(missing) / layout.count)
        yield Progress(layout.count - len(work), layout.count, notes=_opening(job, store, room, len(missing)))

        started, done, end = time.monotonic(), 0, None
        with closing(runner.run(job, store, missing, room.memory)) as events:
            for slab in events:
                now = time.monotonic()
                if slab is not None:
                    done += work.pop(slab)
                    end = now + (now - started) / done * sum(work.values())
                left = None if end is None else max(0.0, end - now)
                yield Progress(layout.count - len(work), layout.count, left, runner.iteration)
    return _summary(job, store, len(missing))


def _open(output: Path, job: Job, room: Room, slabbing: SlabSettings, overwrite: bool) -> tuple[Store, Job]:
    begun = None if overwrite else Store.resume(output, job)
    if begun is None:
        layout = lay_out(job, room, slabbing.overlap)
        require_disk(output, job.input.volume_shape)
        return Store.create(output, job, layout), job
    layout = begun[0].layout
    if layout.count > 1 and slabbing.overlap not in (None, layout.overlap):
        raise ValueError(
            f"{output} belongs to a different job: overlap {layout.overlap}, not {slabbing.overlap}. "
            "Choose another name, or replace it with --overwrite."
        )
    # What is free changes from day to day, and the default budget leaves room for that.
    allowed = room if slabbing.memory else replace(room, memory=int(1.5 * room.memory))
    if (begun[0].iterations() < 0).any():
        remedy = "Allow that much (--memory), or start afresh with --overwrite."
        allowed.require(job.input, layout.thickness, f"Going on with the slabs of {output.name}", remedy)
    return begun


def _duration(seconds: float) -> str:
    minutes = round(seconds / 60)
    if minutes < 2:
        return f"{max(seconds, 1):.0f} s"
    return f"{minutes} min" if minutes < 60 else f"{minutes // 60} h {minutes % 60} min"


def _opening(job: Job, store: Store, room: Room, missing: int) -> tuple[str, ...]:
    layout, notes = store.layout, []
    if job.settings is not None:
        notes.append(f"Solving with alpha {job.settings.alpha:.4g} and tau {job.settings.tau:.4g}.")
    if layout.count > 1:
        notes.append(
            f"{layout.count} slabs of {layout.core} slices, with {layout.overlap} more on each side, "
            f"in {format_bytes(room.memory)} of memory."
        )
    if room.memory < PROGRAM_BYTES * 4 / 3:
        notes.append(
            f"So small a budget covers the slabs but not the program's own {format_bytes(PROGRAM_BYTES)}."
        )
    if missing < layout.count:
        notes.append(f"{layout.count - missing} of {layout.count} slabs were finished before, and are kept.")
    return tuple(notes)


def _summary(job: Job, store: Store, solved: int) -> Summary:
    mismatch, notes = store.seam_mismatch(), []
    if job.settings is not None:
        if short := int(np.count_nonzero(store.iterations() >= job.settings.max_iter)):
            notes.append(
                f"{short} of {store.layout.count} slabs stopped at the iteration limit (--max-iter)."
            )
        if mismatch is not None:
            notes.append(f"Neighbouring slabs differ by at most {100 * mismatch:.2g} % where they meet.")
        if (mismatch or 0) > _VISIBLE_SEAM:
            notes.append("For fainter seams, allow more memory (--memory) and more overlap (--overlap).")
    return Summary(solved, mismatch, tuple(notes))
