"""A few slices of a measurement, as a smaller problem in which α means what it means in the whole."""

from dataclasses import replace
from typing import Protocol

import numpy as np

from .geometry.sections import Sections
from .measurement import Measurement
from .operators import Blur, Identity, Operator


class Cuttable(Protocol):
    """Data on disk, of which some slices can be read without the rest."""

    volume_shape: tuple[int, ...]
    reach: int  # how many slices away a voxel still shows in the data of an image
    flattest: int  # the slice at which an excerpt costs least

    def read(self, wanted: range) -> tuple[Measurement, int]: ...


def can_excerpt(measurement: Measurement) -> bool:
    """2D images have no slices to leave out; rays in free directions, and a matrix, may mix them all."""
    geometry = measurement.geometry
    is_circular = geometry is not None and geometry.is_circular and not measurement.is_region
    return len(measurement.volume_shape) == 3 and (
        is_circular or isinstance(measurement.model, Blur | Identity)
    )


def flattest_of(measurement: Measurement) -> int:
    return _InMemory(measurement).flattest


def excerpt(whole: Measurement | Cuttable, middle: int | None, slices: int) -> tuple[Measurement, int]:
    """What it takes to solve this many slices around `middle`, and the index of its first slice.

    That is more slices for a blur, by the reach of the PSF, and for a cone, by those that its rays cross; the
    result's `kept` are the ones asked for. With None for `middle`, a cone's excerpt lies in the plane of the
    source, where it is thinnest. A measurement that cannot be parted comes back whole.
    """
    if isinstance(whole, Measurement):
        if not can_excerpt(whole) or slices >= whole.volume_shape[0]:
            return whole, 0
        whole = _InMemory(whole)
    depth, middle = whole.volume_shape[0], whole.flattest if middle is None else middle

    def around(count: int) -> range:
        first = max(0, min(middle - count // 2, depth - count))
        return range(first, min(first + count, depth))

    part, first = whole.read(around(slices + 2 * whole.reach))
    if (first, part.volume_shape[0]) == (0, depth):
        return part, 0
    asked = around(slices)
    return replace(part, kept=(asked.start - first, asked.stop - first)), first


class _InMemory:
    def __init__(self, whole: Measurement) -> None:
        self._whole, self.volume_shape, model = whole, whole.volume_shape, whole.model
        self.reach = model.reach[0] if isinstance(model, Blur | Identity) else 0
        self._sections = (
            None if isinstance(model, Operator) else Sections(model, whole.volume_shape, whole.voxel_size)
        )
        self.flattest = self._sections.flattest if self._sections else self.volume_shape[0] // 2

    def read(self, wanted: range) -> tuple[Measurement, int]:
        whole, model = self._whole, self._whole.model
        picked: tuple[slice, ...]
        if self._sections is None:
            assert isinstance(model, Blur | Identity)
            slices, shape, picked = wanted, whole.volume_shape, (_slice(wanted),)
            model = model.resized((len(slices), *shape[1:]))
        else:
            section, beam = self._sections.to_solve(wanted), self._sections.geometry
            slices, shape = section.slices, (beam.views, beam.rows, beam.columns)
            model, picked = section.geometry, (_slice(section.views), _slice(section.rows))
        if len(slices) == self.volume_shape[0]:
            return whole, 0

        def cut(values: np.ndarray) -> np.ndarray:
            spread = np.broadcast_to(values, whole.data.shape).reshape(shape)
            return np.ascontiguousarray(spread[picked]).reshape(model.data_shape)

        def layers(volume: np.ndarray | None) -> np.ndarray | None:
            return volume if volume is None or volume.shape[:-2] in ((), (1,)) else volume[_slice(slices)]

        part = replace(
            whole,
            data=cut(whole.data),
            model=model,
            volume_shape=(len(slices), *self.volume_shape[1:]),
            weights=None if whole.weights is None else cut(whole.weights),
            truth=layers(whole.truth),
            support=layers(whole.support),
            flaws=None,
            origin=raised(whole.origin, slices.start * whole.voxel_size[0]),
        )
        return part, slices.start


def stacked_rows(parts: list[tuple[np.ndarray, np.ndarray | None]]) -> tuple[np.ndarray, np.ndarray | None]:
    """The data and the weights of some runs of rows, each (view, row, column), on top of each other."""
    if len(parts) == 1:
        return parts[0]
    data = np.hstack([rows for rows, _ in parts])
    if all(weights is None for _, weights in parts):
        return data, None
    return data, np.hstack([np.ones_like(rows) if weights is None else weights for rows, weights in parts])


def raised(origin: tuple[float, ...] | None, height: float) -> tuple[float, ...]:
    bottom, *across = origin or (0.0, 0.0, 0.0)
    return (bottom + height, *across)


def _slice(span: range) -> slice:
    return slice(span.start, span.stop)
