"""A few slices of a measurement, as a smaller problem in which α means what it means in the whole."""

import math
from dataclasses import replace

import numpy as np

from .geometry import ConeBeam, Geometry
from .measurement import Measurement
from .operators import Blur, Identity


def can_excerpt(measurement: Measurement) -> bool:
    """2D images have no slices to leave out; rays in free directions, and a matrix, may mix them all."""
    geometry = measurement.geometry
    is_circular = geometry is not None and geometry.angles_deg is not None
    return len(measurement.volume_shape) == 3 and (
        is_circular or isinstance(measurement.model, Blur | Identity)
    )


def excerpt(measurement: Measurement, middle: int, slices: int) -> tuple[Measurement, int]:
    """About this many slices around `middle`, and the index of the first; or all, if they cannot be parted.

    A cone's rays stay within a few slices only near the plane of its source, so its excerpt is taken there.
    A blur's excerpt has as many more slices on each side as the PSF reaches.
    """
    depth, geometry = measurement.volume_shape[0], measurement.model
    if not can_excerpt(measurement) or slices >= depth:
        return measurement, 0
    if isinstance(geometry, Blur | Identity):
        return _crop(measurement, geometry, middle, min(slices + 2 * geometry.reach[0], depth))
    assert isinstance(geometry, Geometry)
    if isinstance(geometry, ConeBeam):
        first = (depth - slices) // 2
        stop = depth - first
    else:
        first = min(max(middle - slices // 2, 0), depth - slices)
        stop = first + slices
    seen = _rows_within(measurement, geometry, first, stop)
    if not seen.size:
        return measurement, 0
    rows = slice(int(seen[0]), int(seen[-1]) + 1)
    lift = (first + stop - depth) / 2 * measurement.voxel_size[0] / geometry.pixel_size[0]

    def cut(values: np.ndarray) -> np.ndarray:
        return np.ascontiguousarray(values[:, rows])

    weights, shape = measurement.weights, (geometry.views, geometry.rows, geometry.columns)
    part = replace(
        measurement,
        data=cut(measurement.data.reshape(shape)),
        model=geometry.select_rows(rows.start, rows.stop, lift),
        volume_shape=(stop - first, *measurement.volume_shape[1:]),
        weights=None
        if weights is None
        else cut(np.broadcast_to(weights, geometry.data_shape).reshape(shape)),
        truth=None if measurement.truth is None else measurement.truth[first:stop],
    )
    return part, first


def _crop(whole: Measurement, model: Blur | Identity, middle: int, slices: int) -> tuple[Measurement, int]:
    shape = whole.volume_shape
    if slices == shape[0]:
        return whole, 0
    first = min(max(middle - slices // 2, 0), shape[0] - slices)
    kept, part = slice(first, first + slices), model.resized((slices, *shape[1:]))
    cropped = replace(
        whole,
        data=whole.data[kept],
        model=part,
        volume_shape=part.volume_shape,
        weights=None if whole.weights is None else np.broadcast_to(whole.weights, shape)[kept],
        truth=None if whole.truth is None else whole.truth[kept],
    )
    return cropped, first


def _rows_within(measurement: Measurement, geometry: Geometry, first: int, stop: int) -> np.ndarray:
    """The detector rows whose rays meet no other slices than these."""
    height = (
        (np.arange(geometry.rows) - geometry.center_row) * geometry.pixel_size[0] / measurement.voxel_size[0]
    )
    if isinstance(geometry, ConeBeam):
        radius = math.hypot(*np.multiply(measurement.volume_shape, measurement.voxel_size)[1:]) / 2
        height *= (geometry.source_origin + radius) / geometry.source_detector
    index = np.floor(np.round(height + measurement.volume_shape[0] / 2, 10))
    return np.flatnonzero((first <= index) & (index < stop))
