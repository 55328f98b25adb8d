"""Readings that count photons, and so have a variance that equals their mean."""

import numpy as np

_ENOUGH = 200_000  # readings for a variance
_HALF_NORMAL = 0.4549  # the median of the square of a standard normal value
_MOST_EMITTED = 1000  # photons at the brightest; with more, the noise matters less than the model's error


def photon_size(readings: np.ndarray) -> float:
    """What one photon adds to a reading: their variance over their mean. 0 if they show no noise.

    Differences along the first and the last axis at once leave neither the object nor a fixed pattern.
    """
    if readings.ndim > 2:
        readings = readings[:, :: -(-readings.size // _ENOUGH)]
    if min(len(readings), readings.shape[-1]) < 3:
        return 0.0
    twists = means = readings.astype(float)
    for axis in (0, -1):
        twists, means = np.diff(twists, 2, axis), np.moveaxis(means, axis, 0)
        means = np.moveaxis(means[:-2] + 4 * means[1:-1] + means[2:], 0, axis)
    # The variance of a twist is that sum of its readings' variances. In the dark there is none to see.
    lit = np.isfinite(twists) & (means > 0)
    if not lit.any():
        return 0.0
    lit &= means >= np.median(means[lit]) / 2
    size = float(np.median(twists[lit] ** 2 / means[lit])) / _HALF_NORMAL
    # Within the error of this estimate, whole numbers are the counts themselves.
    return 1.0 if 0.7 < size < 1.4 and not (twists[lit] % 1).any() else float(f"{size:.3g}")


def are_few_emitted(readings: np.ndarray, photon: float) -> bool:
    """Whether these are small counts: whole multiples of one step, which also explains their noise."""
    values = np.unique(_some(readings))
    if not photon or len(values) < 3 or values[0] < 0 or values[-1] > _MOST_EMITTED * photon:
        return False
    return bool(0.5 < photon / np.diff(values).min() < 2)


def usual_level(readings: np.ndarray) -> float:
    """Where most of the signal's energy lies. With weight 1 there, α keeps about the meaning that it has."""
    values = np.maximum(_some(readings), 0, dtype=float)
    return float(f"{np.sum(values**3) / (np.sum(values**2) or 1):.3g}")


def emission_weights(means: np.ndarray, floor: float, usual: float) -> np.ndarray:
    """One over the variance. `floor` is the least by which the means may be wrong."""
    return (usual + floor) / (np.maximum(means, 0) + floor)


def of_neighbours(readings: np.ndarray) -> np.ndarray:
    """The mean of the two on each side. A weight from a reading itself would favour noise of one sign."""
    padded = np.pad(readings, [(0, 0)] * (readings.ndim - 1) + [(2, 2)], "reflect")
    return (padded[..., :-4] + padded[..., 4:] + 2 * (padded[..., 1:-3] + padded[..., 3:-1])) / 6


def _some(readings: np.ndarray) -> np.ndarray:
    values = readings.ravel()[:: 2 * (readings.size // (2 * _ENOUGH)) + 1]
    return values[np.isfinite(values)]
