"""What a slab job tells before its slabs are solved, and its verdict on them all."""

import math
from collections import Counter

from ...common.memory import format_bytes
from ...common.notes import Note, counted, percent
from ...settings import BY_NAME
from ..verdict import Verdict
from .layout import PROGRAM_BYTES, Layout, Room
from .plan import SlabPlan
from .store import Store

_VISIBLE_SEAM = 0.01  # of a slice's norm; as far as a whole solve may end from its minimiser
_IN_OBJECT = 0.25  # of the signal of the fullest slab


def opening_notes(plan: SlabPlan, store: Store, room: Room, missing: int) -> tuple[str, ...]:
    layout, notes = store.layout, list(plan.notes)
    if plan.settings is not None:
        notes.append(f"Solving with alpha {plan.settings.alpha:.4g} and tau {plan.settings.tau:.4g}.")
    if layout.count > 1:
        solved = sum(plan.input.slices_solved(layout.solved(slab)) for slab in range(layout.count))
        notes.append(
            f"{layout.count} slabs of {counted(layout.core, 'slice')}, with {layout.overlap} more "
            f"on each side, in {format_bytes(room.memory)} of memory. "
            f"With all overlap, each slice is solved {solved / layout.depth:.1f} times."
        )
    if room.memory < PROGRAM_BYTES * 4 / 3:
        notes.append(
            f"So small a budget covers the slabs but not the program's own {format_bytes(PROGRAM_BYTES)}."
        )
    if missing < layout.count:
        notes.append(f"Kept from before: {layout.count - missing} of {counted(layout.count, 'slab')}.")
    return tuple(notes)


def judge_slabs(store: Store, max_iter: int) -> tuple[Verdict, str | None]:
    """Whenever they were solved. With it comes the name of any setting that ended some of them early."""
    mismatch, count, outcomes = store.seam_mismatch(), store.layout.count, store.outcomes()
    # Earlier releases kept only the iterations of a slab.
    unjudged = [iterations for slab, iterations in enumerate(store.iterations()) if slab not in outcomes]
    limits = Counter(outcome.limit for outcome in outcomes.values() if outcome.limit)
    limits.update("max_iter" for iterations in unjudged if iterations >= max_iter)
    slabs = counted(count, "slab")
    notes = [
        Note(f"{short} of {slabs} stopped at the {BY_NAME[name].label.lower()} (`{name}`).", setting=name)
        for name, short in limits.items()
    ]
    if mismatch is not None:
        most = percent(max(mismatch, 1e-4))
        notes.append(Note(f"Neighbouring slabs differ by at most {most} where they meet."))
    if (mismatch or 0) > _VISIBLE_SEAM:
        advice = "For fainter seams, allow more memory (`memory`) and more overlap (`overlap`)."
        notes.append(Note(advice, "warning", "overlap"))
    notes += _of_one(store.layout, {slab: outcome.mends for slab, outcome in outcomes.items()})
    # A slab of air is rightly empty, and one that only grazes the object fits badly.
    least = _IN_OBJECT * max((outcome.signal for outcome in outcomes.values()), default=0)
    notes += _of_one(
        store.layout, {slab: each.doubts for slab, each in outcomes.items() if each.signal >= least}
    )
    failed = 2 * sum(outcome.failed for outcome in outcomes.values()) > len(outcomes)
    return Verdict(math.nan, tuple(notes), failed), next(iter(limits), None)


def _of_one(layout: Layout, notes: dict[int, tuple[Note, ...]]) -> list[Note]:
    """Those of a middle slab among all that have any, and where that lies."""
    if not (slabs := [slab for slab in sorted(notes) if notes[slab]]):
        return []
    slab = slabs[len(slabs) // 2]
    kept, others = layout.kept(slab), f" and {counted(len(slabs) - 1, 'other slab')}" * (len(slabs) > 1)
    place = f" (In slices {kept[0]}–{kept[-1]}{others}.)" * (layout.count > 1)
    return [Note(f"{note}{place}", note.level, note.setting) for note in notes[slab]]
