"""Judging a volume by how well it predicts data that it was not made from."""

import math

import numpy as np

from ..operators import Projector
from ..solvers import Problem

_EVERY = 8  # one view in this many is held back
_FEWEST_VIEWS = 6  # fewer cannot spare one
_SHARE_BESIDE_VIEWS, _SHARE_ALONE = 0.05, 0.1  # of the single pixels
_FEWEST_DATA = 20


class Holdout:
    """`training` is the problem without some views and some scattered pixels, which `miss` then predicts.

    With few views, whole views alone favour too small an α and pixels alone too large a one, so the two
    count equally.
    """

    def __init__(self, problem: Problem) -> None:
        self._operator = problem.operator
        data, weights = data_and_weights(problem)
        usable = weights > 0
        if np.count_nonzero(usable) < _FEWEST_DATA:
            raise ValueError(
                f"Holding data back takes at least {_FEWEST_DATA} values, but there are "
                f"{np.count_nonzero(usable)}. Give α yourself, or give the noise level."
            )
        views = np.zeros(data.shape, bool)
        views[_views_to_hold(problem, usable)] = True
        others = np.flatnonzero(usable & ~views)
        share = _SHARE_BESIDE_VIEWS if views.any() else _SHARE_ALONE
        pixels = np.random.default_rng(0).choice(others, math.ceil(share * others.size), replace=False)
        groups = [group for group in (np.flatnonzero(views & usable), np.sort(pixels)) if group.size]
        self._groups = [(group, data.flat[group], weights.flat[group]) for group in groups]
        weights.flat[np.concatenate(groups)] = 0
        self.training = Problem(
            problem.operator,
            data,
            alpha=problem.alpha,
            tau=problem.tau,
            bounds=problem.bounds,
            boundary=problem.boundary,
            weights=weights,
        )

    def miss(self, volume: np.ndarray) -> float:
        """The residual on the held-back data, relative to that data."""
        predicted = np.ravel(self._operator.forward(volume))
        misses = [
            _squares(predicted[group] - data, weights) / (_squares(data, weights) or 1)
            for group, data, weights in self._groups
        ]
        return math.prod(misses) ** (0.5 / len(misses))


def data_and_weights(problem: Problem) -> tuple[np.ndarray, np.ndarray]:
    """b, which is zero where it has no weight, and a fresh array of w."""
    weighted, roots = problem._term.data, problem._term.root_weights
    if roots is None:
        return weighted, np.ones_like(weighted)
    return np.divide(weighted, roots, out=np.zeros_like(weighted), where=roots > 0), np.square(roots)


def _views_to_hold(problem: Problem, usable: np.ndarray) -> np.ndarray:
    """Evenly spread, and never the ends of an arc."""
    views = np.flatnonzero(usable.reshape(len(usable), -1).any(axis=1))
    if not isinstance(problem.operator, Projector) or len(views) < _FEWEST_VIEWS:
        return views[:0]
    angles = problem.operator.geometry.angles_deg
    if angles is not None:
        views = views[np.argsort(angles[views])]
    count = round(len(views) / _EVERY)
    return views[((np.arange(count) + 0.5) * len(views) / count).astype(int)]


def _squares(values: np.ndarray, weights: np.ndarray) -> float:
    return float((weights * np.square(values, dtype=np.float64)).sum())
