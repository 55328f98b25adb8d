"""Primal–dual steps (Chambolle–Pock) for a circular scan, with a ramp filter as the preconditioner.

A projector damps fine detail, so gradient steps short enough for the coarse shapes take long to sharpen it.
Filtering a dual variable y, which tends to Ax − b, evens this out and allows steps t far beyond 1/‖A‖²::

    δ = (I + tS)⁻¹(Ax − b − y);   x⁺ = prox(x − tAᵀ(y + 2δ));   y⁺ = y + δ,     where S ≥ AAᵀ

The minimiser is the same whatever S and t are. An iteration goes up to twice as far as x⁺ and y⁺.
"""

from ._vectors import add_scaled, dot_of_differences, extrapolate
from .data_term import MOST_STRETCH
from .objective import Objective, Point
from .prox import Prox
from .warm_start import Start

_MOST_RELAXATION = 1.95  # 2 would damp nothing
_RETREAT, _RECOVERY = 0.1, 0.02  # so that it settles where one step in six gains speed
_CAUTION = 1.5  # takes it down to 1 where the stretch is that of a step which the views see in full


class AllViews:
    def __init__(self, phi: Objective, prox: Prox, start: Start) -> None:
        self._phi, self._prox, self._margin = phi, prox, phi.term.response.margin
        self.x, self.residual, self._y = start.point.x, start.point.residual, start.y
        self._relaxation, self._speed, self._is_cold = 1.0, float("inf"), not start.trust
        self._most = _MOST_RELAXATION

    def iterate(self, t: float) -> tuple[Point, float]:
        """Returns x⁺, and the size of the step: ‖x⁺ − x‖²/t + tδᵀSδ."""
        phi, y, relaxation = self._phi, self._y, self._relaxation
        delta = phi.residuals.take()
        add_scaled(delta, self.residual, -1, y)
        energy = max(phi.term.filter(delta, self._margin * t), 0)
        add_scaled(y, y, 2, delta)
        pull = phi.adjoint(y)
        add_scaled(y, y, relaxation - 2, delta)
        # From zero, the first step is a filtered back-projection, and that picture need not wait for TV.
        found = self._prox(self.x, pull, t, pull, relaxation, is_rough=self._is_cold)
        point, size = phi.at(found.x, found.tv), found.distance / t + energy
        if size:
            self._adapt(2 * dot_of_differences(self.residual, point.residual, delta) / size, size / t)
        if not self._is_cold:
            self._prox.adapt(found.gap, size / 2)
        extrapolate(self.residual, point.residual, self.residual, relaxation - 1)
        self._is_cold = False
        return point, size

    def _adapt(self, stretch: float, speed: float) -> None:
        """`stretch` is 0 for a step that the views do not see, and below 1 wherever S ≥ AAᵀ.

        What they see well is right after one plain step, and would only swing under longer ones. And exact
        steps never gain speed, so where they do, the errors of the prox have begun to swing.
        """
        self._margin *= max(1, stretch / MOST_STRETCH)
        if speed <= self._speed:
            self._most = min(self._most + _RECOVERY, _MOST_RELAXATION)
            self._relaxation = max(1, self._most - _CAUTION * abs(stretch))
        else:
            self._most, self._relaxation = max(self._most - _RETREAT, 1), 1
        self._speed = speed
