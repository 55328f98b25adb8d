"""The quickest way to the minimiser of a circular scan: primal–dual steps for as long as they win."""

import math

import numpy as np

from .fista import fista
from .objective import Objective, Step, Steps
from .primal_dual import AllViews
from .prox import Prox
from .step_length import StepLength
from .subsets import Subsets, subset_count
from .warm_start import warm_start

_PATIENCE = 100  # iterations without a shorter step


def auto(phi: Objective, x0: np.ndarray | None, tol: float, prox: Prox) -> Steps:
    """FISTA takes over where ‖G‖ has to be known or the steps stall, and is what convergence rests on."""
    count, start = subset_count(phi.term), warm_start(phi, x0, prox)
    method = AllViews(phi, prox, start) if count == 1 else Subsets(phi, prox, start, count)
    length = StepLength(phi, count, start.trust)
    del x0, start
    least, waited = math.inf, 0
    while True:
        t = length.next(method.x, method.residual)
        point, size = method.iterate(t)
        norm = math.sqrt(size / t)
        length.observe(t, norm)
        least, waited = (norm, 0) if norm < least else (least, waited + 1)
        if not norm > tol or waited > _PATIENCE:
            break
        yield Step(point, norm, 1 / t, is_estimate=True)
        del point
    steps = fista(phi, phi.make_exact(point), tol, prox)
    del method, point
    yield from steps
