"""Solving one problem for one α after another."""

import math
from collections.abc import Generator

import numpy as np

from ..solvers import Problem, State, iterate
from .progress import Progress

# A warm start is close to the next minimiser already. With a loose tolerance the volume would lag behind α,
# and too small an α would look best.
_TOLERANCE = 0.005  # of the pull α of the TV term, per voxel
_MOST_ITERATIONS = 300


class Path:
    """Each solve starts from the volume of the smallest or the largest α so far, whichever is nearer."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._ends: dict[float, np.ndarray] = {}

    def solve(self, alpha: float, doing: str) -> Generator[Progress, None, State]:
        problem = self._problem.replace(alpha=alpha)
        nearest = min(self._ends, key=lambda end: abs(math.log(end / alpha)), default=alpha)
        tol = min(problem.default_tol, _TOLERANCE * alpha * math.sqrt(math.prod(problem.volume_shape)))
        for state in iterate(problem, tol=tol, max_iter=_MOST_ITERATIONS, x0=self._ends.get(nearest)):
            yield Progress(doing, state.iteration)
        self._ends[alpha] = state.volume.copy()
        self._ends = {end: self._ends[end] for end in (min(self._ends), max(self._ends))}
        return state
