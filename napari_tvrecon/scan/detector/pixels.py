"""Telling a pixel's own faults from the object, in images of the detector."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..robust import still

_NEIGHBOURS, _BROAD = 9, 25  # columns
# Correlations over 3 × 9 pixels: faults mirror each other by chance up to one, and a shadow passes the other.
_CHANCE, _CERTAIN = 0.2, 0.6
_ERRATIC = 6  # times the roughness of the pixels beside it; those of clean scans reach 3 in 60 views
_FEWEST_VIEWS = 30  # with fewer, a thin wall that lingers in one column for some of them reaches as much


def unshared(means: np.ndarray, center: float) -> np.ndarray:
    """The part of each pixel's mean residual that is not mirrored across the axis.

    What is round about the axis looks the same in every view, as a fault of the detector does. But it casts
    the same shadow on both sides. Narrow and wide are judged apart, or one fault would hide a shadow beside
    it. Where the other side is well off the detector, only what is narrow counts.
    """
    width = means.shape[1]
    wide = np.median(_windows(means, 5), axis=-1)
    is_alone = np.abs(2 * center - np.arange(width) - (width - 1) / 2) > width / 2 + _NEIGHBOURS
    narrow_shared, wide_shared = _shared(means - wide, center), _shared(wide, center)
    if (
        len(means) > 1
    ):  # a pixel on the axis mirrors itself, but hardly anything is so small in both directions
        beside = np.abs(np.pad(narrow_shared, ((1, 1), (0, 0))))
        most = np.where(
            np.abs(np.arange(width) - center) < 1.5, 3 * np.maximum(beside[:-2], beside[2:]), np.inf
        )
        narrow_shared = np.clip(narrow_shared, -most, most, dtype=means.dtype)
    return means - np.where(is_alone, wide, narrow_shared + wide_shared)


def broad(means: np.ndarray) -> np.ndarray:
    """The part that is wider than a blemish."""
    return np.median(_windows(means, _BROAD), axis=-1)


def round_edges(edges: np.ndarray, center: float) -> np.ndarray:
    """Those that are mirrored. They meet the pixels differently on each side, so their misfit differs."""
    return np.minimum(edges, np.maximum(*_mirrored(edges, center)))


def stuck(views: np.ndarray, weights: np.ndarray, noise: float) -> np.ndarray:
    """The pixels that keep repeating their reading, while those beside them show noise."""
    repeats = np.mean((np.abs(np.diff(views, axis=0)) < noise / 50) & (weights[1:] > 0), axis=0)
    # Noise comes so near in one view of a hundred. Few photons do more often, but then in all pixels.
    return repeats > np.maximum(0.3, 8 * np.median(_windows(repeats), axis=-1))


def specks(views: np.ndarray, least: float) -> np.ndarray:
    """What single pixels read in most views beyond all four of their neighbours, if that is so much."""
    usual = still(views)
    if len(usual) < 3:
        return np.zeros_like(usual)
    padded = np.pad(usual, 1, "reflect")
    beside = np.array([padded[:-2, 1:-1], padded[2:, 1:-1], padded[1:-1, :-2], padded[1:-1, 2:]])
    low, high = beside.min(axis=0), beside.max(axis=0)
    excess = usual - np.clip(usual, low, high)
    return excess * (np.abs(excess) > np.maximum(least, high - low))


def erratic(roughness: np.ndarray, least: np.ndarray, views: int) -> np.ndarray:
    """The pixels whose residual keeps departing from their neighbours', as when they stick or flicker.

    A feature of the object that the volume lacks does so too, but it moves on to other columns.
    """
    usual = np.maximum(np.median(_windows(roughness), axis=-1), least)
    return (roughness > _ERRATIC * max(1, 60 / views) * usual) & (views >= _FEWEST_VIEWS)


def _shared(image: np.ndarray, center: float) -> np.ndarray:
    left, right = _mirrored(image, center)
    mirror = left + (right - left) * np.float32(2 * center % 1)
    together, own, other = map(_summed, (image * mirror, image * image, mirror * mirror))
    correlation = together / np.maximum(np.sqrt(own) * np.sqrt(other), np.float32(1e-30))
    shared = np.clip(image, np.minimum(np.minimum(left, right), 0), np.maximum(np.maximum(left, right), 0))
    return shared * np.clip((correlation - _CHANCE) / (_CERTAIN - _CHANCE), 0, 1)


def _mirrored(image: np.ndarray, center: float) -> list[np.ndarray]:
    """The pixels on either side of each one's mirror image."""
    mirror = 2 * center - np.arange(image.shape[1])
    return [image.take(side.astype(int), axis=1, mode="clip") for side in (np.floor(mirror), np.ceil(mirror))]


def _summed(image: np.ndarray) -> np.ndarray:
    along = np.pad(_windows(image).sum(axis=-1), ((1, 1), (0, 0)))
    return along[:-2] + along[1:-1] + along[2:]


def _windows(image: np.ndarray, width: int = _NEIGHBOURS) -> np.ndarray:
    padded = np.pad(image, ((0, 0), (width // 2,) * 2), "reflect")
    return sliding_window_view(padded, width, axis=1)
