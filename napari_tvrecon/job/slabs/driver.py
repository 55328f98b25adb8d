"""A whole job: from an input to a finished OME-Zarr."""

import math
import time
from collections import Counter
from collections.abc import Generator
from contextlib import ExitStack, closing
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ...common.memory import format_bytes
from ...common.notes import Note, as_notes
from ...scan.io.paths import expanded
from ...scan.priors import file_of
from ...settings import BY_NAME, SlabSettings
from ..events import SlabProgress
from ..settings import SolveSettings
from ..sources import SlabInput
from ..verdict import Verdict
from .cluster import Cluster
from .layout import PROGRAM_BYTES, Room, lay_out, require_room
from .local import HEARTBEAT, Local
from .plan import SlabPlan, described, for_slabs, plan_slabs
from .record import Record
from .store import Store, check_target, require_disk

_VISIBLE_SEAM = 0.01  # of a slice's norm; as far as a whole solve may end from its minimiser


@dataclass(frozen=True)
class Summary:
    solved: int  # slabs in this run
    alpha: float | None
    seam_mismatch: float | None
    limit: str | None  # the name of a setting that ended some slabs short of their tolerance
    verdict: Verdict  # on all slabs, whenever they were solved


def solve_in_slabs(
    source: SlabInput,
    settings: SolveSettings | None,
    output: Path,
    slabbing: SlabSettings = SlabSettings(),  # noqa: B008  (frozen)
    *,
    overwrite: bool = False,
) -> Generator[Note | SlabProgress, None, Summary]:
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
        if runner.room() is None:
            yield Note("Waiting for a worker to join the scheduler.")
        while (room := runner.room()) is None:
            yield SlabProgress()
            time.sleep(HEARTBEAT)
        room = replace(room, memory=slabbing.memory or room.memory)
        require_room(source, settings, room)
        store, plan = _open(output, source, settings, room, slabbing, overwrite, stack)

        layout = store.layout
        # From the middle, which is what a viewer shows first.
        missing = sorted(
            np.flatnonzero(store.iterations() < 0).tolist(), key=lambda slab: abs(2 * slab + 1 - layout.count)
        )
        work = {slab: source.slices_solved(layout.solved(slab)) for slab in missing}
        require_disk(output, source.volume_shape, len(missing) / layout.count)
        yield from as_notes(_opening(plan, store, room, len(missing)))
        yield SlabProgress(layout.count - len(work), layout.count)

        started, done, end = time.monotonic(), 0, None
        with closing(runner.run(plan, store, missing, room)) as events:
            for slab in events:
                now = time.monotonic()
                if slab is not None:
                    done += work.pop(slab)
                    end = now + (now - started) / done * sum(work.values())
                left = None if end is None else max(0.0, end - now)
                yield SlabProgress(layout.count - len(work), layout.count, left, runner.iteration)
    return _summary(plan, store, len(missing))


def _open(
    output: Path,
    source: SlabInput,
    settings: SolveSettings | None,
    room: Room,
    slabbing: SlabSettings,
    overwrite: bool,
    stack: ExitStack,
) -> tuple[Store, SlabPlan]:
    """The output, new or as this job has begun it. The job's input may be read until `stack` closes."""
    record, fit = None if overwrite else Record.of(output), room.fit(source)[0]
    if record is None:
        require_disk(output, source.volume_shape)
        asked = source.asked() | described(settings)
        source = stack.enter_context(source.unpacked(output)) if fit < source.volume_shape[0] else source
        plan = plan_slabs(source, settings, fit)
        return Store.create(output, plan, lay_out(plan, room, slabbing.overlap), asked), plan

    store, plan = Store.open(output), record.carried_on(output, source, settings, slabbing.overlap)
    missing = np.count_nonzero(store.iterations() < 0)
    if missing and record.layout.depth != plan.input.volume_shape[0]:
        # The first release solved a cone as one slab, on a grid about the plane of the source.
        store = Store.create(output, plan, lay_out(plan, room, slabbing.overlap), record.asked)
    elif missing:
        # What is free changes from day to day, and the default budget leaves room for that.
        allowed = room if slabbing.memory else replace(room, memory=int(1.5 * room.memory))
        remedy = "Allow that much (`memory`), or start afresh (`overwrite=True`)."
        allowed.require(
            plan.input, store.layout.thickness, f"Going on with the slabs of {output.name}", remedy
        )
    if missing > 1:
        plan = replace(plan, input=stack.enter_context(plan.input.unpacked(output)))
    return store, plan


def _opening(plan: SlabPlan, store: Store, room: Room, missing: int) -> tuple[str, ...]:
    layout, notes = store.layout, list(plan.notes)
    if plan.settings is not None:
        notes.append(f"Solving with alpha {plan.settings.alpha:.4g} and tau {plan.settings.tau:.4g}.")
    if layout.count > 1:
        solved = sum(plan.input.slices_solved(layout.solved(slab)) for slab in range(layout.count))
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


def _summary(plan: SlabPlan, store: Store, solved: int) -> Summary:
    mismatch, count, outcomes = store.seam_mismatch(), store.layout.count, store.outcomes()
    if plan.settings is None:
        return Summary(solved, None, mismatch, None, Verdict(math.nan))
    # Earlier releases kept only the iterations of a slab.
    unjudged = [iterations for slab, iterations in enumerate(store.iterations()) if slab not in outcomes]
    limits = Counter(outcome.limit for outcome in outcomes.values() if outcome.limit)
    limits.update("max_iter" for iterations in unjudged if iterations >= plan.settings.max_iter)
    notes = [
        Note(
            f"{short} of {count} slabs stopped at the {BY_NAME[name].label.lower()} (`{name}`).", setting=name
        )
        for name, short in limits.items()
    ]
    if mismatch is not None:
        notes.append(Note(f"Neighbouring slabs differ by at most {100 * mismatch:.2g} % where they meet."))
    if (mismatch or 0) > _VISIBLE_SEAM:
        advice = "For fainter seams, allow more memory (`memory`) and more overlap (`overlap`)."
        notes.append(Note(advice, "warning", "overlap"))
    # A slab of air is rightly empty, so only what most slabs say counts.
    doubts = [outcome.doubts for outcome in outcomes.values() if outcome.doubts]
    if 2 * len(doubts) > len(outcomes):
        notes += doubts[len(doubts) // 2]
    failed = 2 * sum(outcome.failed for outcome in outcomes.values()) > len(outcomes)
    assert isinstance(plan.settings.alpha, float)
    verdict = Verdict(math.nan, tuple(notes), failed)
    return Summary(solved, plan.settings.alpha, mismatch, next(iter(limits), None), verdict)
