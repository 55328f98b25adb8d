"""The state of the primal–dual steps, from a volume alone.

At the minimiser, both dual variables follow from x. So a start near it loses next to nothing, whether it
comes from another α, from other data or from a file. Far from it they would mostly hold the start's error,
and a long step along that throws x past the minimiser. So they count only as far as the start is trusted.
"""

from typing import NamedTuple

import numpy as np

from ._vectors import add_scaled, dot
from .objective import Objective, Point
from .prox import Prox

# What a plain step gains, as a part of φ, where a start is half trusted. From the result for another α it
# gains under 1 %, and from a filtered back-projection or from noise over 10 %.
_DOUBTFUL_GAIN = 0.03


class Start(NamedTuple):
    point: Point  # which may lie outside the bounds
    y: np.ndarray
    trust: float  # from 0 to 1


def warm_start(phi: Objective, x0: np.ndarray | None, prox: Prox) -> Start:
    """The point's data gradient is Aᵀy, unless that is zero."""
    if x0 is None:
        return Start(phi.zero(), phi.residuals.zeros(), 0.0)
    point = phi.start(x0)
    prox.aim_at(point.x)
    _rescale(phi, point)
    pull = phi.data_gradient(point)
    trust = 1 / (1 + (prox.plain_step(point, pull, phi.volumes.take()) / _DOUBTFUL_GAIN) ** 2)
    prox.weaken(trust)
    pull *= trust
    return Start(point, np.multiply(point.residual, trust, out=phi.residuals.take()), trust)


def _rescale(phi: Objective, start: Point) -> None:
    """Makes the start its own best multiple, which takes no projection. One that is of no use fades away."""
    b, residual = phi.term.data, start.residual
    add_scaled(residual, residual, 1, b)
    squares = dot(residual, residual)
    factor = max(dot(residual, b) - phi.alpha * phi.tv.value(start.x), 0) / squares if squares else 1
    start.x *= factor
    residual *= factor
    add_scaled(residual, residual, -1, b)
