"""Test objects with values in [0, 1], sampled from −1 to 1 on each axis. A 2D one is the slice z = 0."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ...common import checks, memory

# Tenths added, semi-axes (x, y, z), centre (x, y, z), turn about z in degrees; after Matthias Schabel.
_SHEPP_LOGAN = (
    (10, (0.69, 0.92, 0.81), (0, 0, 0), 0),
    (-8, (0.6624, 0.874, 0.78), (0, -0.0184, 0), 0),
    (-2, (0.11, 0.31, 0.22), (0.22, 0, 0), -8),
    (-2, (0.16, 0.41, 0.28), (-0.22, 0, 0), 28),
    (1, (0.21, 0.25, 0.41), (0, 0.35, -0.15), 0),
    (1, (0.046, 0.046, 0.05), (0, 0.1, 0.25), 0),
    (1, (0.046, 0.046, 0.05), (0, -0.1, 0.25), 0),
    (1, (0.046, 0.023, 0.05), (-0.08, -0.605, 0), 0),
    (1, (0.023, 0.023, 0.02), (0, -0.606, 0), 0),
    (1, (0.023, 0.046, 0.02), (0.06, -0.605, 0), 0),
)


def shepp_logan(shape: Sequence[int]) -> np.ndarray:
    """The modified Shepp–Logan head.

    Parameters
    ----------
    shape : sequence of int
        (z, y, x), or (y, x) for the middle slice.

    Returns
    -------
    phantom : ndarray
        float64 values from 0 to 1.

    Examples
    --------
    >>> import napari_tvrecon as tv
    >>> head = tv.shepp_logan((16, 64, 64))
    >>> head.shape, float(head.max())
    ((16, 64, 64), 1.0)
    """
    return _sample(_shepp_logan_slice, shape)


def _sample(slice_at: Callable[..., np.ndarray], shape: Sequence[int]) -> np.ndarray:
    sides = checks.shape("The phantom's shape", shape)
    memory.require_memory(8 * math.prod(sides), f"A phantom of shape {sides}", "Choose a smaller one.")
    heights, y, x = (np.linspace(-1, 1, side) if side > 1 else np.zeros(1) for side in (1, *sides)[-3:])
    volume = np.empty((len(heights), len(y), len(x)))
    for index, z in enumerate(heights):
        volume[index] = slice_at(x, y[:, None], z)
    return volume.reshape(sides)


def _shepp_logan_slice(x: np.ndarray, y: np.ndarray, z: float) -> np.ndarray:
    tenths = np.zeros((len(y), len(x)))
    for added, axes, centre, degrees in _SHEPP_LOGAN:
        cos, sin = math.cos(math.radians(degrees)), math.sin(math.radians(degrees))
        turned = (cos * x + sin * y, cos * y - sin * x, z)
        tenths += added * (sum(((p - c) / a) ** 2 for p, c, a in zip(turned, centre, axes, strict=True)) <= 1)
    return tenths / 10


def _scattered(count: int) -> np.ndarray:
    """Points spread evenly over [−1, 1]³ by an additive recurrence, so the same on every machine."""
    return 2 * ((0.5 + np.arange(count)[:, None] * 1.2207440846 ** -np.arange(1.0, 4.0)) % 1) - 1


def _grains_slice(x: np.ndarray, y: np.ndarray, z: float) -> np.ndarray:
    """A ball of uniform grains with sharp boundaries."""
    distances = [(x - a) ** 2 + (y - b) ** 2 + (z - c) ** 2 for a, b, c in 0.8 * _scattered(40)]
    levels = 0.2 + 0.8 * (np.arange(40) * 17 % 40) / 39
    return levels[np.argmin(distances, axis=0)] * (x**2 + y**2 + z**2 <= 0.85**2)


def _blobs_slice(x: np.ndarray, y: np.ndarray, z: float) -> np.ndarray:
    """Smooth hills on a sloping ball."""
    hills = sum(
        np.exp(-((x - a) ** 2 + (y - b) ** 2 + (z - c) ** 2) / 0.06) for a, b, c in 0.5 * _scattered(9)
    )
    return np.tanh(0.35 + 0.3 * x + hills) * (x**2 + y**2 + z**2 <= 0.85**2)


class Phantom(NamedTuple):
    label: str
    summary: str
    slice_at: Callable[..., np.ndarray]

    def make(self, shape: Sequence[int]) -> np.ndarray:
        return _sample(self.slice_at, shape)


PHANTOMS = {
    "shepp-logan": Phantom("Shepp–Logan", "The standard head phantom, and the paper's.", _shepp_logan_slice),
    "grains": Phantom("Grains", "Uniform grains with sharp boundaries: TV at its best.", _grains_slice),
    "blobs": Phantom("Blobs", "Smooth hills and a slope, which TV turns into staircases.", _blobs_slice),
}
