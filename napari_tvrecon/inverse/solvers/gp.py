"""GP: gradient projection with backtracking."""

from .backtracking import backtrack, first_lipschitz
from .objective import Objective, Point, Step, Steps


def gp(phi: Objective, x: Point, tol: float) -> Steps:
    L = first_lipschitz(phi)
    while True:
        x, L, _ = backtrack(phi, x, L)
        yield Step(x, phi.gradient_map_norm(x, L), L)
