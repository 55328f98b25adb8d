"""The object's shadow, smoothed against noise. Data are (view, row, column)."""

import numpy as np
import scipy

from ...common.progress import checkpoint
from ..air import Air, find_air

_MOST_AIR = 0.15  # of the deepest shadow; no error of I₀ that leaves a usable volume is larger
_SAMPLE = 64  # views, and rows: plenty for a level and a noise


def smoothed(data: np.ndarray, weights: np.ndarray | None, view: int, columns: int = 3) -> np.ndarray:
    """A view with the mean of three rows and some columns at each pixel; NaN where none has weight."""
    checkpoint()

    def mean(values: np.ndarray) -> np.ndarray:
        return scipy.ndimage.uniform_filter(values, (3, columns), mode="nearest")

    if weights is None:
        return mean(data[view])
    usable = weights[view] > 0
    total, share = mean(np.where(usable, data[view], 0)), mean(usable.astype(data.dtype))
    return np.divide(total, share, out=np.full_like(total, np.nan), where=share > 0.01)


def smoothed_sample(data: np.ndarray, weights: np.ndarray | None) -> np.ndarray:
    views, rows = (-(-count // _SAMPLE) for count in data.shape[:2])
    return np.array([smoothed(data, weights, view)[::rows] for view in range(0, len(data), views)])


def silhouettes(data: np.ndarray, weights: np.ndarray | None) -> np.ndarray:
    """For each view and column, the deepest shadow in any row."""
    return np.array([np.fmax.reduce(smoothed(data, weights, view, columns=1)) for view in range(len(data))])


def air_in(values: np.ndarray) -> Air | None:
    """In prepared data, where air reads about zero. Margins that are level but dark see the object."""
    air = find_air(values.reshape(len(values), -1, values.shape[-1]))
    return air if air and abs(air.level) < _MOST_AIR * np.quantile(np.nan_to_num(values), 0.999) else None
