"""UPN, the paper's algorithm 5: Nesterov's method with μ and L estimated on the way."""

import math
from collections.abc import Iterator

from .backtracking import backtrack, backtrack_by_bound, first_lipschitz
from .nesterov import momentum
from .objective import Objective, Point, Step

RHO_MU = 0.7


def upn(phi: Objective, x: Point, tol: float) -> Iterator[Step]:
    return _upn(phi, x, tol, mu=min(first_lipschitz(phi) / 50, phi.norm_squared))


def upn0(phi: Objective, x: Point, tol: float) -> Iterator[Step]:
    return _upn(phi, x, tol, mu=0.0)


def _upn(phi: Objective, x: Point, tol: float, mu: float) -> Iterator[Step]:
    L, restarted = first_lipschitz(phi), False
    while True:
        x, L, first_norm = backtrack(phi, x, L)
        yield Step(x, phi.descend(x, 1 / L).gradient_map_norm, L, mu, restarted)
        y, theta = x, math.sqrt(mu / L) if mu else 1.0
        first_L, gamma, contraction = L, None, 1.0
        while True:
            curvature, distance = phi.curvature(x, y) if mu else (0, 0)
            mu = min(mu, curvature) if distance else mu  # (29)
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
