"""A first picture of a scan, in a small part of the time that one iteration takes."""

import math

import numpy as np

from ...inverse.geometry import Geometry
from ...inverse.measurement import Measurement
from ...inverse.operators import Projector, fbp
from ...scan.prepare.filling import repair

_MOST_WORK = 1e8  # voxels × views, which take about a tenth of a second
_VIEWS_PER_COLUMN = 1.5  # more add nothing that the coarse grid could show


def coarse_fbp(measurement: Measurement) -> np.ndarray | None:
    """Filtered back-projection on a coarser grid, enlarged to the volume's shape.

    None if the data is no circular scan, or so small that the solver is as quick.
    """
    geometry, shape = measurement.geometry, measurement.volume_shape
    if geometry is None or not geometry.is_circular or geometry.views * math.prod(shape) <= _MOST_WORK:
        return None
    factor = 2
    while _work(geometry, shape, factor) > _MOST_WORK and factor < max(shape):
        factor += 1
    views = _views(geometry, factor)
    bins = tuple(min(factor, pixels) for pixels in geometry.detector_shape)
    weights = measurement.weights
    usable = None if weights is None else np.broadcast_to(weights, geometry.data_shape)
    pictures = {
        view: picture
        for view in views
        if (picture := _binned(measurement.data[view], None if usable is None else usable[view], bins))
        is not None
    }
    if not pictures:
        return None
    coarse_shape = [math.ceil(cells / factor) for cells in shape]
    sides = [
        side * cells / few
        for side, cells, few in zip(measurement.voxel_size, shape, coarse_shape, strict=True)
    ]
    beam = geometry.select_views(list(pictures)).binned(*(1, *bins)[-2:])
    volume = fbp(Projector(beam, coarse_shape, voxel_size=sides), np.stack(list(pictures.values())))
    for axis in reversed(range(len(shape))):
        nearest = (np.arange(shape[axis]) + 0.5) * coarse_shape[axis] / shape[axis]
        volume = volume.take(nearest.astype(int), axis)
    return volume


def _work(geometry: Geometry, shape: tuple[int, ...], factor: int) -> int:
    return len(_views(geometry, factor)) * math.prod(math.ceil(cells / factor) for cells in shape)


def _views(geometry: Geometry, factor: int) -> np.ndarray:
    count = min(
        geometry.views, math.ceil(_VIEWS_PER_COLUMN * geometry.columns / factor / geometry.share_seeing)
    )
    return np.argsort(np.asarray(geometry.angles_deg))[np.arange(count) * geometry.views // count]


def _binned(view: np.ndarray, weights: np.ndarray | None, bins: tuple[int, ...]) -> np.ndarray | None:
    """The mean of the usable pixels in each bin; None if the view has none. Empty bins follow their row."""
    if weights is None:
        return _sums(view, bins) / math.prod(bins)
    counts = _sums((weights > 0).astype(view.dtype), bins)
    if not counts.any():
        return None
    means = _sums(np.where(weights > 0, view, 0), bins) / np.maximum(counts, 1)
    repair(np.atleast_2d(means), np.atleast_2d(counts == 0))
    return means


def _sums(view: np.ndarray, bins: tuple[int, ...]) -> np.ndarray:
    for size in bins:  # each turn sums along the first axis, and moves it to the end
        stop = len(view) // size * size
        view = np.sum([view[first:stop:size] for first in range(size)], axis=0).T
    return view
