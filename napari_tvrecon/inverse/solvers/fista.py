"""Proximal FISTA: gradient steps on the data term alone, so that α/τ does not shorten them."""

import math

from ._vectors import add_scaled, dot_of_differences, extrapolate, squared_distance
from .nesterov import momentum
from .objective import Objective, Point, Step, Steps
from .prox import Prox

# Once the smooth parts of the volume have settled, the curvature left is well below ‖A‖². So L sinks a
# little with every iteration, and rises again when a step proves too long.
_SINK, _RISE, _LOWEST = 0.95, 1.5, 0.01
_PROX_ACCURACY = 0.5  # far more makes FISTA stall; far less gains no iteration


def fista(phi: Objective, x: Point, tol: float, prox: Prox | None = None) -> Steps:
    if prox is None:
        prox = Prox(phi)
        prox.aim_at(x.x)
    L = phi.norm_squared
    previous, theta, beta = x, 1.0, 0.0
    while True:
        y, previous = phi.extrapolate(x, previous, beta), x
        x, L, distance, curvature = _proximal_step(phi, prox, y, L)
        restarted = dot_of_differences(y.x, x.x, x.x, previous.x) > 0  # the momentum points uphill
        theta, beta = momentum(1.0 if restarted else theta, 0)
        del y
        # With τ = 0, φ has no gradient, and the proximal gradient map takes the place of G.
        norm = phi.gradient_map_norm(x) if phi.tv.tau else L * math.sqrt(distance)
        yield Step(x, norm, L, restarted=restarted)
        L = max(_SINK * L, curvature, _LOWEST * phi.norm_squared)


def _proximal_step(phi: Objective, prox: Prox, y: Point, L: float) -> tuple[Point, float, float, float]:
    """Returns x, L, ‖x − y‖² and the data term's curvature from y to x."""
    v = phi.data_gradient(y)  # overwritten, to save a volume
    add_scaled(v, y.x, -1 / L, v)
    while True:
        x = phi.at(prox(v, L, y.x, _PROX_ACCURACY))
        distance = squared_distance(x.x, y.x)
        curvature = phi.data_curvature(x, y, distance) if distance else 0.0
        if not curvature > L:
            return x, L, distance, curvature
        L, rejected = min(_RISE * L, phi.norm_squared), L
        extrapolate(v, v, y.x, rejected / L - 1)  # y − gradient/L again, for the new L
        del x
