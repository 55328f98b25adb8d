"""Choosing α without knowing the true volume."""

import math
from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from .. import checks
from ..solvers import Problem
from .holdout import Holdout, data_and_weights
from .path import Path
from .progress import Progress, finish

_REACH = 14  # doublings or halvings of α from where the search starts
_CLEARLY_WORSE = 1.05
_REFINEMENTS = 2


class Suggestion(NamedTuple):
    alpha: float  # to three digits
    caveat: str = ""


def suggest_alpha(problem: Problem, *, noise_sigma: float | None = None) -> float:
    """The α that suits the data of a problem. The problem's own α plays no part.

    Some views and pixels are held back, the rest is solved for a series of α, and the value that predicts
    them best is returned. That takes about as long as ten solves, so for a large scan pass a few rows of it.

    Parameters
    ----------
    noise_sigma
        The root-mean-square noise of a datum. If given, the discrepancy principle is used instead: α is the
        one that leaves a residual of just this size.

    Examples
    --------
    >>> problem = problem.replace(alpha=suggest_alpha(problem))  # doctest: +SKIP
    """
    return finish(search(problem, noise_sigma)).alpha


def search(problem: Problem, noise_sigma: float | None = None) -> Generator[Progress, None, Suggestion]:
    """`suggest_alpha`, an iteration at a time."""
    if noise_sigma is not None:
        noise_sigma = checks.positive("The noise level", noise_sigma)
    start = problem.replace(alpha=None).alpha
    if not start > 0:
        raise ValueError("The data is zero everywhere, so every α gives the same volume. Check the input.")
    if noise_sigma is None:
        steps, caveat = yield from _best_prediction(problem, start)
    else:
        steps, caveat = (yield from _residual_like_noise(problem, start, noise_sigma)), ""
    return Suggestion(float(f"{start * 2**steps:.3g}"), caveat)


def _best_prediction(problem: Problem, start: float) -> Generator[Progress, None, tuple[float, str]]:
    """Halves or doubles α until the best has worse ones on both sides. Returns the doublings of `start`."""
    holdout = Holdout(problem)
    path, step = Path(holdout.training), 0
    misses: dict[int, float] = {}
    while abs(step) <= _REACH:
        alpha = start * 2**step
        state = yield from path.solve(alpha, _trying(alpha, len(misses)))
        misses[step] = holdout.miss(state.volume)
        best = min(misses, key=misses.__getitem__)
        # One slightly worse neighbour may be chance.
        unsure = [
            end + side
            for end, side in ((min(misses), -1), (max(misses), 1))
            if abs(end - best) < 2 and misses[end] <= _CLEARLY_WORSE * misses[best]
        ]
        if not unsure:
            break
        step = unsure[0]
    if best == min(misses):
        return best, "The least α tried predicts best: the data seems to be free of noise."
    if best == max(misses):
        return best, "The greatest α tried predicts best: the data seems to hold little but noise."
    below, middle, above = (misses[best + side] for side in (-1, 0, 1))
    bend = below - 2 * middle + above
    return best + ((below - above) / (2 * bend) if bend else 0), ""  # the lowest point of a parabola


def _residual_like_noise(problem: Problem, start: float, sigma: float) -> Generator[Progress, None, float]:
    """The residual grows with α, so this brackets σ and closes in. Returns the doublings of `start`."""
    data, weights = data_and_weights(problem)
    path, usable = Path(problem), weights > 0
    residuals: dict[float, float] = {}
    step, refinements = 0.0, 0
    while refinements <= _REFINEMENTS:
        alpha = start * 2**step
        state = yield from path.solve(alpha, _trying(alpha, len(residuals)))
        residual = (np.reshape(problem.operator.forward(state.volume), data.shape) - data)[usable]
        residuals[step] = math.sqrt(np.square(residual, dtype=np.float64).mean())
        low = max((tried for tried in residuals if residuals[tried] <= sigma), default=None)
        high = min((tried for tried in residuals if residuals[tried] > sigma), default=None)
        if low is not None and high is not None:
            step = low + (high - low) * (sigma - residuals[low]) / (residuals[high] - residuals[low])
            refinements += 1
        elif abs(step) < _REACH:
            step += -1 if low is None else 1
        else:
            raise ValueError(
                f"No α leaves a residual of {sigma:.3g}; the nearest is {residuals[step]:.3g}. "
                "Check the noise level and the bounds, or choose α from held-back data."
            )
    return step


def _trying(alpha: float, tried: int) -> str:
    return f"Trying α = {alpha:.3g} (value {tried + 1})"
