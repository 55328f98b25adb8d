"""The operator of denoising."""

from collections.abc import Sequence
from typing import Self

import numpy as np

from .base import Operator


class Identity(Operator):
    """The operator of denoising: A = I, so that the data is a noisy copy of the volume.

    Parameters
    ----------
    volume_shape : sequence of int
        (z, y, x), or (y, x) for an image.
    voxel_size : float or sequence of float, optional
        One length, or one per axis.

    Examples
    --------
    >>> import napari_tvrecon as tv
    >>> head = tv.shepp_logan((32, 32))
    >>> noisy = tv.add_noise(head, 0.3, seed=0)
    >>> denoised = tv.solve(tv.Problem(tv.Identity(noisy.shape), noisy, alpha=0.03)).volume
    >>> bool(np.linalg.norm(denoised - head) < np.linalg.norm(noisy - head))
    True
    """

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
