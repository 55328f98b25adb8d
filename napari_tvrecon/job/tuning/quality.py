"""How near a volume is to the true one."""

import math
from typing import NamedTuple

import numpy as np

from ...inverse.measurement import relative_error

_SSIM_WINDOW = 7  # scikit-image's


class Quality(NamedTuple):
    error: float  # relative, in the 2-norm
    psnr: float  # in dB, for the range of the true volume
    ssim: float  # NaN for a volume too small for its window


def quality(volume: np.ndarray, truth: np.ndarray) -> Quality:
    from skimage.metrics import mean_squared_error, structural_similarity  # slow to import

    span, squares = float(np.ptp(truth)) or 1.0, mean_squared_error(truth, volume)
    psnr = 10 * math.log10(span**2 / squares) if squares else math.inf
    by_slice = 0 if volume.ndim == 3 and len(volume) < _SSIM_WINDOW else None
    ssim = math.nan
    if min(volume.shape[-2:]) >= _SSIM_WINDOW:
        ssim = structural_similarity(truth, volume, data_range=span, channel_axis=by_slice)
    return Quality(relative_error(volume, truth), psnr, float(ssim))
