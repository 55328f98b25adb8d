"""Two ways to convolve with mirrored edges. Each has `forward` and its exact transpose `adjoint`."""

from typing import Protocol

import numpy as np

from .separable import Separable, factors

# Summed over the axes. Beyond this an FFT is faster even for a kernel that separates.
_MOST_SEPARATE_TAPS = 200


class Method(Protocol):
    def forward(self, volume: np.ndarray, out: np.ndarray) -> None: ...

    def adjoint(self, data: np.ndarray, out: np.ndarray) -> None: ...


def fastest_method(psf: np.ndarray, center: tuple[int, ...], shape: tuple[int, ...]) -> Method:
    lines = factors(psf) if sum(psf.shape) <= _MOST_SEPARATE_TAPS else None
    if lines is not None:
        return Separable(lines, center, shape)
    from .fourier import Fourier  # scipy.fft is slow to import

    return Fourier(psf, center, shape)
