"""Two ways to convolve with mirrored edges. Each has `forward` and its exact transpose `adjoint`."""

import numpy as np

from .fourier import Fourier
from .separable import Separable, factors

Method = Fourier | Separable

# Summed over the axes. Beyond this an FFT is faster even for a kernel that separates.
_MOST_SEPARATE_TAPS = 200


def fastest_method(psf: np.ndarray, center: tuple[int, ...], shape: tuple[int, ...]) -> Method:
    lines = factors(psf) if sum(psf.shape) <= _MOST_SEPARATE_TAPS else None
    return Fourier(psf, center, shape) if lines is None else Separable(lines, center, shape)
