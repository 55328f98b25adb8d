"""Nesterov's optimal method for known μ and L, the paper's algorithm 2."""

import math

from .objective import Objective, Point, Step, Steps


def momentum(theta: float, ratio: float) -> tuple[float, float]:
    """θ_{k+1}, the positive root of θ² = (1 − θ)θ_k² + (μ/L)θ, and β_k."""
    linear = theta**2 - ratio
    following = (math.sqrt(linear**2 + 4 * theta**2) - linear) / 2
    return following, theta * (1 - theta) / (theta**2 + following)


def nesterov(phi: Objective, x: Point, tol: float, mu: float, L: float) -> Steps:
    y, theta = x, 1.0
    while True:
        previous, x = x, phi.at(phi.descend(y, 1 / L).x)
        del y
        yield Step(x, phi.gradient_map_norm(x, L), L, mu)
        theta, beta = momentum(theta, mu / L)
        y = phi.extrapolate(x, previous, beta)
        del previous
