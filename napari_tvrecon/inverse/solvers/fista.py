"""Proximal FISTA: gradient steps on the data term alone, so that α/τ does not shorten them."""

import math

from ._vectors import dot_of_differences
from .nesterov import momentum
from .objective import Objective, Point, Step, Steps
from .prox import Prox

# Once the smooth parts of the volume have settled, the curvature left is well below ‖A‖². So L sinks a
# little with every iteration, and rises again when a step proves too long.
_SINK, _RISE, _LOWEST = 0.95, 1.5, 0.01
_PROX_ACCURACY = 0.5  # its gap over ½L‖x − y‖². Far more makes FISTA stall; far less gains no iteration.
_PROX_ROUNDS = 3  # at most; the next iteration carries on from them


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
    out = phi.volumes.take()
    while True:
        for _ in range(_PROX_ROUNDS):
            _, distance, _, tv, gap = prox(y.x, phi.data_gradient(y), 1 / L, out)
            prox.adapt(gap, allowed := _PROX_ACCURACY * L * distance / 2)
            if gap <= allowed:
                break
        x = phi.at(out, tv)
        curvature = phi.data_curvature(x, y, distance) if distance else 0.0
        if not curvature > L:
            return x, L, distance, curvature
        L = min(_RISE * L, phi.norm_squared)
