"""Choosing α without knowing the true volume."""

import math
from collections.abc import Generator

import numpy as np

from ...common import checks
from ...common.progress import finish
from ...inverse.solvers import Problem
from .holdout import TooLittleDataError
from .path import Path
from .prediction import Suggestion, Trial, best_prediction

_REACH = 14  # doublings or halvings of α from where the search starts
_REFINEMENTS = 2


def suggest_alpha(problem: Problem, *, noise_sigma: float | None = None) -> float:
    """The α that suits the data of a problem. The problem's own α plays no part.

    Some views and pixels are held back, the rest is solved for a series of α, and the value that predicts
    them best is returned. That takes about as long as two solves, so for a large scan pass a few rows of it.

    Parameters
    ----------
    problem
        Its operator, data, weights, τ and bounds count.
    noise_sigma
        The root-mean-square noise of a datum. If given, the discrepancy principle is used instead: α is the
        one that leaves a residual of just this size.

    Examples
    --------
    >>> import napari_tvrecon as tv
    >>> projector = tv.Projector(tv.ParallelBeam(range(0, 180, 10), 32), (32, 32))
    >>> clean = projector.forward(tv.shepp_logan((32, 32)))
    >>> problems = [tv.Problem(projector, tv.add_noise(clean, level, 0), alpha=None) for level in (0.01, 0.1)]
    >>> tv.suggest_alpha(problems[0]) < tv.suggest_alpha(problems[1])
    True
    """
    return search(problem, noise_sigma).alpha


def search(problem: Problem, noise_sigma: float | None = None) -> Suggestion:
    """`suggest_alpha`, with the curve and the caveat."""
    if noise_sigma is not None:
        sigma, start = checks.positive("The noise level", noise_sigma), _quick_guess(problem)
        steps = _residual_like_noise(problem, start, sigma)
        return Suggestion(float(f"{start * 2**steps:.3g}"))
    return finish(from_held_back_data(problem))


def from_held_back_data(problem: Problem, first: int = 0) -> Generator[Trial, None, Suggestion]:
    """`first` is the index of the problem's first slice in a larger volume."""
    return best_prediction(problem, _quick_guess(problem), first)


def _quick_guess(problem: Problem) -> float:
    alpha = problem.replace(alpha=None).alpha
    if not alpha > 0:
        raise TooLittleDataError(
            "The data is zero everywhere", "Every α gives the same volume; check the input."
        )
    return alpha


def _residual_like_noise(problem: Problem, start: float, sigma: float) -> float:
    """The residual grows with α, so this brackets σ and closes in. Returns the doublings of `start`."""
    data, weights = problem.term.unweighted()
    path, usable = Path(problem), weights > 0
    residuals: dict[float, float] = {}
    step, refinements = 0.0, 0
    while refinements <= _REFINEMENTS:
        alpha = start * 2**step
        state = path.solve(alpha, _trying(alpha, len(residuals)))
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
