"""The quickest way to the minimiser of a circular scan: primal–dual steps for as long as they win."""

import numpy as np

from .fista import fista
from .objective import Objective, Steps
from .primal_dual import primal_dual
from .prox import Prox


def auto(phi: Objective, x0: np.ndarray | None, tol: float) -> Steps:
    """FISTA takes over where ‖G‖ has to be known, and is what convergence rests on."""
    prox = Prox(phi)
    steps = primal_dual(phi, x0, prox, tol)
    del x0
    yield from fista(phi, (yield from steps), tol, prox)
