"""Choosing α without knowing the true volume."""

import math

import numpy as np

from ...common import checks
from ...common.progress import finish
from ...inverse.solvers import Problem
from .path import Path
from .prediction import best_prediction, quick_guess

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
    if noise_sigma is None:
        return finish(best_prediction(problem)).alpha
    return _residual_like_noise(problem, checks.positive("The noise level", noise_sigma))


def _residual_like_noise(problem: Problem, sigma: float) -> float:
    """The residual grows with α, so this brackets σ and closes in, counting doublings of the quick guess."""
    data, weights = problem.term.unweighted()
    start, path, usable = quick_guess(problem), Path(problem), weights > 0
    residuals: dict[float, float] = {}
    step, refinements = 0.0, 0
    while refinements <= _REFINEMENTS:
        alpha = start * 2**step
        state = path.solve(alpha, f"Trying α = {alpha:.3g} (value {len(residuals) + 1})")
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
    return float(f"{start * 2**step:.3g}")
