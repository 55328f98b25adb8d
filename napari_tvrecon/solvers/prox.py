"""The proximal step of the TV term and the box, warm-started from one call to the next."""

import math

import numpy as np

from ..compute import threads
from ._dual_sweeps import Denoising, sweep
from ._vectors import squared_distance
from .objective import Objective

# The duality gap may be this part of ½‖x − y‖². Far more makes FISTA stall; far less gains no iteration.
_ACCURACY = 0.5
_FEWEST_SWEEPS = 2  # x lags one sweep behind the dual variable
_MOST_SWEEPS = 100  # keeps an iteration short enough to watch and to stop
_COST = 14  # values that a sweep touches per voxel


class Prox:
    def __init__(self, phi: Objective, x0: np.ndarray) -> None:
        self._phi = phi
        self._is_smoothing = phi.alpha * phi.tv.norm_squared > 0
        self._dual, self._old_dual = (
            tuple(phi.volumes.zeros().ravel() for _ in range(3 * self._is_smoothing)) for _ in range(2)
        )
        self._sweeps = 0  # in the latest call
        if self._is_smoothing and phi.tv.tau:
            # One very long step sets p = Dx/max(τ, ‖Dx‖), which is exact if x0 is the minimiser.
            self._sweep(
                Denoising(phi.tv.stencil, x0.ravel(), phi.box, 0.0, phi.tv.tau, 1e3 / phi.tv.tau),
                1,
                phi.volumes.take(),
            )

    def __call__(self, v: np.ndarray, L: float, y: np.ndarray) -> np.ndarray:
        """The x in the box that minimises ½L‖x − v‖² + αTτ(x), the more exactly the nearer it is to y."""
        phi, x = self._phi, self._phi.volumes.take()
        if not self._is_smoothing:
            np.clip(v.ravel(), *phi.box, out=x.ravel())
            return x
        strength = phi.alpha / L
        job = Denoising(
            phi.tv.stencil, v.ravel(), phi.box, strength, phi.tv.tau, 1 / (strength * phi.tv.norm_squared)
        )
        batch, self._sweeps = max(_FEWEST_SWEEPS, int(0.8 * self._sweeps)), 0
        while batch:
            gap = self._sweep(job, batch, x)
            if gap <= _ACCURACY * squared_distance(x, y) / 2:
                break
            batch = min(max(1, self._sweeps // 3), _MOST_SWEEPS - self._sweeps)
        return x

    def _sweep(self, job: Denoising, count: int, x: np.ndarray) -> float:
        """Returns a bound on the duality gap."""
        ages = self._sweeps + np.arange(count)
        root = math.sqrt(job.step * job.tau / (1 + job.step * job.tau))  # τ makes the dual strongly concave
        betas = np.minimum(ages / (ages + 3), (1 - root) / (1 + root))
        sums, parts = np.empty((job.stencil.sheets, 2)), min(threads.thread_count(), job.stencil.sheets)
        threads.run(sweep, _COST * x.size, job, self._dual, self._old_dual, betas, x.ravel(), parts, sums)
        self._sweeps += count
        if count % 2:
            self._dual, self._old_dual = self._old_dual, self._dual
        slack, moved = sums.sum(axis=0)
        return float(job.strength * (slack + moved / (2 * job.step)))
