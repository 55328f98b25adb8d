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


def scatter(values: np.ndarray, about: float | None = None) -> float:
    """A standard deviation that outliers do not sway. By default it is taken about the median."""
    middle = np.median(values) if about is None else about
    return _MAD_TO_SIGMA * float(np.median(np.abs(values - middle)))


def obstructed(sample: np.ndarray) -> np.ndarray:
    """The views that hold much more than the others, though an object weighs the same from every side."""
    mass = sample.mean(axis=(1, 2), dtype=float)
    usual, air = np.median(mass), np.percentile(thinned(sample), 5)
    # A cone, or an object that leaves the view, changes it by degrees, and that shows in the scatter.
    return mass - usual > max(6 * scatter(mass), 0.05 * (usual - air))
