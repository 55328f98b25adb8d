"""Values on a grid that has its place in the viewer."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from napari.components import ViewerModel
from napari.layers import Image

from ...common.progress import steps
from ...common.units import length_unit
from ..field import Field
from ..layers import FIELD, VALUE_UNIT, voxel_in_view, world_factors
from .lengths import best_unit

AXES = "zyx"
MOST_READ = 2**25  # voxels of a volume on disk


@dataclass(frozen=True, eq=False)
class Volume:
    """Always three axes, with all lengths in the viewer's unit. A 2D image is one slice."""

    name: str
    values: Any  # an array, which may be on disk until `read`
    origin: np.ndarray  # the middle of the first voxel
    voxel: np.ndarray
    unit: str | None = None
    value_unit: str = ""
    field: Field | None = None
    slider: tuple[float, float] | None = None  # where that of z starts, and its step
    less: "Volume | None" = None  # subtracted from every value that is asked for

    @classmethod
    def of(cls, viewer: ViewerModel, layer: Image) -> Self:
        """The last three axes of a layer, where the viewer's other sliders stand."""
        values = layer.data
        if layer.multiscale:
            values = next((level for level in values if level.size <= 8 * MOST_READ), values[-1])
        axes, leading = min(layer.ndim, 3), max(layer.ndim - 3, 0)
        coarser = np.divide(layer.data.shape, values.shape)[-axes:]
        if leading:
            values = values[voxel_in_view(viewer, layer)[:leading]]
        factors = world_factors(viewer, layer)[-axes:]
        start = np.array(layer.data_to_world([0] * layer.ndim))
        strides = np.array([layer.data_to_world(step) - start for step in np.eye(layer.ndim)])[-axes:, -axes:]
        if (backwards := strides.diagonal() < 0).any():
            values = values[tuple(slice(None, None, -1 if flip else 1) for flip in backwards)]
        side = np.linalg.norm(strides, axis=1) * factors
        origin = layer.extent.world[0, -axes:] * factors + side * (coarser - 1) / 2
        unit = length_unit(f"{(viewer.layers.units or layer.units)[-1]:~}")
        known = unit, layer.metadata.get(VALUE_UNIT, ""), layer.metadata.get(FIELD)
        return cls(layer.name, *_three_axes(values, origin, side * coarser), *known, slider_of(viewer))

    def beside(self, name: str, values: np.ndarray, origin: Sequence[float], voxel: Sequence[float]) -> Self:
        """Other values, in the same units."""
        values, at, sides = _three_axes(values, np.array(origin, float), np.array(voxel, float))
        return replace(self, name=name, values=values, origin=at, voxel=sides)

    @property
    def in_memory(self) -> bool:
        return isinstance(self.values, np.ndarray) and not isinstance(self.values, np.memmap)

    def read(self) -> Self:
        """In memory, with only every few voxels if it is large. Keep it off the GUI thread."""
        every = math.ceil((self.values.size / MOST_READ) ** (1 / 3))
        starts = range(0, len(self.values), 8 * every)
        parts = [
            np.array(self.values[start : start + 8 * every : every, ::every, ::every])
            for start in steps(starts, "Reading the volume")
        ]
        name = self.name if every == 1 else f"{self.name}, thinned {every} times"
        return replace(self, name=name, values=np.concatenate(parts), voxel=self.voxel * every)

    @property
    def shape(self) -> tuple[int, ...]:
        return self.values.shape

    @property
    def bounds(self) -> np.ndarray:
        """The lowest and the highest corner."""
        return self.origin + np.array([np.zeros(3), self.shape]) * self.voxel - self.voxel / 2

    @cached_property
    def box(self) -> np.ndarray:
        """The corners of what is worth framing."""
        return self.field.crop(self.bounds) if self.field else self.bounds

    def centres(self, axis: int) -> np.ndarray:
        return self.origin[axis] + np.arange(self.shape[axis]) * self.voxel[axis]

    def index(self, axis: int, at: Any) -> Any:
        """Of the voxels that hold these coordinates; -1 outside. A lone slice is at every height."""
        index = np.round((np.asarray(at) - self.origin[axis]) / self.voxel[axis]).astype(int)
        if self.shape[axis] == 1:
            return index * 0
        return np.where((index >= 0) & (index < self.shape[axis]), index, -1)

    def cut(self, free: Sequence[int], position: np.ndarray) -> np.ndarray:
        """The plane, line or value through a point along these axes, in the volume's order of axes."""
        return self._at([self.centres(axis) if axis in free else position[axis] for axis in range(3)])

    def _at(self, coordinates: Sequence[Any]) -> np.ndarray:
        """The values on the grid of these coordinates, a number or an array for each axis. NaN outside."""
        indices = [self.index(axis, at) for axis, at in enumerate(coordinates)]
        free = [index for index in indices if index.ndim]
        if any(index < 0 for index in indices if not index.ndim):
            return np.full([len(index) for index in free], np.nan, np.float32)
        found = self.values[tuple(slice(None) if index.ndim else int(index) for index in indices)]
        found = np.array(found, np.float32)
        for axis, index in enumerate(free):
            if not np.array_equal(index, np.arange(found.shape[axis])):
                found = found.take(index, axis)
                np.moveaxis(found, axis, 0)[index < 0] = np.nan
        return found if self.less is None else found - self.less._at(coordinates)

    def ruler(self, axis: int) -> tuple[float, float, str | None]:
        """The zero, the factor and the unit with which coordinates are written; without one, as indices.

        A slice then has the number that the slider gives it.
        """
        if self.unit is None:
            zero, step = self.slider if self.slider and not axis else (self.origin[axis], self.voxel[axis])
            return zero, 1 / step, None
        return 0.0, *best_unit(np.ptp(self.bounds, axis=0).max() / 2, self.unit)

    def place(self, axes: Sequence[int], position: np.ndarray) -> str:
        """Such as "z 12.5 mm"."""
        parts, unit = [], None
        for axis in axes:
            zero, factor, unit = self.ruler(axis)
            at = (position[axis] - zero) * factor
            digits = max(0, 1 - math.floor(math.log10(self.voxel[axis] * factor))) if unit else 0
            parts.append(f"{AXES[axis]} {round(at, digits) + 0:.{digits}f}")
        return ", ".join(parts) + (f" {unit}" if unit else "")


def slider_of(viewer: ViewerModel) -> tuple[float, float] | None:
    return (viewer.dims.range[-3].start, viewer.dims.range[-3].step) if viewer.dims.ndim >= 3 else None


def _three_axes(values: Any, origin: np.ndarray, voxel: np.ndarray) -> tuple[Any, np.ndarray, np.ndarray]:
    if values.ndim == 3:
        return values, origin, voxel
    return values[None], np.r_[0.0, origin], np.r_[voxel[0], voxel]
