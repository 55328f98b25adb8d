"""Telling the rays that meet the object from those that meet only air. Data are (view, row, column)."""

from typing import NamedTuple

import numpy as np
import scipy

from ...common.progress import checkpoint

_MARGIN = 0.02  # the share of the columns, at each end, where air is looked for
_LEAST_SHARE = 0.1  # of those pixels that must see air
_DEVIATIONS = 4
_FAINTEST = 0.002  # of the deepest shadow, for data without noise
_MOST_AIR = 0.15  # of the deepest shadow; ends that are darker see the object
_SAMPLE = 64  # views, and rows
_MAD_TO_SIGMA = 1.4826


class Air(NamedTuple):
    usual: float
    most: float  # with its noise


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


def outlines(data: np.ndarray, weights: np.ndarray | None) -> np.ndarray:
    """For each view and column, the deepest shadow in any row."""
    return np.array([np.fmax.reduce(smoothed(data, weights, view, columns=1)) for view in range(len(data))])


def air_in(values: np.ndarray) -> Air | None:
    """From the ends of the last axis; None if those see no air."""
    width = max(1, round(_MARGIN * values.shape[-1]))
    ends = np.concatenate([values[..., :width], values[..., -width:]], axis=None)
    deepest = float(np.quantile(np.nan_to_num(values), 0.999))
    air = ends[np.abs(ends) < _MOST_AIR * deepest]
    if air.size < _LEAST_SHARE * ends.size:
        return None
    usual = float(np.median(air))
    noise = _MAD_TO_SIGMA * float(np.median(np.abs(air - usual)))
    return Air(usual, usual + max(_DEVIATIONS * noise, _FAINTEST * deepest))
