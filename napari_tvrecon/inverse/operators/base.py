"""What all operators share: shapes, precision and the `out` argument."""

from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from ...common import checks


class Operator(ABC):
    """A linear map from volumes to data. float64 input gives float64, and any other gives float32."""

    data_shape: tuple[int, ...]

    def __init__(self, volume_shape: Sequence[int], voxel_size: float | Sequence[float]) -> None:
        self.volume_shape = checks.shape("volume_shape", volume_shape)
        self.voxel_size = checks.sizes("voxel_size", voxel_size, len(self.volume_shape))

    def forward(self, x: ArrayLike, out: np.ndarray | None = None) -> np.ndarray:
        """A x, written into `out` if that is given."""
        volume = checks.shaped("The volume", checks.floats("The volume", x), self.volume_shape)
        out = _output(out, self.data_shape, volume)
        self._forward(volume, out)
        return out

    def adjoint(self, y: ArrayLike, out: np.ndarray | None = None) -> np.ndarray:
        """Aᵀ y, written into `out` if that is given."""
        data = checks.shaped("The data", checks.floats("The data", y), self.data_shape)
        out = _output(out, self.volume_shape, data)
        self._adjoint(data, out)
        return out

    @abstractmethod
    def _forward(self, volume: np.ndarray, out: np.ndarray) -> None:
        """Overwrite `out`. Both arrays are contiguous, of the right shape and of one type."""

    @abstractmethod
    def _adjoint(self, data: np.ndarray, out: np.ndarray) -> None:
        """Overwrite `out`, likewise."""


def _output(out: np.ndarray | None, shape: tuple[int, ...], given: np.ndarray) -> np.ndarray:
    if out is None:
        return np.empty(shape, given.dtype)
    if out.shape != shape or out.dtype != given.dtype or not (out.flags.c_contiguous and out.flags.writeable):
        raise ValueError(f"out must be a writable, contiguous {given.dtype} array of shape {shape}.")
    if np.may_share_memory(out, given):
        raise ValueError("out overlaps the input. Give it an array of its own.")
    return out
