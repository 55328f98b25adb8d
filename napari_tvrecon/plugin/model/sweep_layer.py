"""The layer of a sweep, whose first axis is α."""

import math
from collections.abc import Sequence

import numpy as np
from napari import Viewer
from napari.layers import Image

from ...common.memory import require_memory
from ...job.sources import DataSource
from ..layers import present, result_layer, show_alone, world_factors


class SweepLayer:
    """Fills from the largest α down. The slider stands at the index of α in `alphas`."""

    def __init__(self, viewer: Viewer, name: str, source: DataSource, alphas: Sequence[float]) -> None:
        """This only sets memory aside, so a worker may call it."""
        self._viewer, self._name, self.alphas = viewer, name, list(alphas)
        self._measurement, self._origin = source.load(), source.origin
        shape = (len(alphas), *self._measurement.trimmed(np.broadcast_to(0, source.volume_shape())).shape)
        require_memory(4 * math.prod(shape), "This sweep", "Take fewer values of α.")
        self._volumes = np.empty(shape, np.float32)
        self.layer: Image | None = None

    @property
    def is_open(self) -> bool:
        return self.layer in self._viewer.layers

    @property
    def alpha_in_view(self) -> float | None:
        if self.layer is None or not self.is_open or not self.layer.visible:
            return None
        index = round(self._viewer.dims.point[-self.layer.ndim] / world_factors(self._viewer, self.layer)[0])
        return self.alphas[index] if 0 <= index < len(self.alphas) else None

    def add(self, alpha: float, volume: np.ndarray) -> None:
        index = self.alphas.index(alpha)
        self._volumes[index] = self._measurement.trimmed(volume)
        if self.layer is None:
            _, place, kind = result_layer(volume, self._measurement, self._origin, self._name)
            place |= {"scale": (1, *place["scale"]), "translate": (index, *place["translate"])}
            place["units"] = place["units"] and place["units"][:1] + place["units"]
            place["axis_labels"] = ("α", *map(str, range(-volume.ndim, 0)))
            self.layer = present(self._viewer, (self._volumes[index:], place, kind))
            self._name = self.layer.name
            return
        in_view = self.alpha_in_view
        self.layer.data = self._volumes[index:]
        self.layer.translate = (index, *self.layer.translate[1:])
        if in_view is not None:  # the slider follows the newest volume, unless it has been moved away
            self.show(alpha if in_view == self.alphas[index + 1] else in_view)

    def show(self, alpha: float) -> None:
        if self.layer is not None and self.is_open:
            show_alone(self._viewer, self.layer)
            at = self.alphas.index(alpha) * world_factors(self._viewer, self.layer)[0]
            self._viewer.dims.set_point(self._viewer.dims.ndim - self.layer.ndim, at)

    def remove(self) -> None:
        """Make way for the next sweep. Renaming the layer keeps it."""
        if self.layer is not None and self.is_open and self.layer.name == self._name:
            self._viewer.layers.remove(self.layer)
