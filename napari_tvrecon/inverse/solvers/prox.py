"""The proximal step of the TV term and the box, warm-started from one call to the next."""

import math

import numpy as np

from ...common.progress import checkpoint
from ...compute import threads
from ._dual_sweeps import Denoising, sweep
from ._vectors import squared_distance
from .objective import Objective

_FEWEST_SWEEPS = 2  # x lags one sweep behind the dual variable
_MOST_SWEEPS = 100  # keeps an iteration short enough to watch and to stop
_VOXELS_PER_CALL = 2**25  # times sweeps, between two chances to stop
_COST = 14  # values that a sweep touches per voxel


class Prox:
    def __init__(self, phi: Objective) -> None:
        self._phi = phi
        self._is_smoothing = phi.alpha * phi.tv.norm_squared > 0
        self._duals: list[tuple[np.ndarray, ...]] = []  # p and the one before, from the first sweep on
        self._sweeps = 0  # in the latest call

    def aim_at(self, x: np.ndarray) -> None:
        """Start from p = Dx/max(τ, ‖Dx‖), which is exact if x is the minimiser. One long step sets it."""
        phi = self._phi
        if self._is_smoothing and phi.tv.tau:
            job = Denoising(phi.tv.stencil, x.ravel(), phi.box, 0.0, phi.tv.tau, 1e3 / phi.tv.tau)
            self._sweep(job, 1, phi.volumes.take())

    def __call__(
        self, v: np.ndarray, L: float, y: np.ndarray, accuracy: float, effort: float = math.inf
    ) -> np.ndarray:
        """Minimises ½L‖x − v‖² + αTτ(x) in the box, to a duality gap of `accuracy` · ½L‖x − y‖².

        It gives up once it has lowered its error by a factor of about exp(`effort`).
        """
        if not self._is_smoothing:
            return self._phi.clipped(v)
        phi, x = self._phi, self._phi.volumes.take()
        strength = phi.alpha / L
        job = Denoising(
            phi.tv.stencil, v.ravel(), phi.box, strength, phi.tv.tau, 1 / (strength * phi.tv.norm_squared)
        )
        condition = strength * phi.tv.norm_squared / phi.tv.tau if phi.tv.tau else math.inf
        limit = int(min(_FEWEST_SWEEPS + effort * math.sqrt(condition), _MOST_SWEEPS))
        batch, self._sweeps = min(max(_FEWEST_SWEEPS, int(0.8 * self._sweeps)), limit), 0
        most = max(1, _VOXELS_PER_CALL // x.size)
        while batch:
            for first in range(0, batch, most):
                checkpoint()
                gap = self._sweep(job, min(most, batch - first), x)
            if gap <= accuracy * squared_distance(x, y) / 2:
                break
            batch = min(max(1, self._sweeps // 3), limit - self._sweeps)
        return x

    def _sweep(self, job: Denoising, count: int, x: np.ndarray) -> float:
        """Returns a bound on the duality gap."""
        if not self._duals:
            self._duals = [tuple(self._phi.volumes.zeros().ravel() for _ in range(3)) for _ in range(2)]
        ages = self._sweeps + np.arange(count)
        root = math.sqrt(job.step * job.tau / (1 + job.step * job.tau))  # τ makes the dual strongly concave
        betas = np.minimum(ages / (ages + 3), (1 - root) / (1 + root))
        sums, parts = np.empty((job.stencil.sheets, 2)), min(threads.thread_count(), job.stencil.sheets)
        threads.run(sweep, _COST * x.size, job, *self._duals, betas, x.ravel(), parts, sums)
        self._sweeps += count
        if count % 2:
            self._duals.reverse()
        slack, moved = sums.sum(axis=0)
        return float(job.strength * (slack + moved / (2 * job.step)))
