"""GPBB, the paper's algorithm 1: Barzilai–Borwein steps with a non-monotone line search."""

from ._vectors import dot_of_differences
from .objective import Objective, Point, Step, Steps

K = 2
SIGMA = 0.1


def gpbb(phi: Objective, x: Point, tol: float) -> Steps:
    theta = 1.0
    # The last K + 1 values of φ, less the current one: such differences survive rounding.
    recent = [0.0]
    while True:
        beta = 0.95
        while True:
            trial = phi.descend(x, beta * theta)
            new = phi.at(trial.x)
            curvature, distance = phi.curvature(new, x)
            change = trial.slope + curvature * distance / 2
            if distance == 0 or not change >= max(recent) + SIGMA * trial.slope or beta < 1e-30:
                break
            beta **= 2
        recent = [value - change for value in recent[-K:]] + [0.0]
        bend = dot_of_differences(new.x, x.x, phi.gradient(new), phi.gradient(x))
        x, theta = new, distance / bend if bend > 0 else 1 / phi.lipschitz
        yield Step(x, phi.gradient_map_norm(x), 1 / theta)
