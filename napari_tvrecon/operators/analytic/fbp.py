"""Filtered back-projection."""

import math

import numpy as np
import scipy
from numpy.typing import ArrayLike

from ... import checks, memory
from ...compute import threads
from ...geometry import ConeBeam, Geometry
from ..projector import Projector
from ._backproject import backproject
from .view_weights import ray_weights

_BATCH_VALUES = 2**21  # of data filtered at a time


def fbp(projector: Projector, data: ArrayLike) -> np.ndarray:
    """Filtered back-projection with the ramp filter; for a cone beam, FDK.

    Angles may be uneven, unsorted or repeated, and span any arc. Free directions must be spread evenly.
    """
    if not isinstance(projector, Projector):
        raise ValueError(f"fbp inverts a Projector, not a {type(projector).__name__}.")
    geometry = projector.geometry
    values = checks.finite(
        "The data", checks.shaped("The data", checks.floats("The data", data), geometry.data_shape)
    )
    memory.require_memory(math.prod(projector.volume_shape) * values.itemsize, "This back-projection")
    values = values.reshape(geometry.views, geometry.rows, geometry.columns)
    if geometry.angles_deg is None:
        return _from_sphere(projector, values)
    return _from_circle(projector, values, ray_weights(geometry, geometry.angles_deg))


def _from_circle(projector: Projector, data: np.ndarray, weights: np.ndarray) -> np.ndarray:
    geometry, grid = projector.geometry, projector._grid
    is_cone = isinstance(geometry, ConeBeam)
    # Filter and back-project on a detector moved to the axis.
    height, width = np.divide(geometry.pixel_size, getattr(geometry, "magnification", 1))
    z, y, x = ((np.arange(cells) - (cells - 1) / 2) * side for cells, side in zip(*grid, strict=True))
    columns = geometry.column_step[:, 1:] / (geometry.pixel_size[1] * width)
    depths = (
        geometry.direction[:, 1:] / geometry.source_origin
        if isinstance(geometry, ConeBeam)
        else np.empty((0, 2))
    )
    # The filtered rows reach past the detector, and the corners of the volume need those tails.
    margin = geometry.columns
    cosines, out = _cosines(geometry), np.zeros(grid.shape, data.dtype)
    batch = max(1, _BATCH_VALUES // data[0].size)
    for first in range(0, geometry.views, batch):
        views = slice(first, first + batch)
        rows = (data[views] * cosines * weights[views, None]).astype(data.dtype)
        if not is_cone:
            rows = _resample_rows(rows, geometry.center_row + z / height)
        elif geometry.rows == 1:
            rows = np.repeat(rows, 2, axis=1)  # two rows to interpolate between
        filtered = _ramp_filter(rows, margin, width, max(grid.voxel_size[1:]))
        scan = (columns[views], depths[views], (geometry.center_row, geometry.center + margin))
        threads.run(backproject, out.size, out, filtered.transpose(0, 2, 1).copy(), (z / height, y, x), *scan)
    return out.reshape(projector.volume_shape)


def _cosines(geometry: Geometry) -> np.ndarray | float:
    if not isinstance(geometry, ConeBeam):
        return 1.0
    down = (np.arange(geometry.rows)[:, None] - geometry.center_row) * geometry.pixel_size[0]
    across = (np.arange(geometry.columns) - geometry.center) * geometry.pixel_size[1]
    return geometry.source_detector / np.sqrt(geometry.source_detector**2 + down**2 + across**2)


def _resample_rows(views: np.ndarray, positions: np.ndarray) -> np.ndarray:
    """Rows at these positions, which are zero off the detector."""
    last = views.shape[1] - 1
    below, part = np.divmod(np.clip(positions, 0, last)[:, None], 1)
    below = below[:, 0].astype(int)
    rows = views[:, below] * (1 - part) + views[:, np.minimum(below + 1, last)] * part
    return (rows * (np.abs(positions - last / 2) <= last / 2 + 0.5)[:, None]).astype(views.dtype)


def _ramp_filter(rows: np.ndarray, margin: int, pixel: float, voxel: float) -> np.ndarray:
    """Filtered rows with `margin` more columns on each side."""
    # A row that ends inside the object fades out; a sudden drop would draw a bright rim.
    fade = np.cos(np.pi / 2 * np.minimum(np.arange(1, margin + 1) / (margin / 2), 1)).astype(rows.dtype) ** 2
    wide = np.concatenate([rows[..., :1] * fade[::-1], rows, rows[..., -1:] * fade], axis=-1)
    size = scipy.fft.next_fast_len(wide.shape[-1] + 2 * margin, real=True)
    # Sampled in space, because a ramp sampled in frequency shifts the whole image by a constant.
    distance = np.minimum(np.arange(size), size - np.arange(size))
    kernel = (
        np.where(distance % 2, -1 / (np.pi * np.maximum(distance, 1)) ** 2, 0.25 * (distance == 0)) / pixel
    )
    frequency = scipy.fft.rfftfreq(size)
    response = scipy.fft.rfft(kernel).real * np.sinc(frequency * max(voxel / pixel, 1)) / np.sinc(frequency)
    spectrum = scipy.fft.rfft(wide, size, workers=threads.thread_count()) * response.astype(rows.dtype)
    return scipy.fft.irfft(spectrum, size, workers=threads.thread_count())[..., : wide.shape[-1]]


def _from_sphere(projector: Projector, data: np.ndarray) -> np.ndarray:
    geometry, filtered = projector.geometry, np.empty_like(data)
    size = [scipy.fft.next_fast_len(3 * side, real=True) for side in data.shape[1:]]
    down, across = scipy.fft.fftfreq(size[0])[:, None], scipy.fft.rfftfreq(size[1])
    for view, steps in enumerate(zip(geometry.row_step, geometry.column_step, strict=True)):
        height, width = np.linalg.norm(steps, axis=1)
        spectrum = scipy.fft.rfft2(data[view], size) * np.hypot(down / height, across / width)
        filtered[view] = (
            scipy.fft.irfft2(spectrum, size)[: geometry.rows, : geometry.columns] * height * width
        )
    return projector.adjoint(filtered) * (2 / (geometry.views * math.prod(projector._grid.voxel_size)))
