"""The α whose volume best predicts held-back data, from a few rough solves."""

import math
from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from ...common.progress import phase
from ...inverse.operators import Blur, Projector
from ...inverse.solvers import Problem, iterate
from ...scan.detector.counts import evened
from .holdout import Holdout, TooLittleDataError, is_short_arc

Curve = tuple[tuple[float, float], ...]  # α and the miss on held-back data, by rising α

_RATIO = 3  # between the values tried. The error has a broad minimum, and a parabola finds it well enough.
_REACH = 7  # such steps from where the search starts
_USUAL_COUNT = 4  # of values, for the time left
_SLIGHT_GAIN, _SLIGHT_SHARE = 0.03, 0.1  # of the miss; of all that it has fallen
_WITHIN = 0.02
_FIRST_ITERATIONS, _ITERATIONS = 30, 20
_PATIENCE = 4  # times as many, where any solve takes that much longer
ONLY_NOISE = "The greatest α tried predicts best: the data seems to hold little but noise."


class Trial(NamedTuple):
    """One iterate on the way. Its volume is read-only, and holds the slices from `first` on."""

    volume: np.ndarray
    first: int
    alpha: float
    curve: Curve


class Suggestion(NamedTuple):
    alpha: float  # to three digits
    caveat: str = ""
    curve: Curve = ()
    volume: np.ndarray | None = None  # a rough one, for an α nearby


def quick_guess(problem: Problem) -> float:
    alpha = problem.replace(alpha=None).alpha
    if not alpha > 0:
        raise TooLittleDataError(
            "The data is zero everywhere", "Every α gives the same volume; check the input."
        )
    return alpha


def best_prediction(
    problem: Problem, first: int = 0, *, has_rings: bool = False
) -> Generator[Trial, None, Suggestion]:
    """Steps up or down from the quick guess, always from the best volume so far, until both sides are worse.

    `first` is the index of the problem's first slice in a larger volume.
    """
    problem, factor = evened(problem)
    start, holdout, (within, patience) = (
        quick_guess(problem),
        Holdout(problem, has_rings=has_rings),
        _effort(problem),
    )
    misses: dict[int, float] = {}
    curve: Curve = ()
    step = best = 1  # from above, since a solve takes far longer to remove noise than to add detail
    volume = None
    with phase("Choosing α", _USUAL_COUNT) as advance:
        while abs(step) <= _REACH:
            posed = holdout.training.replace(alpha=start * _RATIO**step)
            limit = patience * (_FIRST_ITERATIONS if volume is None else _ITERATIONS)
            for state in iterate(posed, within=within, max_iter=limit, x0=volume):
                yield Trial(state.volume, first, posed.alpha, curve)
            misses[step] = holdout.miss(state.volume)
            curve = tuple((start * _RATIO**tried, misses[tried]) for tried in sorted(misses))
            if volume is None or misses[step] < misses[best]:
                best, volume = step, state.volume
            advance(1 if len(misses) < _USUAL_COUNT else 0)
            untried = [beside for beside in (best - 1, best + 1) if beside not in misses]
            if not untried or _has_levelled_off(misses, best):
                break
            step = untried[0]
    steps, caveat = _lowest(misses, best)
    alpha = start * _RATIO**steps * factor / holdout.share  # all of the data pull that much harder
    return Suggestion(float(f"{alpha:.3g}"), caveat, curve, volume)


def _effort(problem: Problem) -> tuple[float, int]:
    """How near each trial is to come to its minimiser, and a factor on the iterations that it may take."""
    if is_short_arc(problem):
        return _WITHIN / _PATIENCE, _PATIENCE
    is_circular = isinstance(problem.operator, Projector) and problem.operator.geometry.is_circular
    return _WITHIN, 1 if is_circular or isinstance(problem.operator, Blur) else _PATIENCE


def _has_levelled_off(misses: dict[int, float], best: int) -> bool:
    """Whether the last step down gained so little that weaker TV would only slow the solver."""
    if best + 2 not in misses or best - 1 in misses:
        return False
    gain, total = (1 - misses[best] / (miss or 1) for miss in (misses[best + 1], max(misses.values())))
    return gain < min(_SLIGHT_GAIN, _SLIGHT_SHARE * total)


def _lowest(misses: dict[int, float], best: int) -> tuple[float, str]:
    if _has_levelled_off(misses, best):
        return best, ""
    if best == min(misses):
        return best, "The least α tried predicts best: the data seems to be free of noise."
    if best == max(misses):
        return best, ONLY_NOISE
    below, middle, above = (math.log(misses[best + side] or 1e-300) for side in (-1, 0, 1))
    bend = below - 2 * middle + above
    return best + ((below - above) / (2 * bend) if bend else 0), ""  # the lowest point of a parabola
