"""A blurred, noisy copy of a known image."""

import numpy as np
from numpy.typing import ArrayLike

from ...common import checks
from ...inverse.measurement import Measurement
from ...inverse.operators import Operator
from .noise import MOST_PHOTONS, add_noise, check_kind, generator, sigma_of


def simulate_blur(
    image: ArrayLike,
    operator: Operator,
    *,
    noise: str = "gaussian",
    level: float = 0.01,
    photons: float = 10_000,
    seed: int = 0,
) -> Measurement:
    """`level` is the norm of Gaussian noise over that of the data, and `photons` the highest count."""
    check_kind(noise)
    truth = checks.finite("The image", checks.floats("The image", image))
    data = clean = operator.forward(truth)
    if noise == "gaussian":
        data = add_noise(clean, level, seed)
    elif noise == "poisson":
        gain = min(checks.positive("The photon count", photons), MOST_PHOTONS) / (np.abs(clean).max() or 1)
        data = (generator(seed).poisson(gain * np.maximum(clean, 0)) / gain).astype(clean.dtype)
    return Measurement.of(operator, data, truth=truth, noise_sigma=sigma_of(data, clean))
