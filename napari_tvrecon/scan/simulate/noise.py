"""Seeded noise."""

import numpy as np
from numpy.typing import ArrayLike

from ...common import checks

MOST_PHOTONS = 1e18  # NumPy draws Poisson counts as 64-bit integers


def add_noise(
    data: ArrayLike, level: float, seed: int | None = None, *, where: ArrayLike = True
) -> np.ndarray:
    """Add white Gaussian noise.

    Parameters
    ----------
    data : array_like
        Clean values, of any shape.
    level : float
        The norm of the noise over that of the data.
    seed : int, optional
        The same seed gives the same noise.
    where : array_like of bool, optional
        Only these values get noise.

    Returns
    -------
    noisy : ndarray
        A new array: float64 for float64 data, and float32 otherwise.

    Examples
    --------
    >>> import napari_tvrecon as tv
    >>> noisy = tv.add_noise([3.0, 4.0], 0.1, seed=0)
    >>> round(float(np.linalg.norm(noisy - [3, 4])), 3)
    0.5
    """
    clean = checks.finite("The data", checks.floats("The data", data))
    size = checks.non_negative("The noise level", level) * np.sqrt(np.square(clean, dtype=np.float64).sum())
    noise = generator(seed).standard_normal(clean.shape) * np.asarray(where, bool)
    return (clean + noise * (size / (np.linalg.norm(noise) or 1))).astype(clean.dtype, copy=False)


def add_poisson_noise(data: ArrayLike, photons: float, seed: int | None = None) -> np.ndarray:
    """Add the noise of counting photons. A count of zero is read as one.

    Parameters
    ----------
    data : array_like
        Line integrals, of any shape.
    photons : float
        How many are sent along each ray.
    seed : int, optional
        The same seed gives the same noise.

    Returns
    -------
    noisy : ndarray
        A new array: float64 for float64 data, and float32 otherwise.

    Examples
    --------
    >>> import napari_tvrecon as tv
    >>> round(float(tv.add_poisson_noise(np.zeros(5000), 10_000, seed=0).std()), 3)
    0.01
    """
    clean = checks.finite("The data", checks.floats("The data", data))
    expected = checks.positive("The photon count", photons) * np.exp(-clean, dtype=np.float64)
    if expected.max() > MOST_PHOTONS:
        raise ValueError(
            f"A ray would count over {MOST_PHOTONS:g} photons. Send fewer, or avoid negative data."
        )
    counts = np.maximum(generator(seed).poisson(expected), 1)
    return np.log(photons / counts).astype(clean.dtype, copy=False)


def generator(seed: int | None) -> np.random.Generator:
    if isinstance(seed, int):
        checks.non_negative("The seed", seed)
    return np.random.default_rng(seed)


def sigma_of(noisy: np.ndarray, clean: np.ndarray) -> float:
    return float(np.sqrt(np.square(noisy - clean, dtype=np.float64).mean()))
