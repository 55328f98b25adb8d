"""Primal–dual steps (Chambolle–Pock) for a circular scan, with a ramp filter as the preconditioner.

A projector damps fine detail, so gradient steps short enough for the coarse shapes take long to sharpen it.
Filtering a dual variable y, which tends to Ax − b, evens this out and allows steps t far beyond 1/‖A‖²::

    δ = (I + tS)⁻¹(Ax − b − y);   x⁺ = prox(x − tAᵀ(y + 2δ));   y⁺ = y + δ,     where S ≥ AAᵀ

The minimiser is the same whatever S and t are. With few views, each iteration goes further than x⁺ and y⁺ by
a fixed factor. With many, it takes such a step for one subset of the views after another.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Generator

import numpy as np

from ...common.progress import steps
from ._vectors import add_scaled, dot, extrapolate, squared_distance
from .data_term import DataTerm
from .objective import Objective, Point, Step
from .prox import Prox
from .step_length import StepLength

_RELAXATION = 1.7  # below 2
# A subset has enough views to be worth a proximal step, and a few subsets gain less than relaxation does.
_SUBSET_VIEWS, _FEWEST_VIEWS = 20, 8
_FEWEST_SUBSETS, _MOST_SUBSETS = 5, 32
_MOST_STRETCH = 0.92  # of AAᵀ over S along a step; beyond 1, the steps would grow
_PROX_EFFORT = 0.45  # more sweeps save hardly any iterations
_PATIENCE = 100  # iterations without a shorter step


def primal_dual(
    phi: Objective, x0: np.ndarray | None, prox: Prox, tol: float
) -> Generator[Step, None, Point]:
    """Returns the last iterate once ‖G‖ seems to be within `tol`, or the steps have stopped shrinking."""
    count = _subset_count(phi.term)
    method = _AllViews(phi, prox, x0) if count == 1 else _Subsets(phi, prox, x0, count)
    length = StepLength(phi, count, x0 is not None)
    del x0
    least, waited = math.inf, 0
    while True:
        point, primal, dual = method.iterate(length.t)
        norm = math.sqrt((primal + dual) / length.t)
        least, waited = (norm, 0) if norm < least else (least, waited + 1)
        if not norm > tol or waited > _PATIENCE:
            return point
        yield Step(point, norm, 1 / length.t, is_estimate=True)
        del point
        length.adapt(primal, dual)


def _subset_count(term: DataTerm) -> int:
    """On a short arc, neighbouring views repeat each other more, so a subset needs fewer of them."""
    views = max(_FEWEST_VIEWS, round(_SUBSET_VIEWS * term.response.coverage))
    count: int = min(len(term.data) // views, _MOST_SUBSETS)
    return count if count >= _FEWEST_SUBSETS else 1


class _Method(ABC):
    _x: np.ndarray
    _pull: np.ndarray  # Aᵀy
    _is_cold: bool  # whether x is still the zero that the run began from

    def __init__(self, phi: Objective, prox: Prox) -> None:
        self._phi, self._prox = phi, prox
        self._margin: float = phi.term.response.margin

    @abstractmethod
    def iterate(self, t: float) -> tuple[Point, float, float]:
        """One pass over the views. Returns x⁺, and how far x and y moved: ‖x⁺ − x‖²/t and tδᵀSδ."""

    def _begin(self, x0: np.ndarray | None) -> tuple[np.ndarray, np.ndarray]:
        """Returns Ax − b and y. From zero, the first step is a filtered back-projection."""
        phi = self._phi
        start = phi.zero() if x0 is None else phi.start(x0)
        self._x, self._is_cold = start.x, x0 is None
        if x0 is None:
            self._pull = phi.volumes.zeros()
            return start.residual, np.zeros_like(start.residual)
        self._prox.aim_at(start.x)
        self._pull = phi.adjoint(start.residual)
        return start.residual, start.residual.copy()

    def _ascend(
        self, part: DataTerm, y: np.ndarray, delta: np.ndarray, t: float, moved: float, ahead: float
    ) -> tuple[np.ndarray, float]:
        """Turns Ax − b − y into δ, and adds `moved`·δ to y. Returns Aᵀ(y + `ahead`·δ) and tδᵀSδ."""
        energy = max(part.filter(delta, self._margin * t), 0)
        change = part.adjoint(delta, self._phi.volumes.take())
        # S is only a model of AAᵀ, so check it along δ. Where it falls short, shorten δ and raise S.
        excess = max(1, t * dot(change, change) / (_MOST_STRETCH * energy)) if energy else 1
        self._margin *= excess
        add_scaled(y, y, moved / excess, delta)
        add_scaled(self._pull, self._pull, moved / excess, change)
        add_scaled(change, self._pull, (ahead - moved) / excess, change)
        return change, energy / excess

    def _descend(self, pull: np.ndarray, t: float, accuracy: float) -> np.ndarray:
        """prox(x − t·pull). Overwrites `pull`."""
        add_scaled(pull, self._x, -t, pull)
        if self._is_cold:  # the first picture need not wait for TV
            self._is_cold = False
            return self._phi.clipped(pull)
        return self._prox(pull, 1 / t, self._x, accuracy, _PROX_EFFORT)


class _AllViews(_Method):
    PROX_ACCURACY = 1.0

    def __init__(self, phi: Objective, prox: Prox, x0: np.ndarray | None) -> None:
        super().__init__(phi, prox)
        self._residual, self._y = self._begin(x0)

    def iterate(self, t: float) -> tuple[Point, float, float]:
        phi, delta = self._phi, self._phi.residuals.take()
        relaxation = 1 if self._is_cold else _RELAXATION
        add_scaled(delta, self._residual, -1, self._y)
        pull, dual = self._ascend(phi.term, self._y, delta, t, relaxation, 2)
        phi.adjoint_projections += 1
        del delta
        point = phi.at(self._descend(pull, t, self.PROX_ACCURACY))
        primal = squared_distance(point.x, self._x) / t
        extrapolate(self._x, point.x, self._x, relaxation - 1)
        extrapolate(self._residual, point.residual, self._residual, relaxation - 1)
        return point, primal, dual


class _Subsets(_Method):
    """Stochastic primal–dual steps (Chambolle, Ehrhardt, Richtárik and Schönlieb), in shuffled rounds."""

    PROX_ACCURACY = 10.0  # the steps are short, and the next one carries on with the prox
    FIRST_ROUND = 1 / 6  # of the subsets, so that a picture comes soon

    def __init__(self, phi: Objective, prox: Prox, x0: np.ndarray | None, count: int) -> None:
        super().__init__(phi, prox)
        order, y = phi.term.operator.views_by_angle(), self._begin(x0)[1]
        self._parts = [(phi.term.of_views(order[k::count]), y[order[k::count]]) for k in range(count)]
        self._random = np.random.default_rng(0)
        self._next_round = math.ceil(count * self.FIRST_ROUND)

    def iterate(self, t: float) -> tuple[Point, float, float]:
        phi, count, first, dual = self._phi, len(self._parts), self._x, 0.0
        ahead = 1 + count / 2  # half of the other subsets are expected to move as this one does
        order, self._next_round = self._random.permutation(count)[: self._next_round], count
        for index in steps(order, "Going through the views"):
            part, y = self._parts[index]
            delta = part.forward(self._x, np.empty_like(y))
            add_scaled(delta, delta, -1, part.data)
            add_scaled(delta, delta, -1, y)
            pull, energy = self._ascend(part, y, delta, t / count * ahead / 2, 1, ahead)
            self._x, dual = self._descend(pull, t / count, self.PROX_ACCURACY), dual + energy
            del pull
        phi.forward_projections += 1
        phi.adjoint_projections += 1
        return phi.at(self._x), squared_distance(self._x, first) / t, dual
