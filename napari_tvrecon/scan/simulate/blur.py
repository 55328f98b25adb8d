"""A blurred, noisy copy of a known image."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...common import checks
from ...inverse.measurement import Measurement
from ...inverse.operators import Operator
from ...settings import ScanSettings
from .noise import MOST_PHOTONS, add_noise, generator, sigma_of


def simulate_blur(image: ArrayLike, operator: Operator, **given: Any) -> Measurement:
    """The keywords are the settings of a simulation's noise."""
    settings = ScanSettings(**given)
    noise, seed = settings.noise, settings.seed
    truth = checks.finite("The image", checks.floats("The image", image))
    data = clean = operator.forward(truth)
    if noise == "gaussian":
        data = add_noise(clean, settings.level, seed)
    elif noise == "poisson":
        gain = min(settings.photons, MOST_PHOTONS) / (np.abs(clean).max() or 1)
        data = (generator(seed).poisson(gain * np.maximum(clean, 0)) / gain).astype(clean.dtype)
    return Measurement.of(operator, data, truth=truth, noise_sigma=sigma_of(data, clean))
