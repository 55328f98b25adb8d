"""How near a volume is to the true one."""

import math
from typing import NamedTuple

import numpy as np

_SSIM_WINDOW = 7


class Quality(NamedTuple):
    error: float  # relative, in the 2-norm
    psnr: float  # in dB, for the range of the true volume
    ssim: float  # NaN for a volume too small for its window


def relative_error(volume: np.ndarray, truth: np.ndarray) -> float:
    # Not np.linalg.norm: the threads of BLAS would spin on the cores that the solver needs.
    miss, truth = (volume - truth).ravel(), truth.ravel()
    return float(np.sqrt(np.einsum("i,i", miss, miss) / (np.einsum("i,i", truth, truth) or 1)))


def quality(volume: np.ndarray, truth: np.ndarray) -> Quality:
    from skimage.metrics import mean_squared_error, structural_similarity  # slow to import

    span, squares = float(np.ptp(truth)) or 1.0, mean_squared_error(truth, volume)
    psnr = 10 * math.log10(span**2 / squares) if squares else math.inf
    image, true_image = volume.squeeze(), truth.squeeze()
    window = min(_SSIM_WINDOW, (min(image.shape, default=1) - 1) | 1)
    ssim = (
        structural_similarity(true_image, image, win_size=window, data_range=span) if window > 1 else math.nan
    )
    return Quality(relative_error(volume, truth), psnr, float(ssim))
