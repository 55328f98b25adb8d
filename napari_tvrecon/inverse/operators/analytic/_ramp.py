"""The ramp filter along detector rows."""

import numpy as np
import scipy

from ....common.progress import checkpoint
from ....compute import thread_count

_VALUES = 2**19  # transformed at a time, to stay in cache


class RampFilter:
    """Gives the columns `wanted`, which may reach past the detector: a volume's corners need those tails."""

    def __init__(self, columns: int, wanted: range, pixel: float, voxel: float, dtype: np.dtype) -> None:
        # A row that ends inside the object fades out; a sudden drop would draw a bright rim.
        self._fade = (np.cos(np.pi * np.arange(1, (columns + 1) // 2) / columns) ** 2).astype(dtype)
        margin = len(self._fade)
        farthest = max(wanted[-1] + margin, columns - 1 + margin - wanted[0], columns // 2 + margin)
        size = scipy.fft.next_fast_len(2 * farthest + 1, real=True)
        # Sampled in space, because a ramp sampled in frequency shifts the whole image by a constant.
        distance = np.minimum(np.arange(size), size - np.arange(size))
        taps = np.where(distance % 2, -1 / (np.pi * np.maximum(distance, 1)) ** 2, 0.25 * (distance == 0))
        frequency = scipy.fft.rfftfreq(size)
        response = scipy.fft.rfft(taps / pixel).real * np.sinc(frequency * max(voxel / pixel, 1))
        # The shift brings the first wanted column to the front.
        response = response / np.sinc(frequency) * np.exp(2j * np.pi * frequency * (wanted[0] + margin))
        self._response = response.astype(np.result_type(dtype, np.complex64))
        self._size, self._wanted = size, len(wanted)

    def __call__(self, rows: np.ndarray) -> np.ndarray:
        margin = len(self._fade)
        end, filtered = margin + rows.shape[1], np.empty((len(rows), self._wanted), rows.dtype)
        wide = np.zeros((min(max(_VALUES // self._size, 16), len(rows)), self._size), rows.dtype)
        for first in range(0, len(rows), len(wide)):
            checkpoint()
            some = rows[first : first + len(wide)]
            wide = wide[: len(some)]
            np.multiply(some[:, :1], self._fade[::-1], out=wide[:, :margin])
            np.multiply(some[:, -1:], self._fade, out=wide[:, end : end + margin])
            wide[:, margin:end] = some
            spectrum = scipy.fft.rfft(wide, workers=thread_count())
            spectrum *= self._response
            result = scipy.fft.irfft(spectrum, self._size, workers=thread_count())
            filtered[first : first + len(some)] = result[:, : self._wanted]
        return filtered
