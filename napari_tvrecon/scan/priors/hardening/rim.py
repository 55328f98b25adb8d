"""The strength of hardening at which the shadow of a round object grows as its chords do.

Rays near the rim, and any others that miss the holes, cross one material along a known length. That holds for
any arc, however short.
"""

import numpy as np

from ....inverse.geometry import Geometry
from ..disc import fit_disc, lines
from ..shadow import air_in
from .curve import MOST_BEND, Estimate, straightened

_BENDS = np.linspace(0, MOST_BEND, 101)
_SHIFTS = np.linspace(-0.5, 0.5, 21)  # of the radius, in pixels
_SHORTEST = 0.3  # of the diameter. Shorter chords depend too much on the radius.
_BANDS = 32  # of chord lengths
_SOLID = 0.8  # the quantile in a band that stands for its rays without holes
_CLOSE = 0.01  # a band this near the curve, relative to its value, lies on it
_LEAST_BANDS = 8  # a quarter of them; fewer may agree by chance at some strength


def from_rim(geometry: Geometry, sinogram: np.ndarray) -> Estimate | None:
    """None if the object is not round."""
    air = air_in(sinogram)
    fit = None if air is None else fit_disc(geometry, sinogram, air)
    if air is None or fit is None or not fit.is_round:
        return None
    gaps = np.abs(lines(geometry, *np.indices(sinogram.shape)).gap(fit.disc))
    gaps, shadows = _bands(gaps, sinogram - air.level, fit.disc.radius)
    deepest = float(np.quantile(sinogram, 0.999))
    # Blur and the hardening itself shift the shadow's edge, so the radius is sought along with the strength.
    radii = fit.disc.radius + _SHIFTS * geometry.pixel_at_axis[1]
    chords = np.sqrt(np.maximum(radii[:, None] ** 2 - gaps**2, 1e-12))
    agreement = [_agreement(straightened(shadows, bend / deepest) / chords) for bend in _BENDS]
    best = int(np.argmax(agreement))
    if agreement[best] < _LEAST_BANDS or best == len(_BENDS) - 1:
        return Estimate(0.0, False)
    return Estimate(float(_BENDS[best]) / deepest, True)


def _bands(gaps: np.ndarray, sinogram: np.ndarray, radius: float) -> np.ndarray:
    """For chords of about one length: their distance from the middle, and their shadow without holes."""
    chords = np.sqrt(np.maximum(1 - (gaps / radius) ** 2, 0))
    bands = np.floor((chords - _SHORTEST) / (1 - _SHORTEST) * _BANDS)
    found = []
    for band in range(_BANDS):
        if (inside := bands == band).any():
            chord = chords[inside].mean()
            shadow = chord * np.quantile(sinogram[inside] / chords[inside], _SOLID)
            found.append((radius * np.sqrt(1 - chord**2), shadow))
    return np.reshape(found, (-1, 2)).T


def _agreement(densities: np.ndarray) -> float:
    """About how many bands share one density, at the best radius."""
    # Each band in turn stands for the material. Holes explain a band below it, but nothing one above it.
    misses = (densities[:, None, :] / np.maximum(densities[:, :, None], 1e-30) - 1) / _CLOSE
    return float((np.exp(-(misses**2) / 2) - (misses > 3)).sum(axis=2).max(initial=0))
