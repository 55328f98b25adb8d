"""Fitting a rough volume and the detector's flaws in turns."""

import math
from collections.abc import Generator
from dataclasses import replace
from typing import cast

import numpy as np

from ...common.progress import phase
from ...inverse.measurement import Detector, Measurement
from ...inverse.operators import Projector
from ...inverse.solvers import Problem
from ...inverse.solvers.moving_data import follow
from ..prepare.filling import repair
from ..robust import noise_of, obstructed, sample
from .flaws import Readings, examine
from .pixels import specks, stuck

_MOST_VIEWS = 64  # for the rough volume; the others are only held against it
# Times the pull of the noise on a voxel. So strong a TV leaves flaws in the residual, and settles soon.
_STRENGTH = 8
_PLAIN_STEPS, _STEPS = 4, 30  # before the residual is looked at, and in all
_GROSS = 10  # times the noise; no speck of the object stands so far out of its neighbours in most views
_FEWEST_VIEWS = 12  # with fewer, the volume can take up whatever is wrong with any of them
_FEWEST_COLUMNS = 16  # a pixel is held against its neighbours
_LEAST_COVERAGE = 0.55  # of half a turn; on a shorter arc, much of the object stands still as well


def fit_detector(scan: Measurement, detector: Detector) -> Generator[np.ndarray, None, Measurement]:
    """Yields rough volumes, and returns the scan less its flaws: the same object if it has no plain ones."""
    if (found := _readings_of(scan, detector)) is None:
        return scan
    whole, order, views = found
    operator, some = cast(Projector, scan.operator), whole.of_views(views)

    # What the first steps take into the volume is slow to leave it, so they do without the grossest flaws.
    target = some.given(np.zeros_like(some.values)) - specks(some.values, _GROSS * whole.noise)
    repair(target, np.broadcast_to(whole.stuck, target.shape))
    repair(target.T, np.broadcast_to(obstructed(target), target.T.shape))
    problem = _rough_problem(operator.select_views(views), some, None if detector.is_signed else 0)
    may_be_clean = whole.bounds is None
    with phase("Checking the detector", _STEPS) as advance:
        for step, (volume, predicted) in zip(range(_STEPS), follow(problem, target), strict=False):
            yield volume
            if step >= _PLAIN_STEPS:
                flaws, rest, _ = examine(some, predicted)
                if flaws is None and may_be_clean:
                    if len(views) == len(order) or examine(whole, operator.forward(volume)).flaws is None:
                        return scan
                    may_be_clean = False
                np.add(predicted, rest, out=target)
            advance()
        return _mended(scan, whole, operator.forward(volume))


def held_against(scan: Measurement, predicted: np.ndarray) -> Measurement:
    """The scan less its flaws, where a rough volume's shadow is at hand already."""
    found = scan.detector and _readings_of(scan, scan.detector)
    return _mended(scan, found[0], predicted) if found else scan


def _readings_of(scan: Measurement, detector: Detector) -> tuple[Readings, np.ndarray, np.ndarray] | None:
    """With the views that have weight, and those for the rough volume. None if they are too few to tell."""
    operator = scan.operator
    if not isinstance(operator, Projector) or operator.response is None:
        return None
    weights = np.broadcast_to(np.float32(1) if scan.weights is None else scan.weights, scan.data.shape)
    order = operator.views_by_angle()
    order = order[np.any(sample(weights)[order], axis=1)]
    if len(order) < _FEWEST_VIEWS or scan.data.shape[2] < _FEWEST_COLUMNS:
        return None
    if not (noise := noise_of(scan.data, weights, order)):
        return None
    bounds = _bounds(scan.data, noise) if detector.is_clipped else None
    center, shows_offsets = operator.geometry.center, operator.response.coverage > _LEAST_COVERAGE
    views = order[:: -(-len(order) // _MOST_VIEWS)]
    smoothed = _STRENGTH * noise / math.sqrt(len(views))
    lost = stuck(scan.data[views], weights[views], noise)
    return Readings(scan.data, weights, bounds, lost, noise, smoothed, center, shows_offsets), order, views


def _rough_problem(operator: Projector, readings: Readings, lower: float | None) -> Problem:
    weights = None if (readings.weights == 1).all() else readings.weights
    problem = Problem(operator, readings.values.copy(), alpha=0, weights=weights, bounds=(lower, None))
    pull = readings.noise * problem.term.noise_pull / math.sqrt(problem.term.mean_weight)
    return problem.replace(alpha=_STRENGTH * pull)


def _mended(scan: Measurement, readings: Readings, predicted: np.ndarray) -> Measurement:
    measured, missed = np.abs(sample(scan.data)), np.abs(sample(scan.data) - sample(predicted))
    strong = measured >= np.quantile(measured, 0.75)
    if np.median(missed[strong]) > np.median(measured[strong]) / 2:  # then more is wrong than the detector
        return scan
    flaws, _, weights = examine(readings, predicted)
    data = readings.given(predicted)
    if flaws is None:
        return scan if data is scan.data else replace(scan, data=data, detector=None)
    are_even = scan.weights is None and not flaws.is_uneven and not flaws.rejected.any()
    return replace(
        scan, data=flaws.taken_from(data), weights=None if are_even else weights, detector=None, flaws=flaws
    )


def _bounds(data: np.ndarray, noise: float) -> np.ndarray | None:
    """The saturated readings, since no other is the same in several views. Those that read 0 are right."""
    lowest = data.min(axis=0)
    clipped = data <= lowest + np.float32(1e-3 * noise)
    clipped &= (clipped.sum(axis=0) > 2) & (lowest > noise)
    return clipped if clipped.any() else None
