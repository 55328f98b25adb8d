"""The part of the volume that no view shows to be air."""

import math

import numpy as np
import scipy

from ...inverse.operators import Projector
from .shadow import smoothed


def hull(projector: Projector, data: np.ndarray, weights: np.ndarray | None, level: float) -> np.ndarray:
    """The voxels that no ray of air crosses. Air is what stays under `level`, well clear of the shadow."""
    pixel = projector.geometry.pixel_at_axis
    # A voxel on the object's surface sticks out of the shadow by up to its own diagonal.
    extent = projector.voxel_size[0], math.hypot(*projector.voxel_size[-2:])
    clearance = [2 * math.ceil(length / side - 1e-6) + 1 for length, side in zip(extent, pixel, strict=True)]
    air = np.empty(data.shape, np.float32)
    for view in range(len(data)):
        is_air = smoothed(data, weights, view) < level
        air[view] = scipy.ndimage.minimum_filter(is_air, clearance, mode="nearest")
    return projector.adjoint(air) == 0


def stranded_share(projector: Projector, data: np.ndarray, weights: np.ndarray | None, level: float) -> float:
    """The part of the shadow along rays that miss the hull. It is nothing if the views agree."""
    paths = projector.forward(hull(projector, data, weights, level)).reshape(data.shape)
    stranded = total = 0.0
    for view in range(len(data)):
        shadow = np.fmax(smoothed(data, weights, view) - level, 0)
        stranded, total = stranded + shadow[paths[view] == 0].sum(), total + shadow.sum()
    return float(stranded / total) if total else 1.0
