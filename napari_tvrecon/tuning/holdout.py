"""Judging a volume by how well it predicts data that it was not made from."""

import math
from typing import Any

import numpy as np

from ..operators import Identity, Projector
from ..solvers import Problem
from ..solvers.defaults import noise_sigma

_EVERY = 8  # one view in this many is held back
_FEWEST_VIEWS = 6  # fewer cannot spare one
_SHARE_BESIDE_VIEWS, _SHARE_ALONE = 0.05, 0.1  # of the single pixels
_FEWEST_DATA = 20
_SEED = 79507  # not one that a simulation is likely to have drawn its own noise from
_ADDED_NOISE = 0.5  # of the noise that is there


class Holdout:
    """`training` is the problem with something held back, and `miss` says how well a volume predicts that."""

    def __init__(self, problem: Problem) -> None:
        self._operator = problem.operator
        data, weights = data_and_weights(problem)
        if np.count_nonzero(weights) < _FEWEST_DATA:
            raise ValueError(
                f"Holding data back takes at least {_FEWEST_DATA} values, but there are "
                f"{np.count_nonzero(weights)}. Choose α yourself."
            )
        if isinstance(problem.operator, Identity):
            data, target = _split_noise(data, weights, noise_sigma(problem._term))
            self._groups: list[tuple[Any, np.ndarray, np.ndarray]] = [
                (slice(None), target.ravel(), weights.ravel())
            ]
        else:
            groups = _views_and_pixels(problem, weights > 0)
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


def _split_noise(data: np.ndarray, weights: np.ndarray, sigma: float) -> tuple[np.ndarray, np.ndarray]:
    """Two copies of an image whose noise is uncorrelated.

    In denoising, a pixel left out is a hole. How well TV fills it in says little about the noise.
    """
    noise = np.random.default_rng(_SEED).standard_normal(data.shape, np.float32)
    noise = noise * np.divide(sigma, np.sqrt(weights), out=np.zeros_like(data), where=weights > 0)
    return data + _ADDED_NOISE * noise, data - noise / _ADDED_NOISE


def _views_and_pixels(problem: Problem, usable: np.ndarray) -> list[np.ndarray]:
    """Flat indices of some whole views, if there are views, and of pixels scattered over the rest.

    With few views, whole views alone favour too small an α and pixels alone too large a one.
    """
    views = np.zeros(usable.shape, bool)
    views[_views_to_hold(problem, usable)] = True
    others = np.flatnonzero(usable & ~views)
    share = _SHARE_BESIDE_VIEWS if views.any() else _SHARE_ALONE
    pixels = np.random.default_rng(_SEED).choice(others, math.ceil(share * others.size), replace=False)
    return [group for group in (np.flatnonzero(views & usable), np.sort(pixels)) if group.size]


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
