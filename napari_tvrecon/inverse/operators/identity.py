"""The operator of denoising."""

from collections.abc import Sequence
from typing import Self

import numpy as np

from .base import Operator


class Identity(Operator):
    """A = I, so that the data is a noisy copy of the volume."""

    def __init__(self, volume_shape: Sequence[int], *, voxel_size: float | Sequence[float] = 1) -> None:
        super().__init__(volume_shape, voxel_size)
        self.data_shape = self.volume_shape
        self.reach = (0,) * len(self.volume_shape)

    def resized(self, volume_shape: Sequence[int]) -> Self:
        return type(self)(volume_shape, voxel_size=self.voxel_size)

    def _forward(self, volume: np.ndarray, out: np.ndarray) -> None:
        np.copyto(out, volume)

    def _adjoint(self, data: np.ndarray, out: np.ndarray) -> None:
        np.copyto(out, data)
