"""Judging a volume by how well it predicts data that it was not made from."""

import math
from typing import Any

import numpy as np

from ...inverse.geometry import Arc
from ...inverse.operators import Identity, Projector
from ...inverse.solvers import Problem
from ...inverse.solvers.defaults import noise_sigma

_EVERY = 8  # one view in this many is held back
_FEWEST_VIEWS = 6  # fewer cannot spare one
_SHORT_ARC = 100  # degrees
_SAME = 0.3  # of the mean gap between views: closer ones look in the same direction
_SHARE_BESIDE_VIEWS, _SHARE_ALONE = 0.05, 0.1  # of the single pixels
_FEWEST_SHARING = 4  # held-back views, of which the mean is more the detector's than the object's
_FEWEST_DATA = 20
_SEED = 79507  # not one that a simulation is likely to have drawn its own noise from
_ADDED_NOISE = 0.5  # of the noise that is there


class TooLittleDataError(ValueError):
    def __init__(self, reason: str, remedy: str = "") -> None:
        super().__init__(f"{reason}. {remedy}".strip())
        self.reason = reason


class Holdout:
    """`training` is the problem with something held back, and `miss` says how well a volume predicts that."""

    def __init__(self, problem: Problem, *, has_rings: bool = False) -> None:
        """What is left of a ring is in every view, so a volume that keeps it would seem to predict better."""
        self._operator = problem.operator
        self._pixels: np.ndarray | None = None  # the detector's, of each datum in the held-back views
        data, weights = problem.term.unweighted()
        if np.count_nonzero(weights) < _FEWEST_DATA:
            count = np.count_nonzero(weights)
            reason = f"Holding data back takes at least {_FEWEST_DATA} values, but there are {count}"
            raise TooLittleDataError(reason, "Choose α yourself.")
        self.share = 1.0  # of the weight, that is left for training
        if isinstance(problem.operator, Identity):
            data, target = _split_noise(data, weights, noise_sigma(problem.term))
            self._groups: list[tuple[Any, np.ndarray, np.ndarray]] = [
                (slice(None), target.ravel(), weights.ravel())
            ]
        else:
            groups = _views_and_pixels(problem, weights > 0)
            self._groups = [
                (group.ravel(), data[group], _say(data[group], weights[group])) for group in groups
            ]
            if has_rings and len(groups) == 1 and np.median(groups[0].sum(axis=0)) >= _FEWEST_SHARING:
                self._pixels = np.flatnonzero(groups[0]) % groups[0][0].size
            held = np.logical_or.reduce(groups)
            self.share -= float(weights[held].sum() / weights.sum())
            weights[held] = 0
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
            _squares(self._unshared(predicted[group] - data), weights) / (_squares(data, weights) or 1)
            for group, data, weights in self._groups
        ]
        return math.prod(misses) ** (0.5 / len(misses))

    def _unshared(self, residual: np.ndarray) -> np.ndarray:
        if (pixels := self._pixels) is None:
            return residual
        moving = residual - np.bincount(pixels, residual)[pixels] / np.bincount(pixels)[pixels]
        most = np.quantile(np.abs(moving), 0.995)  # or a few erratic pixels that were missed would decide
        return np.clip(moving, -most, most)


def is_short_arc(problem: Problem) -> bool:
    angles = problem.operator.geometry.angles_deg if isinstance(problem.operator, Projector) else None
    return angles is not None and Arc(angles, period=180).span < _SHORT_ARC


def _say(data: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The weights as judges. Rays that are trusted far less than most through the object hardly judge at all.

    They are those that no volume fits, as through metal, and weak TV would always come a little nearer them.
    """
    usual = np.median(weights[np.abs(data) >= 0.1 * np.quantile(np.abs(data), 0.9)])
    return weights * np.minimum(weights / usual, 1) ** 2


def _split_noise(data: np.ndarray, weights: np.ndarray, sigma: float) -> tuple[np.ndarray, np.ndarray]:
    """Two copies of an image whose noise is uncorrelated.

    In denoising, a pixel left out is a hole. How well TV fills it in says little about the noise.
    """
    noise = np.random.default_rng(_SEED).standard_normal(data.shape, np.float32)
    noise = noise * np.divide(sigma, np.sqrt(weights), out=np.zeros_like(data), where=weights > 0)
    return data + _ADDED_NOISE * noise, data - noise / _ADDED_NOISE


def _views_and_pixels(problem: Problem, usable: np.ndarray) -> list[np.ndarray]:
    """Masks of some whole views, and of scattered pixels where the views alone would mislead.

    Whole views are the better judges, since a pixel shares errors with its neighbours. But when the views
    are very few, or spread over a sphere, they favour too small an α. The views are evenly spread, except
    on a short arc: there the hard part is to guess the unseen directions, so those at its ends are held back.
    """
    views, is_enough = np.zeros(usable.shape, bool), False
    if isinstance(problem.operator, Projector):
        angles = problem.operator.geometry.angles_deg
        seen = np.flatnonzero(usable.reshape(len(usable), -1).any(axis=1))
        directions = np.arange(len(seen)) if angles is None else _directions(angles[seen])
        count = directions.max() + 1
        held = round(count / _EVERY) * (count >= _FEWEST_VIEWS)
        if is_short_arc(problem):
            picked = (np.arange(held) - held // 2) % count
        else:
            picked = (2 * np.arange(held) + 1) * count // max(2 * held, 1)
        views[seen[np.isin(directions, picked)]] = True
        is_enough = angles is not None and held >= 2
    if is_enough:
        return [views & usable]
    others, pixels = np.flatnonzero(usable & ~views), np.zeros(usable.shape, bool)
    share = _SHARE_BESIDE_VIEWS if views.any() else _SHARE_ALONE
    pixels.flat[
        np.random.default_rng(_SEED).choice(others, math.ceil(share * others.size), replace=False)
    ] = True
    return [group for group in (views & usable, pixels) if group.any()]


def _directions(angles: np.ndarray) -> np.ndarray:
    """Numbers along the arc. Repeated and opposite views get the same, or one would give the other away."""
    order = np.argsort(angles % 180, kind="stable")
    gaps = np.diff(angles[order] % 180, prepend=angles[order[-1]] % 180 - 180)
    start = int(gaps.argmax()) if gaps.max() > 1.01 * gaps[0] else 0
    order, gaps = np.roll(order, -start), np.roll(gaps, -start)
    numbers = np.empty(len(angles), int)
    numbers[order] = np.cumsum([0, *(gaps[1:] > _SAME * gaps[1:].sum() / len(angles))])
    return numbers


def _squares(values: np.ndarray, weights: np.ndarray) -> float:
    return float((weights * np.square(values, dtype=np.float64)).sum())
