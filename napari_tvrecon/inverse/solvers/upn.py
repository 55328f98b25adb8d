"""UPN, the paper's algorithm 5: Nesterov's method with μ and L estimated on the way."""

import math

from .backtracking import backtrack, backtrack_by_bound, first_lipschitz
from .nesterov import momentum
from .objective import Objective, Point, Step, Steps

RHO_MU = 0.7


def upn0(phi: Objective, x: Point, tol: float) -> Steps:
    return upn(phi, x, tol, mu=0.0)


def upn(phi: Objective, x: Point, tol: float, mu: float | None = None, L: float | None = None) -> Steps:
    """`mu` and `L` are the first guesses μ̄ and L̄."""
    L = first_lipschitz(phi) if L is None else L
    mu = min(L / 50, phi.norm_squared) if mu is None else min(mu, L / 2)  # θ₁ must stay below 1
    restarted = False
    while True:
        x, L, first_norm = backtrack(phi, x, L)
        yield Step(x, phi.gradient_map_norm(x, L), L, mu, restarted)
        y, theta = x, math.sqrt(mu / L) if mu else 1.0
        first_L, gamma, contraction = L, None, 1.0
        while True:
            mu = lowered_mu(phi, mu, x, y)
            previous, (x, L, norm_at_y) = x, backtrack(phi, y, L)
            del y
            tilde_x, tilde_L, norm = backtrack_by_bound(phi, x, L)
            if norm <= tol:
                yield Step(phi.at(tilde_x), norm, L, mu)
            del tilde_x
            yield Step(x, norm_at_y if norm_at_y <= tol else norm, L, mu)
            if mu:
                gamma = theta * (theta * L - mu) / (1 - theta) if gamma is None else gamma
                contraction *= 1 - math.sqrt(mu / L)
                allowed = contraction * (2 / mu - 1 / (2 * first_L) + 2 * gamma / mu**2) * first_norm**2
                if norm**2 / (2 * tilde_L) > allowed:  # (36)
                    break
            theta, beta = momentum(theta, mu / L)
            y = phi.extrapolate(x, previous, beta)
            del previous
        mu, restarted = RHO_MU * mu, True
        del previous


def lowered_mu(phi: Objective, mu: float, x: Point, y: Point) -> float:
    """Formula (29)."""
    curvature, distance = phi.curvature(x, y) if mu else (0, 0)
    return min(mu, curvature) if distance else mu
