"""Deciding from the data what the settings of a solve leave open."""

import math
from collections.abc import Generator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...common.notes import Note
from ...inverse.measurement import Measurement
from ...scan.priors.find import find_support
from ...scan.priors.support import SEARCHES
from ...scan.priors.upper import find_upper
from ..settings import SolveSettings
from .holdout import TooLittleDataError
from .prediction import ONLY_NOISE, Curve, Trial, best_prediction
from .size import part_to_try

SETTLED = ("alpha", "upper", "support")  # the settings that may be left to the data

# A smaller volume is solved afresh, so that giving the α that was found repeats the result exactly.
_WARM_VOXELS = 2**20


class Settled(NamedTuple):
    settings: SolveSettings  # with plain values for α, the upper bound and the support
    notes: tuple[Note, ...] = ()
    curve: Curve = ()
    start: np.ndarray | None = None  # a volume near the result, where that saves much time


def settle(
    settings: SolveSettings, measurement: Measurement, elsewhere: Sequence[Measurement] = ()
) -> Generator[Trial, None, Settled]:
    """Find the support, the upper bound and α, as far as `settings` ask for that.

    α is tried on a few slices. If the measurement is only a part of the object, `elsewhere` holds other
    parts, so that the support and the upper bound suit those too.
    """
    if (mask := measurement.support) is not None:
        everywhere = mask if mask.ndim < 3 else np.array(True)
        elsewhere = [
            replace(part, support=everywhere) if part.support is None else part for part in elsewhere
        ]
    parts = [part for part in (measurement, *elsewhere) if part.weights is None or part.weights.any()]
    parts, notes = parts or [measurement], []
    if settings.support in SEARCHES:
        support, note = find_support(settings.support, parts)
        settings = replace(settings, support=support)
        notes.append(note)
    if settings.upper == "auto":
        upper, note = find_upper([replace(settings, upper=None).problem(part) for part in parts])
        settings = replace(settings, upper=upper)
        notes.append(note)
    found = Settled(settings, tuple(notes))
    return (yield from _with_alpha(found, parts[0])) if settings.alpha is None else found


def _with_alpha(found: Settled, whole: Measurement) -> Generator[Trial, None, Settled]:
    part, first = part_to_try(whole)
    settings, has_rings = found.settings, bool(whole.flaws and whole.flaws.offsets.any())
    try:
        chosen = yield from best_prediction(settings.problem(part), first, has_rings=has_rings)
    except TooLittleDataError as error:
        note = Note(f"{error.reason}, so α is a quick guess.", "info", "alpha")
        return Settled(replace(settings, alpha="quick"), (*found.notes, note))
    text = f"Held-back data suggests α = {chosen.alpha:g}. {chosen.caveat}".strip()
    note = Note(text, "warning" if chosen.caveat == ONLY_NOISE else "info", "alpha")
    # The paper's solvers keep the paper's start.
    is_warm = part is whole and math.prod(whole.volume_shape) >= _WARM_VOXELS and settings.solver == "auto"
    return Settled(
        replace(settings, alpha=chosen.alpha),
        (*found.notes, note),
        chosen.curve,
        chosen.volume if is_warm else None,
    )
