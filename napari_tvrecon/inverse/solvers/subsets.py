"""Primal–dual steps for many views: one subset of them after another, in shuffled rounds.

It is the stochastic method of Chambolle, Ehrhardt, Richtárik and Schönlieb, filtered as in `primal_dual`.
"""

import math

import numpy as np

from ...common.progress import steps
from ._vectors import add_scaled, dot, extrapolate
from .data_term import MOST_STRETCH, DataTerm
from .objective import Objective, Point
from .prox import Prox
from .warm_start import Start

# A subset has enough views to be worth a proximal step, and two subsets gain less than relaxation does.
_SUBSET_VIEWS, _FEWEST_VIEWS = 20, 8
_FEWEST_SUBSETS, _MOST_SUBSETS = 3, 32
_FIRST_ROUND = 1 / 6  # of the subsets, so that a picture comes soon
_JUDGING_VIEWS = 5  # on which φ is estimated
_FOLLOWING = 0.3  # the part of the other subsets that are expected to move as the present one does


def subset_count(term: DataTerm) -> int:
    """On a short arc, neighbouring views repeat each other more, so a subset needs fewer of them."""
    views = max(_FEWEST_VIEWS, round(_SUBSET_VIEWS * term.response.coverage))
    views = round(views / term.response.share)  # on a helix, each voxel must be seen by so many
    count: int = min(len(term.data) // views, _MOST_SUBSETS)
    return count if count >= _FEWEST_SUBSETS else 1


class Subsets:
    def __init__(self, phi: Objective, prox: Prox, start: Start, count: int) -> None:
        self._phi, self._prox, self._margin = phi, prox, phi.term.response.margin
        self.x, self.residual, self._y = start.point.x, start.point.residual, start.y
        self._is_cold = not start.trust
        self._pull = phi.volumes.zeros() if self._is_cold else phi.data_gradient(start.point)  # Aᵀy
        order = phi.term.operator.views_by_angle()
        self._parts = [
            (order[k::count], phi.term.operator.select_views(order[k::count])) for k in range(count)
        ]
        self._judges = phi.term.sample(_JUDGING_VIEWS)
        self._random = np.random.default_rng(0)

    def iterate(self, t: float) -> tuple[Point, float]:
        """One round. Returns a mean of its volumes, since each leans towards the subset that came last.

        Its residual is that of a few views, scaled up to stand for all.
        """
        phi, count, size = self._phi, len(self._parts), 0.0
        order = self._random.permutation(count)[: math.ceil(count * _FIRST_ROUND) if self._is_cold else count]
        mean = phi.volumes.zeros()
        for done in steps(range(len(order)), "Going through the views"):
            size += self._step(int(order[done]), t / count)
            extrapolate(mean, mean, self.x, -2 / (done + 2))  # each weighs as much as its place in the round
        phi.forward_projections += 1
        phi.adjoint_projections += 1
        self.residual = self._judges.residual(mean, np.empty_like(self._judges.data))
        self.residual /= math.sqrt(self._judges.share_of(phi.term))
        return Point(mean, self.residual, is_exact=False), size

    def _step(self, index: int, t: float) -> float:
        views, operator = self._parts[index]
        pull, energy = self._ascend(views, self._phi.term.of_views(views, operator), t)
        found = self._prox(self.x, pull, t, pull, is_rough=self._is_cold)
        size = found.distance / t + energy
        if not self._is_cold:
            self._prox.adapt(found.gap, size / 2)
        self.x, self._is_cold = found.x, False
        return size

    def _ascend(self, views: np.ndarray, part: DataTerm, t: float) -> tuple[np.ndarray, float]:
        """Moves y at these views. Returns the gradient for x, and tδᵀSδ."""
        ahead = 1 + _FOLLOWING * len(self._parts)
        delta, y = part.residual(self.x, np.empty_like(part.data)), self._y[views]
        add_scaled(delta, delta, -1, y)
        energy = max(part.filter(delta, self._margin * t * ahead / 2), 0)
        change = part.adjoint(delta, self._phi.volumes.take())
        # S is only a model of AAᵀ, so check it along δ. Where it falls short, shorten δ and raise S.
        excess = max(1, t * ahead / 2 * dot(change, change) / (MOST_STRETCH * energy)) if energy else 1
        self._margin *= excess
        add_scaled(y, y, 1 / excess, delta)
        self._y[views] = y
        add_scaled(self._pull, self._pull, 1 / excess, change)
        add_scaled(change, self._pull, (ahead - 1) / excess, change)
        return change, energy / excess
