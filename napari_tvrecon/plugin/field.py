"""The measured field of a volume, which sets its first framing and its contrast."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from ..inverse.measurement import Measurement
from ..inverse.operators import Projector

_MOST_PROBES = 2**16  # enough for percentiles, and sampled within a frame


@dataclass(frozen=True, eq=False)
class Field:
    """Known on a coarse grid of probes, so that the GUI thread may ask whatever the size of the volume."""

    mask: np.ndarray  # which probes the scan measures
    radius: float  # about the axis, as a share of the volume's width; infinite if all of a slice is measured

    @classmethod
    def of(cls, measurement: Measurement) -> Self:
        shape = _probe_grid(measurement.volume_shape)
        if measurement.geometry is None or measurement.is_region:
            return cls(np.ones(shape, bool), math.inf)
        size = np.multiply(measurement.volume_shape, measurement.voxel_size)
        mask = Projector(measurement.geometry, shape, voxel_size=tuple(size / shape)).measured_field()
        across = np.logical_or.reduce(mask.reshape(-1, *shape[-2:]))
        y, x = (
            (np.arange(shape[axis]) + 0.5) * size[axis] / shape[axis] - size[axis] / 2 for axis in (-2, -1)
        )
        if measurement.kept is not None:  # the slices that were asked for all count
            mask, shape = across, (1, *shape[1:])
        reach = np.hypot(y[:, None], x)[across].max() / size[-1]
        return cls(np.broadcast_to(mask, shape), math.inf if across.all() else float(reach))

    def sample(self, volume: np.ndarray) -> np.ndarray:
        """The values of a trimmed volume at the measured probes."""
        sides = zip(volume.shape, self.mask.shape, strict=True)
        return volume[np.ix_(*((2 * np.arange(few) + 1) * many // (2 * few) for many, few in sides))][
            self.mask
        ]

    def crop(self, box: np.ndarray) -> np.ndarray:
        """The lowest and highest corner of a volume, less the padding around the field."""
        middle, reach = box[:, -2:].mean(axis=0), self.radius * (box[1, -1] - box[0, -1])
        cropped = box.copy()
        cropped[:, -2:] = np.clip(box[:, -2:], middle - reach, middle + reach)
        return cropped


def _probe_grid(shape: tuple[int, ...]) -> tuple[int, ...]:
    side = min(max(shape), 256)
    while math.prod(min(side, length) for length in shape) > _MOST_PROBES:
        side = side * 7 // 8
    return tuple(min(side, length) for length in shape)
