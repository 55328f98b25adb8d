"""Point-spread functions: a Gaussian, and a measured one made fit for use."""

import math
from collections.abc import Sequence
from functools import reduce

import numpy as np
from numpy.typing import ArrayLike

from ...common import checks

_GAUSSIAN_REACH = 4  # in σ, beyond which lies less than 10⁻⁴ of the light
_NEGLIGIBLE = 1e-4  # the share of the light that trimming may take from each face
_SIGNIFICANT = 4  # standard deviations of the background, which few of its voxels reach


def checked(psf: ArrayLike, ndim: int) -> np.ndarray:
    """A float64 PSF of `ndim` axes. A 2D one blurs each slice of a volume."""
    values = checks.finite("The PSF", checks.floats("The PSF", psf, np.float64))
    if values.ndim > ndim:
        values = values.squeeze()
    if values.ndim > ndim or not values.size:
        raise ValueError(f"A PSF of shape {np.shape(psf)} does not suit a {ndim}D image. Give a {ndim}D PSF.")
    return values.reshape((1,) * (ndim - values.ndim) + values.shape)


def gaussian(sigma: float | Sequence[float], shape: tuple[int, ...], sides: tuple[float, ...]) -> np.ndarray:
    widths = np.atleast_1d(sigma).tolist()
    if len(widths) not in (1, len(shape)):
        raise ValueError(f"σ (sigma) must be one number or {len(shape)} numbers, not {len(widths)}.")
    lines = []
    for width, length, side in zip(np.broadcast_to(widths, len(shape)), shape, sides, strict=True):
        voxels = checks.non_negative("σ (sigma)", width) / side if length > 1 else 0
        if voxels > length:
            raise ValueError(
                f"σ (sigma) is {voxels:g} voxels, more than the image's side of {length}. "
                "Give it in the unit of the voxel size."
            )
        reach = int(_GAUSSIAN_REACH * voxels + 0.5)
        lines.append(np.exp(-0.5 * (np.arange(-reach, reach + 1) / (voxels or 1)) ** 2))
    return reduce(np.multiply.outer, lines)


def cleaned(psf: np.ndarray, background: float | None) -> tuple[np.ndarray, tuple[int, ...]]:
    """A measured PSF without its background and its empty margins, and the index of its centre."""
    level, noise = _background(psf)
    level = level if background is None else checks.number("The PSF's background", background)
    light = psf - level
    if not light.max() > 0:
        raise ValueError(
            f"The PSF has nothing brighter than its background of {level:g}. "
            "Give the image of a bright point, or a lower background."
        )
    if noise:
        light *= _above_noise(light, noise)
    light = np.maximum(light, 0)
    center = _center(light)
    kept = [_bright_span(light, axis, middle) for axis, middle in enumerate(center)]
    return light[tuple(kept)], tuple(middle - span.start for middle, span in zip(center, kept, strict=True))


def _background(psf: np.ndarray) -> tuple[float, float]:
    """The level and the noise far from the point; zeros for a kernel that fills its array."""
    axes = [axis for axis, side in enumerate(psf.shape) if side > 1]
    if not axes or min(psf.shape[axis] for axis in axes) < 3:
        return 0.0, 0.0
    faces = [np.take(psf, [0, -1], axis) for axis in axes]
    rim = np.concatenate([face.ravel() for face in faces])
    level = float(np.median(rim))
    spread = 1.4826 * float(np.median(np.abs(rim - level)))
    # Noise differs from one voxel to the next, and the tails of a PSF do not.
    steps = np.concatenate([np.diff(face, 2, axis).ravel() for face in faces for axis in axes])
    noise = 1.4826 * float(np.median(np.abs(steps))) / math.sqrt(6) if steps.size else 0.0
    # A rim that varies more than its noise holds the PSF's own tails.
    is_flat = spread <= 2 * noise + 0.05 * abs(level)
    is_clear = psf.max() - level > 2 * _SIGNIFICANT * spread and max(psf.shape) > 5
    if not (is_flat and is_clear):
        return 0.0, 0.0
    return level, noise if spread <= 2 * noise else 0.0


def _above_noise(light: np.ndarray, noise: float) -> np.ndarray:
    """Where a voxel and its neighbours stand out. Noise that is merely clipped would add up to a haze."""
    from scipy import ndimage

    size = np.minimum(light.shape, 3)
    smooth = ndimage.uniform_filter(light, size, mode="constant")
    regions, _ = ndimage.label(smooth > _SIGNIFICANT * noise / math.sqrt(size.prod()))
    return regions == regions.flat[np.argmax(smooth)]


def _center(light: np.ndarray) -> tuple[int, ...]:
    """The middle of the bright core, which unlike the brightest voxel also suits a disc or a streak."""
    core = np.maximum(light - light.max() / 2, 0)
    grids = np.ogrid[tuple(slice(side) for side in light.shape)]
    return tuple(math.floor((core * grid).sum() / core.sum() + 0.5 + 1e-6) for grid in grids)


def _bright_span(light: np.ndarray, axis: int, middle: int) -> slice:
    profile = np.moveaxis(light, axis, 0).reshape(light.shape[axis], -1).sum(axis=1)
    first, last = np.searchsorted(np.cumsum(profile) / profile.sum(), [_NEGLIGIBLE, 1 - _NEGLIGIBLE])
    return slice(min(int(first), middle), max(int(last), middle) + 1)
