"""Any kernel, by FFT of the volume with its mirror images around it.

Each axis grows just before its transform and shrinks just after, so most transforms see a smaller array.
"""

import math

import numpy as np
from scipy import fft

from ....common import memory
from ....compute import thread_count
from .mirror import mirrored

_WORK_ARRAYS = 4


class Fourier:
    def __init__(self, psf: np.ndarray, center: tuple[int, ...], shape: tuple[int, ...]) -> None:
        self._psf, self._center, self._shape = psf, center, shape
        self._lengths = [
            fft.next_fast_len(side + taps - 1, real=True) for side, taps in zip(shape, psf.shape, strict=True)
        ]
        # For each place beyond the volume on the circle of an axis, the voxel that it mirrors.
        self._mirrors = [
            mirrored(np.r_[side : side + middle, side + middle - length : 0], side)
            for side, middle, length in zip(shape, center, self._lengths, strict=True)
        ]
        self._spectra: dict[np.dtype, np.ndarray] = {}

    def forward(self, volume: np.ndarray, out: np.ndarray) -> None:
        kernel, values = self._spectrum(volume.dtype), volume
        for axis in reversed(range(out.ndim)):
            places = np.r_[: self._shape[axis], self._mirrors[axis]]
            values = self._transform(np.take(values, places, axis), axis)
        values *= kernel
        for axis, side in enumerate(self._shape):
            values = self._inverse(values, axis)[(slice(None),) * axis + (slice(side),)]
        out[...] = values

    def adjoint(self, data: np.ndarray, out: np.ndarray) -> None:
        kernel, values = self._spectrum(data.dtype), data
        for axis in reversed(range(out.ndim)):
            values = self._transform(values, axis)
        values *= kernel.conj()
        for axis, side in enumerate(self._shape):
            sheets = np.moveaxis(self._inverse(values, axis), axis, 0)
            for place, voxel in enumerate(self._mirrors[axis], side):
                sheets[voxel] += sheets[place]
            values = np.moveaxis(sheets[:side], 0, axis)
        out[...] = values

    def _transform(self, values: np.ndarray, axis: int) -> np.ndarray:
        if axis == values.ndim - 1:
            return fft.rfft(values, self._lengths[axis], workers=thread_count())
        return fft.fft(values, self._lengths[axis], axis, overwrite_x=True, workers=thread_count())

    def _inverse(self, values: np.ndarray, axis: int) -> np.ndarray:
        inverse = fft.irfft if axis == values.ndim - 1 else fft.ifft
        return inverse(values, self._lengths[axis], axis, overwrite_x=True, workers=thread_count())

    def _spectrum(self, dtype: np.dtype) -> np.ndarray:
        if dtype not in self._spectra:
            size = _WORK_ARRAYS * math.prod(self._lengths) * dtype.itemsize
            memory.require_memory(size, "Blurring with this PSF", "Crop the image or the PSF.")
            kernel = np.zeros(self._lengths, dtype)
            kernel[tuple(map(slice, self._psf.shape))] = self._psf
            self._spectra[dtype] = fft.rfftn(np.roll(kernel, np.negative(self._center), range(kernel.ndim)))
        return self._spectra[dtype]
