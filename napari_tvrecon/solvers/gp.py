"""GP: gradient projection with backtracking."""

from collections.abc import Iterator

from .backtracking import backtrack, first_lipschitz
from .objective import Objective, Point, Step


def gp(phi: Objective, x: Point, tol: float) -> Iterator[Step]:
    L = first_lipschitz(phi)
    while True:
        x, L, _ = backtrack(phi, x, L)
        yield Step(x, phi.gradient_map_norm(x, L), L)
