"""The small moves that bring views nearest to their targets, by linear least squares."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from .pose import Pose


class Moves:
    """Each view may shift along and across the axis and change its background, and all may turn together.

    `effects` says how the views change with each of these four. `weigh` is the metric, as a symmetric filter.
    """

    def __init__(self, effects: np.ndarray, weigh: Callable[[np.ndarray], np.ndarray]) -> None:
        self._effects, self._weigh = effects, weigh
        self._weighted = np.array([weigh(effect) for effect in effects])
        normal = np.einsum("avrc,bvrc->vab", effects, self._weighted).astype(float)
        # Where a shift hardly shows, as along a rod, noise must not carry the view away.
        normal[:, :2, :2] += 1e-3 * (normal[:, 0, 0] + normal[:, 1, 1]).mean() * np.eye(2)
        self._inverse = np.linalg.pinv(normal[:, :3, :3], hermitian=True)
        self._coupling = np.einsum("vab,vb->va", self._inverse, normal[:, :3, 3])
        self._stiffness = normal[:, 3, 3].sum() - np.einsum("va,va", self._coupling, normal[:, :3, 3])
        self.own, self.turn, self.left = np.zeros_like(self._coupling), 0.0, np.zeros_like(effects[0])

    def fit(self, miss: np.ndarray) -> np.ndarray:
        """Find the moves for targets minus views. Returns what is `left` of that after them, weighed."""
        pull = np.einsum("avrc,vrc->va", self._weighted, miss).astype(float)
        torque = pull[:, 3].sum() - np.einsum("va,va", self._coupling, pull[:, :3])
        self.turn = float(torque / self._stiffness) if self._stiffness > 0 else 0.0
        self.own = np.einsum("vab,vb->va", self._inverse, pull[:, :3]) - self.turn * self._coupling
        moves = np.column_stack([self.own, np.full(len(miss), self.turn)]).astype(np.float32)
        self.left = miss - np.einsum("va,avrc->vrc", moves, self._effects)
        return self._weigh(self.left)

    def applied(self, pose: Pose) -> Pose:
        return replace(pose.shifted(*self.own[:, :2].T), tilt=pose.tilt + self.turn)


def effects_of_moves(views: np.ndarray, along: np.ndarray, across: np.ndarray, aspect: float) -> np.ndarray:
    """For upright views, per row, per column, per unit of background and per degree."""
    rise = np.gradient(views, along, axis=1) if len(along) >= 8 else np.zeros_like(views)
    slope = np.gradient(views, across, axis=2)
    turning = np.radians(slope * along[:, None] * aspect - rise * across / aspect)
    return np.array([rise, slope, np.ones_like(slope), turning], np.float32)
