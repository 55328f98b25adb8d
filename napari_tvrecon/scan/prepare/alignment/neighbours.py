"""Comparing each view with those next to it in angle, which look much the same."""

from itertools import pairwise

import numpy as np
import scipy

from ....common.progress import checkpoint
from ....inverse.geometry import Arc
from .thumbnails import Thumbnails


def offset(image: np.ndarray, reference: np.ndarray) -> np.ndarray:
    """The rows and columns by which an image lies past another, if that is under half its size."""
    checkpoint()
    size = [scipy.fft.next_fast_len(2 * side - 1, real=True) for side in image.shape]
    one, other = (scipy.fft.rfft2(_slopes(picture), size) for picture in (image, reference))
    match = scipy.fft.fftshift(scipy.fft.irfft2((one * other.conj()).sum(axis=0), size))
    middle, reach = np.array(size) // 2, np.array(image.shape) // 2
    match = match[tuple(slice(at - far, at + far + 1) for at, far in zip(middle, reach, strict=True))]
    # Of equal matches, as along a rod, the nearest is the likeliest.
    distance = np.add.outer(*(np.linspace(-1, 1, side) ** 2 for side in match.shape))
    match = np.pad(match * (1 - 0.1 * distance), 1, mode="edge")
    row, column = np.add(np.unravel_index(match[1:-1, 1:-1].argmax(), distance.shape), 1)
    low, top, high = np.array([match[row - 1 : row + 2, column], match[row, column - 1 : column + 2]]).T
    if not top[0] > 0:
        return np.zeros(2)
    return (row - 1, column - 1) - reach + (high - low) / np.maximum(2 * (2 * top - low - high), 1e-30)


def chained_shifts(views: Thumbnails) -> np.ndarray:
    """Shifts that put each view on the one before it. They follow the object's own swing as well."""
    shifts = np.zeros((len(views.angles), 2))
    for before, view in pairwise(Arc(views.angles).all_views()):
        shifts[view] = shifts[before] + offset(views.values[view], views.values[before]) * views.pitch
    return shifts - shifts.mean(axis=0)


def fixed_point(views: Thumbnails) -> tuple[float, float]:
    """The row and column about which views turn once they are chained: the middle of their detail."""
    detail = sum(np.sum(_slopes(view) ** 2, axis=0, dtype=float) for view in views.values) + np.float64(
        1e-300
    )
    by_row, by_column = detail.sum(axis=1), detail.sum(axis=0)
    return float(views.rows @ by_row / by_row.sum()), float(views.columns @ by_column / by_column.sum())


def _slopes(image: np.ndarray) -> np.ndarray:
    """Unlike values, slopes do not see the frame's edge as a feature where it cuts the object."""
    return np.array(
        [scipy.ndimage.gaussian_filter(image, 1, order, mode="nearest") for order in ((1, 0), (0, 1))]
    )


def jitter(lines: np.ndarray, angles_deg: np.ndarray) -> float:
    """The root-mean-square shift of views against their neighbours along the last axis, or 0 if unclear.

    `lines` is shaped (view, line, pixel). It is clear if shifts explain most of how each view differs from
    what its neighbours foretell, at some blur.
    """
    arc = Arc(angles_deg)
    angles = arc.angles
    if len(angles) < 8:
        return 0.0
    share = (np.diff(angles)[:-1] / (angles[2:] - angles[:-2]))[:, None, None].astype(np.float32)
    lines, pitch, found = lines[arc.views], 1, 0.0
    while lines.shape[-1] >= 16:
        checkpoint()
        slopes = scipy.ndimage.gaussian_filter1d(lines, 2, order=1, mode="nearest")
        foretold = slopes[:-2] * (1 - share) + slopes[2:] * share
        surprise, effect = slopes[1:-1] - foretold, np.gradient(slopes[1:-1] + foretold, axis=-1) / 2
        overlap = np.einsum("vlp,vlp->v", surprise, effect, dtype=float)
        shifts = overlap / np.maximum(np.einsum("vlp,vlp->v", effect, effect, dtype=float), 1e-300)
        # The object's own motion is smooth, so only what changes from view to view counts.
        erratic = np.sqrt(np.mean(np.diff(shifts) ** 2) / 5)
        if shifts @ overlap > 0.6 * np.einsum("vlp,vlp", surprise, surprise, dtype=float):
            found = max(found, float(erratic) * pitch)
        even = lines.shape[-1] // 2 * 2
        lines, pitch = lines[..., 0:even:2] + lines[..., 1:even:2], 2 * pitch
    return found


def roughness(views: Thumbnails) -> float:
    """The mismatch that noise and motion alone leave between a view and its neighbours, as for a `Mirror`."""
    slopes = np.diff(views.blurred(1).values[Arc(views.angles).views], axis=-1)
    return float(np.sum(np.diff(slopes, 2, axis=0) ** 2) / (4 * np.sum(slopes[1:-1] ** 2) or 1))
