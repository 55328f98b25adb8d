"""Weighing the pixels of an image that holds few photons."""

from collections.abc import Generator
from dataclasses import replace

import numpy as np

from ...common.progress import phase
from ...inverse.measurement import Detector, Measurement
from ...inverse.operators import Blur
from ...inverse.solvers import Problem, iterate
from ..photons import are_few_emitted, emission_weights, photon_size, usual_level

_STEPS = 30  # by which a rough volume predicts each pixel far better than its own count does


def counting_detector(image: np.ndarray, noise: str | None, *, is_blurred: bool) -> Detector | None:
    """That of an image whose noise is to be Poisson's. Unasked, only deblurring gains enough from it."""
    if noise == "gaussian" or (noise is None and not is_blurred):
        return None
    photon = photon_size(image)
    if noise == "poisson" and not photon:
        raise ValueError("The image shows no photon noise. Leave out the kind of noise (`noise`).")
    return (
        Detector(photon=photon, usual=usual_level(image)) if noise or are_few_emitted(image, photon) else None
    )


def weigh_counts(image: Measurement, detector: Detector) -> Generator[np.ndarray, None, Measurement]:
    """A count's variance is its mean, which a rough volume predicts. Yields such volumes."""
    problem = Problem(image.operator, image.data, alpha=None, bounds=(0, None), weights=image.weights)
    with phase("Weighing the counts", _STEPS) as advance:
        for state in iterate(problem, max_iter=_STEPS):
            yield state.volume
            advance()
    weights = emission_weights(image.operator.forward(state.volume), detector.photon, detector.usual)
    return replace(
        image, weights=weights if image.weights is None else weights * image.weights, detector=None
    )


def evened(problem: Problem) -> tuple[Problem, float]:
    """A deblurring with all weights 0 or 1, and the factor that takes an α from there to the given one.

    Weights of photons span decades, which slows the trials so much that weaker TV would always seem better.
    """
    if not isinstance(problem.operator, Blur) or problem.term.root_weights is None:
        return problem, 1.0
    data, weights = problem.term.unweighted()
    used, energy = weights > 0, np.square(data, dtype=float)
    choices = {name: getattr(problem, name) for name in ("alpha", "tau", "bounds", "boundary")}
    factor = energy.sum() / (np.sum(energy[used] / weights[used]) or 1)
    return Problem(problem.operator, data, weights=used, **choices), float(factor)
