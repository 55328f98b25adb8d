"""Any kernel, by FFT of the volume with its mirror images around it."""

import math

import numpy as np
from scipy import fft

from ... import memory
from ...compute import thread_count
from .mirror import mirrored

_WORK_ARRAYS = 5


class Fourier:
    def __init__(self, psf: np.ndarray, center: tuple[int, ...], shape: tuple[int, ...]) -> None:
        self._psf, self._shape = psf, shape
        self._margins = [(taps - 1 - middle, middle) for taps, middle in zip(psf.shape, center, strict=True)]
        # The part of the circular convolution that has not wrapped around.
        self._valid = tuple(
            slice(taps - 1, taps - 1 + side) for taps, side in zip(psf.shape, shape, strict=True)
        )
        self._lengths = [fft.next_fast_len(part.stop, real=True) for part in self._valid]
        self._spectra: dict[np.dtype, np.ndarray] = {}

    def forward(self, volume: np.ndarray, out: np.ndarray) -> None:
        kernel = self._spectrum(volume.dtype)
        spectrum = fft.rfftn(
            np.pad(volume, self._margins, "symmetric"), self._lengths, workers=thread_count()
        )
        spectrum *= kernel
        out[...] = self._inverse(spectrum)[self._valid]

    def adjoint(self, data: np.ndarray, out: np.ndarray) -> None:
        kernel = self._spectrum(data.dtype)
        spread = np.zeros(self._lengths, data.dtype)
        spread[self._valid] = data
        spectrum = fft.rfftn(spread, workers=thread_count())
        spectrum *= kernel.conj()
        spread = self._inverse(spectrum)
        for axis, (side, (before, after)) in enumerate(zip(self._shape, self._margins, strict=True)):
            # Each margin is added back onto the voxels that it mirrors.
            sheets = np.moveaxis(spread, axis, 0)
            outside = np.r_[-before:0, side : side + after]
            for source, target in zip(outside + before, mirrored(outside, side) + before, strict=True):
                sheets[target] += sheets[source]
            spread = np.moveaxis(sheets[before : before + side], 0, axis)
        out[...] = spread

    def _inverse(self, spectrum: np.ndarray) -> np.ndarray:
        return fft.irfftn(spectrum, self._lengths, overwrite_x=True, workers=thread_count())

    def _spectrum(self, dtype: np.dtype) -> np.ndarray:
        if dtype not in self._spectra:
            size = _WORK_ARRAYS * math.prod(self._lengths) * dtype.itemsize
            memory.require_memory(size, "Blurring with this PSF", "Crop the image or the PSF.")
            self._spectra[dtype] = fft.rfftn(self._psf.astype(dtype), self._lengths)
        return self._spectra[dtype]
