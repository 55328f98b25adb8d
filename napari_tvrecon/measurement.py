"""Data ready to reconstruct, with all that is known about how it was measured."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .geometry import Geometry
from .operators import Operator, Projector


@dataclass(frozen=True, eq=False)
class Measurement:
    """What a simulation or a prepared scan hands to the solvers. Plain data, so it can be stored."""

    data: np.ndarray
    model: Geometry  # what turns a volume into data
    volume_shape: tuple[int, ...]
    voxel_size: tuple[float, ...]  # one side per axis of the volume
    unit: str | None = None  # of all lengths, such as "mm"; None for pixels
    weights: np.ndarray | None = None
    truth: np.ndarray | None = None
    noise_sigma: float | None = None  # root-mean-square noise per datum, where it is known

    @cached_property
    def operator(self) -> Operator:
        return Projector(self.model, self.volume_shape, voxel_size=self.voxel_size)
