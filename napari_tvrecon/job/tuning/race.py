"""What it takes to compare solvers on one problem: φ*, and each one's distance from it."""

import math

import numpy as np

from ...common.progress import phase
from ...inverse.solvers import History, Problem, iterate

AXES = {"iterations": "Iterations", "projections": "Projections", "seconds": "Seconds"}

_TIGHTER = 1e-4  # the paper's factor between the tolerances of a race and of its reference
_MOST_ITERATIONS = 5000  # twice the longest of the paper's runs
# The reference also ends once φ has fallen by less than this part of itself in so many iterations.
_SETTLED, _PATIENCE = {"float32": 1e-8, "float64": 1e-10}, 30
_SWING = 1e-5  # a φ this far above its lowest is still on its way; primal–dual steps need not lower it


def lowest_objective(problem: Problem, tol: float | None = None) -> float:
    """φ*, from a run of the fastest solver that is far tighter than `tol`."""
    tol = _TIGHTER * (problem.default_tol if tol is None else tol)
    lowest = [math.inf] * _PATIENCE
    with phase("Finding φ*") as advance:
        for state in iterate(problem, tol=tol, max_iter=_MOST_ITERATIONS):
            if state.is_estimate:
                continue
            lowest.append(min(lowest[-1], state.objective))
            has_fallen = lowest[-1 - _PATIENCE] - lowest[-1] > _SETTLED[problem.dtype.name] * lowest[-1]
            if not has_fallen and state.objective <= (1 + _SWING) * lowest[-1]:
                break
            advance()
    return lowest[-1]


def gaps(objective: np.ndarray, lowest: float) -> np.ndarray:
    """(φ − φ*)/φ*, with NaN where a log axis has no place for it."""
    relative = (objective - lowest) / (lowest or 1)
    return np.where(relative > 0, relative, np.nan)


def effort(history: History, axis: str, count: int) -> np.ndarray:
    """What each of the first `count` iterates had cost, by one of `AXES`."""
    if axis == "projections":
        return history.forward_projections[:count] + history.adjoint_projections[:count]
    return (history.seconds if axis == "seconds" else history.iteration)[:count]
