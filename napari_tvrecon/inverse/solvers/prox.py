"""The proximal step of the TV term and the box, warm-started from one call to the next."""

import math
from typing import NamedTuple

import numpy as np

from ._denoising import Denoising, aim, evaluate
from ._sweeps import sweep
from .objective import Objective, Point

_FEWEST_SWEEPS = 2
_MOST_SWEEPS = 200  # keeps an iteration short enough to watch
# Sweeps over the root of the dual's condition number. The most solve it as well as any step can use.
_LEAST_EFFORT, _FIRST_EFFORT, _MOST_EFFORT = 0.12, 0.4, 0.8
_EAGERNESS = 0.2  # the power of the gap's excess by which the effort changes
_SHARPEST = 1e-4  # of the range of values; a smaller τ asks for no more sweeps


class Proximal(NamedTuple):
    x: np.ndarray
    distance: float  # ‖x − start‖²
    slope: float  # gradientᵀ(x − start)
    tv: float  # Tτ(x)
    gap: float  # by at most this, x misses the minimum


class Prox:
    """Minimises gradientᵀx + ‖x − start‖²/2t + αTτ(x) in the box, as exactly as its last callers needed."""

    def __init__(self, phi: Objective) -> None:
        self._phi = phi
        self._p = phi.volumes.zeros().ravel(), phi.volumes.zeros().ravel(), phi.volumes.zeros().ravel()
        self._stiffness = (
            phi.alpha * phi.tv.norm_squared / max(phi.tv.tau, _SHARPEST * phi.term.value_scale())
        )
        self._effort, self._is_shifted = _FIRST_EFFORT, False

    def aim_at(self, x: np.ndarray) -> None:
        """Take the dual variable from a volume that is near the minimiser."""
        if self._phi.tv.tau:
            aim(self._phi.tv.stencil, self._phi.tv.tau, x, self._p)

    def weaken(self, factor: float) -> None:
        for part in self._p:
            part *= factor

    def plain_step(self, point: Point, gradient: np.ndarray, out: np.ndarray) -> float:
        """Writes a proximal-gradient step to `out`. Returns its sure gain over φ; it cannot gain twice that.

        The gap counts as a gain, so that a prox that is not exact cannot hide one.
        """
        phi, t = self._phi, 1 / self._phi.norm_squared
        found = self(point.x, gradient, t, out)
        model = found.slope + found.distance / (2 * t) + phi.alpha * found.tv
        gain = phi.terms(point)[1] - model + found.gap
        return phi.as_part(max(gain, 0), point)

    def __call__(
        self, start: np.ndarray, gradient: np.ndarray, t: float, out: np.ndarray, relaxation: float = 0.0,
        is_rough: bool = False,
    ) -> Proximal:  # fmt: skip
        """`out` may be the gradient. The start then moves by `relaxation` times its way to x.

        A rough step leaves the dual variable as it is.
        """
        phi = self._phi
        job = Denoising(
            phi.tv.stencil, start.ravel(), gradient.ravel(), t, phi.alpha * t, phi.tv.tau, phi.box, self._p
        )
        if self._stiffness and not is_rough:
            self._is_shifted = not self._is_shifted
            count = _FEWEST_SWEEPS + int(self._effort * math.sqrt(t * self._stiffness))
            sweep(job, min(count, _MOST_SWEEPS), self._is_shifted)
        distance, slope, tv, gap = evaluate(job, out, relaxation)
        return Proximal(out, distance, slope, tv, phi.alpha * max(gap, 0))

    def adapt(self, gap: float, allowed: float) -> None:
        """Sweep more from now on if a gap was larger than its step could bear, and less if it was smaller."""
        change = (gap / allowed) ** _EAGERNESS if allowed else 1
        self._effort = min(max(change * self._effort, _LEAST_EFFORT), _MOST_EFFORT)
