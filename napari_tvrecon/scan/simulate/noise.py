"""Seeded noise."""

import numpy as np
from numpy.typing import ArrayLike

from ...common import checks

MOST_PHOTONS = 1e18  # NumPy draws Poisson counts as 64-bit integers


def add_noise(
    data: ArrayLike, level: float, seed: int | None = None, *, where: ArrayLike = True
) -> np.ndarray:
    """Add white Gaussian noise whose norm is `level` times that of the data, wherever `where` is true."""
    clean = checks.finite("The data", checks.floats("The data", data))
    size = checks.non_negative("The noise level", level) * np.sqrt(np.square(clean, dtype=np.float64).sum())
    noise = generator(seed).standard_normal(clean.shape) * np.asarray(where, bool)
    return (clean + noise * (size / (np.linalg.norm(noise) or 1))).astype(clean.dtype, copy=False)


def add_poisson_noise(data: ArrayLike, photons: float, seed: int | None = None) -> np.ndarray:
    """Line integrals as measured with `photons` sent along each ray. A count of zero is read as one."""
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


def check_kind(noise: str) -> None:
    if noise not in ("none", "gaussian", "poisson"):
        raise ValueError(f"noise must be 'none', 'gaussian' or 'poisson', not {noise!r}.")


def sigma_of(noisy: np.ndarray, clean: np.ndarray) -> float:
    return float(np.sqrt(np.square(noisy - clean, dtype=np.float64).mean()))
