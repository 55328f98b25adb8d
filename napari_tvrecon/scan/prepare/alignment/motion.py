"""The direction of the axis from how features move between neighbouring views: always across it.

This serves a slab or a section that goes on past the frame, where neither the slices' masses nor a
reconstruction say much about the tilt.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ....common.progress import checkpoint
from ....inverse.geometry import Arc
from .pose import Pose
from .thumbnails import Thumbnails

PATCH = 6  # pixels that are taken to move as one


class Motion(NamedTuple):
    error: float  # the standard error, from the four quarters of the frame
    tilt: float  # from −90° to 90°


def fit_motion(views: Thumbnails, pose: Pose, most_error: float = 1.5) -> Motion | None:
    """For views that the pose's shifts align to about a pixel. None if the quarters disagree."""
    levels = [level for level in views.pyramid(48) if min(level.values.shape[1:]) >= 4 * PATCH]
    best = min((_fit(level, pose) for level in levels if len(views.angles) > 4), default=None)
    return best if best is not None and best.error < most_error else None


def _fit(views: Thumbnails, pose: Pose) -> Motion:
    products = _products_by_patch(views, pose)
    tilt, contrast = _best_direction(products)
    quarters = [part for half in np.array_split(products, 2, 3) for part in np.array_split(half, 2, 4)]
    misses = [(_best_direction(quarter)[0] - tilt + 90) % 180 - 90 for quarter in quarters]
    # Where all directions fit about alike, the quarters may agree by chance.
    return Motion(float(np.sqrt(np.mean(np.square(misses)) / 3)) if contrast > 0.05 else np.inf, tilt)


def _products_by_patch(views: Thumbnails, pose: Pose) -> np.ndarray:
    """Among the change to the next view and the two slopes, shaped (term, term, view, patch, patch)."""
    # Coarse shapes change with the path through the object, more than they move.
    detail = replace(views, values=views.blurred(1).values - views.blurred(4).values)
    values, seen = detail.upright(Pose(0, 0, shifts=pose.shifts), views.rows, views.columns, margin=3)
    order = Arc(views.angles).all_views()
    values, seen = values[order], np.broadcast_to(seen, values.shape)[order]
    rise, slope = np.gradient(values[1:] + values[:-1], views.rows * pose.aspect, views.columns, axis=(1, 2))
    terms = np.array([np.diff(values, axis=0), rise, slope], np.float32) * seen[1:] * seen[:-1]
    height, width = (side // PATCH for side in values.shape[1:])
    patches = terms[..., : height * PATCH, : width * PATCH].reshape(3, -1, height, PATCH, width, PATCH)
    patches = patches.swapaxes(3, 4).reshape(3, -1, height, width, PATCH**2)
    return np.einsum("avrci,bvrci->abvrc", patches, patches).astype(float)


def _best_direction(products: np.ndarray) -> tuple[float, float]:
    """The tilt that leaves least unexplained, and by what share less than the worst does."""
    tilts, step = np.arange(-90.0, 90, 10), 10.0
    left = [_unexplained(products, tilt) for tilt in tilts]
    best = float(tilts[np.argmin(left)])
    while (step := step / 2) > 0.02:
        best = min((best, best - step, best + step), key=lambda tilt: _unexplained(products, tilt))
    return (best + 90) % 180 - 90, 1 - min(left) / max(left) if max(left) > 0 else 0.0


def _unexplained(products: np.ndarray, tilt: float) -> float:
    """Of the change between views, if each patch moves across the axis, and each view along it as a whole."""
    checkpoint()
    sin, cos = np.sin(np.radians(tilt)), np.cos(np.radians(tilt))
    turn = np.array([[1, 0, 0], [0, cos, sin], [0, -sin, cos]])  # to the change, along and across
    turned = np.einsum("ia,aj...->ij...", turn, np.einsum("jb,ab...->aj...", turn, products))
    # Without a floor, a patch could explain any change by a wild motion along its own edge.
    stiffness = turned[2, 2] + 0.02 * turned[1, 1] + 1e-300
    left = (turned[:2, :2] - turned[:2, 2, None] * turned[2, :2] / stiffness).sum(axis=(-2, -1))
    return float(np.sum(left[0, 0] - left[0, 1] ** 2 / (left[1, 1] + 1e-300)))
