"""The projection of point masses onto a miniature, and the masses that explain some views."""

from collections.abc import Callable

import numpy as np

from ....common.progress import checkpoint
from .miniature import Miniature
from .points import LANES, back_project, project
from .rig import Rig


class Model:
    """For one rig. Masses are shaped (point, lane), and views (view, row, column, lane)."""

    def __init__(self, copy: Miniature, points: np.ndarray, rig: Rig) -> None:
        (height, width), self._points, self._shape = copy.pitch, points, copy.values.shape[1:]
        to_pixels = np.array([[1, 0, -copy.rows[0]], [0, 1, -copy.columns[0]], [0, 0, 1]])
        to_pixels *= np.array([[(len(copy.rows) > 1) / height], [1 / width], [1]])
        self._cameras = (to_pixels @ rig.cameras(copy.angles)).astype(np.float32)
        self._opening = rig.opening
        self._gain = np.repeat(rig.obliquity(copy.rows, copy.columns)[..., None], LANES, 2).astype(np.float32)

    def forward(self, masses: np.ndarray) -> np.ndarray:
        return project(masses, self._points, self._cameras, self._shape) * self._gain

    def adjoint(self, views: np.ndarray) -> np.ndarray:
        return back_project(views * self._gain, self._points, self._cameras)

    def explain(
        self, views: np.ndarray, weigh: Callable[[np.ndarray], np.ndarray], iterations: int
    ) -> tuple[np.ndarray, np.ndarray]:
        """For each lane, the masses that fit it best and what they leave of it, by conjugate gradients."""
        left, weighed = views.copy(), weigh(views)
        masses, direction = np.zeros((2, self._points.shape[1], LANES), np.float32)
        last = np.zeros(LANES, np.float32)
        # Points that pass near the source weigh far more than the rest, and would hold those back.
        nearness = self._opening**2 * (self._points[1] ** 2 + self._points[2] ** 2)
        pace = np.maximum(1 - nearness, 0.1)[:, None].astype(np.float32) ** 3
        for _ in range(iterations):
            checkpoint()
            pull = self.adjoint(weighed)
            size = _dots(pull, push := pace * pull)
            direction, last = push + _over(size, last) * direction, size
            change = self.forward(direction)
            weighed_change = weigh(change)
            length = _over(size, _dots(change, weighed_change))
            masses += length * direction
            left -= length * change
            weighed -= length * weighed_change
        return masses, left


def _dots(one: np.ndarray, other: np.ndarray) -> np.ndarray:
    return np.einsum("ia,ia->a", one.reshape(-1, LANES), other.reshape(-1, LANES))


def _over(top: np.ndarray, bottom: np.ndarray) -> np.ndarray:
    """Zero in the lanes that are empty."""
    return np.divide(top, bottom, out=np.zeros_like(top), where=bottom > 0)
