"""Statistics of samples shaped (view, row, column) that flawed readings do not sway."""

import numpy as np

_ENOUGH = 200_000  # values for a percentile: a thousand of them still lie above the peak
_MAD_TO_SIGMA = 1.4826  # for a normal distribution


def peak(sample: np.ndarray) -> float:
    """The greatest line integral, but for outliers."""
    return float(np.percentile(thinned(sample), 99.5))


def column_noise(sample: np.ndarray) -> float:
    """The usual step between neighbouring columns, which takes in uneven gain as well."""
    return float(np.median(np.abs(np.diff(thinned(sample), axis=2))))


def thinned(sample: np.ndarray) -> np.ndarray:
    """Enough of the views for a percentile."""
    return sample[:: max(1, min(sample.size // _ENOUGH, len(sample) // 16))]


def patches(sample: np.ndarray, rows: int, columns: int) -> np.ndarray:
    """The means of each view over a grid of at most so many patches, as (view, patch)."""
    for axis, count in ((2, columns), (1, rows)):
        parts = np.array_split(sample, min(count, sample.shape[axis]), axis)
        sample = np.stack([part.mean(axis) for part in parts], axis)
    return sample.reshape(len(sample), -1).astype(float)


def scatter(values: np.ndarray) -> float:
    """A standard deviation that outliers do not sway."""
    return _MAD_TO_SIGMA * float(np.median(np.abs(values - np.median(values))))
