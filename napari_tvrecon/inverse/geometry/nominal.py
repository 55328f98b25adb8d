"""The circle or helix that lies nearest to a list of views.

Rays follow the vectors. These parameters size the grid and the solver's steps, and weigh the views.
"""

import math
from typing import Any

import numpy as np

from .views import Views

_NEGLIGIBLE = 1e-6  # of a step's length: what a file's rounding leaves of a zero, and no detector could show
_ASKEW = 0.5  # the sine of the most by which a detector's rows may slope in a scan that turns about z
_STEEP = 0.99  # and that of its rays
_STRAIGHT = 20  # a helix's rise over how far its views may stray from it; a few stacked circles have under 10
_EDGE_ON = 1e-6  # the sine of the least angle between a detector and its rays


def nominal_parameters(views: Views, rows: int, columns: int) -> tuple[Views, dict[str, Any]]:
    """Of views that count from the middle of the detector. They come back counted from the centre found."""
    down, across = (_tidy(step) for step in (views.row_step, views.column_step))
    views = views._replace(direction=_unit(views.direction), row_step=down, column_step=across)
    normal = _unit(np.cross(down, across))
    facing = np.sum(normal * views.direction, axis=1)
    if not (is_seen := np.abs(facing) > _EDGE_ON).all():
        raise ValueError(
            f"In view {is_seen.argmin()}, the rays run along the detector, or its two steps are parallel. "
            "Check the order of the vectors."
        )
    sizes = [float(np.median(np.linalg.norm(step, axis=1))) for step in (down, across)]
    found: dict[str, Any] = {"pixel_size": tuple(sizes), "angles_deg": None}
    level, climb = views.direction * [0, 1, 1], views.direction[:, 0]
    if views.source is not None:
        level, climb = -views.source * [0, 1, 1], np.sign(facing) * normal[:, 0]
    turns = level.any(axis=1).all() and np.abs(climb).max() < _STEEP
    if turns and np.abs(_unit(across)[:, 0]).max() < _ASKEW:
        views, hits = _about_z(views, level, float(np.median(climb)), found)
    else:
        views, hits = _aimed(views, np.zeros_like(level), found)
    row, column = np.median(hits, axis=0)
    found |= {"center_row": float(row + (rows - 1) / 2), "center": float(column + (columns - 1) / 2)}
    return views.counted_from(row, column), found


def _about_z(
    views: Views, level: np.ndarray, climb: float, found: dict[str, Any]
) -> tuple[Views, np.ndarray]:
    angles = np.unwrap(np.degrees(np.arctan2(-level[:, 2], -level[:, 1])), period=360)
    targets = np.zeros_like(level)  # where the central rays meet the axis
    if views.source is None:
        upright = (
            views.detector - views.direction * (_dot(views.detector, level) / _dot(level, level))[:, None]
        )
        targets[:, 0] = upright[:, 0]
    else:
        targets[:, 0] = views.source[:, 0] + np.linalg.norm(level, axis=1) * climb / np.sqrt(1 - climb**2)
    turned = (angles - (angles.min() + angles.max()) / 2) / 360
    (pitch, height), *_ = np.linalg.lstsq(np.column_stack([turned, np.ones_like(turned)]), targets[:, 0])
    views, hits = _aimed(views, targets, found)
    row = found["pixel_size"][0] * found.get("source_origin", 1) / found.get("source_detector", 1)
    stray = np.abs(targets[:, 0] - height - pitch * turned).max()
    is_helix = abs(pitch) * np.ptp(turned) > max(row, _STRAIGHT * stray)
    slant = np.median(_dot(_unit(views.column_step), views.direction))
    found |= {"angles_deg": angles, "pitch": float(pitch) * is_helix, "lift": -float(height)}
    found |= {"laminography": math.degrees(math.asin(climb)), "slant": math.degrees(math.asin(slant))}
    return views, hits


def _aimed(views: Views, targets: np.ndarray, found: dict[str, Any]) -> tuple[Views, np.ndarray]:
    """With central rays through these points, and the row and column at which each meets the detector."""
    shadows = (views.matrices() @ np.insert(targets, 3, 1, axis=1)[:, :, None])[:, :, 0]
    if views.source is not None:
        if not (is_ahead := shadows[:, 2] > 0).all():
            raise ValueError(
                f"In view {is_ahead.argmin()}, the detector lies behind the source, as seen from the volume. "
                "Measure both from the middle of the volume."
            )
        distances = np.linalg.norm(targets - views.source, axis=1)
        found["source_origin"] = float(np.median(distances))
        found["source_detector"] = float(np.median(distances / shadows[:, 2]))
        views = views._replace(direction=_unit(targets - views.source))
    return views, shadows[:, :2] / shadows[:, 2:]


def _dot(one: np.ndarray, other: np.ndarray) -> np.ndarray:
    return np.sum(one * other, axis=1)


def _unit(vectors: np.ndarray) -> np.ndarray:
    return vectors / np.maximum(np.linalg.norm(vectors, axis=1, keepdims=True), np.finfo(float).tiny)


def _tidy(steps: np.ndarray) -> np.ndarray:
    return np.where(np.abs(_unit(steps)) < _NEGLIGIBLE, 0.0, steps)
