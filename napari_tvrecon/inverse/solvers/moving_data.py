"""Primal–dual steps towards data that change from one step to the next."""

import math
from collections.abc import Iterator

import numpy as np

from .objective import Objective
from .primal_dual import AllViews
from .problem import Problem
from .prox import Prox
from .step_length import StepLength
from .warm_start import warm_start


def follow(problem: Problem, target: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Yields each volume with its projection, for ever. The caller may change `target` in between.

    That takes the place of the problem's data, which are overwritten. Unlike a new solve for each target,
    this keeps the dual variables, and takes no further projection.
    """
    term = problem.term
    phi = Objective(problem, term.rough_norm_squared)
    prox, roots = Prox(phi), 1 if term.root_weights is None else term.root_weights
    method, length = AllViews(phi, prox, warm_start(phi, None, prox)), StepLength(phi, 1, 0)
    while True:
        method.residual += term.data
        np.multiply(target, roots, out=term.data)
        method.residual -= term.data
        t = length.next(method.x, method.residual)
        point, size = method.iterate(t)
        length.observe(t, math.sqrt(size / t))
        projection = point.residual + term.data
        if term.root_weights is not None:  # which hide the rays that have no weight
            projection = np.divide(projection, roots, out=target.copy(), where=term.root_weights > 0)
        yield point.x, projection
