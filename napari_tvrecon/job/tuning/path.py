"""Solving one problem for one α after another."""

import math

import numpy as np

from ...common.progress import phase
from ...inverse.solvers import DEFAULT_MAX_ITER, Problem, State, iterate

_TOLERANCE = 0.005  # of the pull α of the TV term, per voxel
_MOST_WARM_ITERATIONS = 300


def tight_tol(problem: Problem) -> float:
    """With a looser ε̄, a warm start would lag behind α, and too small an α would look best."""
    return min(problem.default_tol, _TOLERANCE * problem.alpha * math.sqrt(math.prod(problem.volume_shape)))


class Path:
    """Each solve starts from the volume of the smallest or the largest α so far, whichever is nearer."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._ends: dict[float, np.ndarray] = {}

    def solve(self, alpha: float, doing: str) -> State:
        problem = self._problem.replace(alpha=alpha)
        nearest = min(self._ends, key=lambda end: abs(math.log(end / alpha)), default=alpha)
        start = self._ends.get(nearest)
        limit = DEFAULT_MAX_ITER if start is None else _MOST_WARM_ITERATIONS
        with phase(doing) as advance:
            for state in iterate(problem, tol=tight_tol(problem), max_iter=limit, x0=start):  # noqa: B007
                advance()
        self._ends[alpha] = state.volume.copy()
        self._ends = {end: self._ends[end] for end in (min(self._ends), max(self._ends))}
        return state
