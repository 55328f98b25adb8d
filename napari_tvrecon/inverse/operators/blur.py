"""The operator of deblurring."""

from collections.abc import Sequence
from functools import cached_property
from numbers import Integral
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from . import psf as psfs
from ._convolution import Method, fastest_method
from .base import Operator


class Blur(Operator):
    """Convolution with a point-spread function, with the volume mirrored at its edges.

    `Blur.gaussian` makes the PSF from a width. `Blur.measured` finds a measured one's centre and background.

    Parameters
    ----------
    psf : array_like
        Sampled on the volume's grid. It is scaled to sum to 1.
    volume_shape : sequence of int
        (z, y, x), or (y, x) for an image.
    voxel_size : float or sequence of float, optional
        One length, or one per axis.
    center : sequence of int, optional
        The index in `psf` of the point that was spread. The default is ``side // 2`` on each axis.

    Examples
    --------
    >>> import napari_tvrecon as tv
    >>> tv.Blur([[1, 2, 1]], (1, 4)).forward([[4, 0, 0, 0]])
    array([[3., 1., 0., 0.]], dtype=float32)
    """

    def __init__(
        self,
        psf: ArrayLike,
        volume_shape: Sequence[int],
        *,
        voxel_size: float | Sequence[float] = 1,
        center: Sequence[int] | None = None,
    ) -> None:
        super().__init__(volume_shape, voxel_size)
        self.data_shape = self.volume_shape
        values = psfs.checked(psf, len(self.volume_shape))
        total = values.sum()
        if not total > 1e-9 * np.abs(values).sum():
            raise ValueError(f"The PSF sums to {total:g}. Give the image of a bright point on a dark ground.")
        # Scaling twice would change the last digits of a stored PSF.
        self.psf = values / (1 if abs(total - 1) < 1e-14 else total)
        self.psf.flags.writeable = False
        self.center = _checked_center(center, values.shape)
        # How many voxels away, along each axis, a voxel still has an effect.
        self.reach = tuple(max(at, side - 1 - at) for at, side in zip(self.center, values.shape, strict=True))

    @classmethod
    def gaussian(
        cls,
        sigma: float | Sequence[float],
        volume_shape: Sequence[int],
        *,
        voxel_size: float | Sequence[float] = 1,
    ) -> Self:
        """A Gaussian blur. `sigma` is one width or one per axis, in the unit of `voxel_size`."""
        grid = cls(1, volume_shape, voxel_size=voxel_size)
        return cls(
            psfs.gaussian(sigma, grid.volume_shape, grid.voxel_size), volume_shape, voxel_size=voxel_size
        )

    @classmethod
    def measured(
        cls,
        psf: ArrayLike,
        volume_shape: Sequence[int],
        *,
        voxel_size: float | Sequence[float] = 1,
        background: float | None = None,
    ) -> Self:
        """The blur that an image of one point shows, wherever in the image it lies.

        `background` is subtracted first. None takes it from the image's rim, if that is level.
        """
        values, center = psfs.cleaned(psfs.checked(psf, len(volume_shape)), background)
        return cls(values, volume_shape, voxel_size=voxel_size, center=center)

    def resized(self, volume_shape: Sequence[int]) -> Self:
        """The same blur of a volume of another size."""
        return type(self)(self.psf, volume_shape, voxel_size=self.voxel_size, center=self.center)

    @cached_property
    def _method(self) -> Method:
        return fastest_method(self.psf, self.center, self.volume_shape)

    def _forward(self, volume: np.ndarray, out: np.ndarray) -> None:
        self._method.forward(volume, out)

    def _adjoint(self, data: np.ndarray, out: np.ndarray) -> None:
        self._method.adjoint(data, out)


def _checked_center(center: Sequence[int] | None, shape: tuple[int, ...]) -> tuple[int, ...]:
    if center is None:
        return tuple(side // 2 for side in shape)
    index = (0,) * (len(shape) - np.size(center)) + tuple(np.ravel(center))
    if len(index) != len(shape) or not all(
        isinstance(at, Integral) and 0 <= int(at) < side for at, side in zip(index, shape, strict=True)
    ):
        raise ValueError(f"center must be an index into the PSF, whose shape is {shape}, not {center!r}.")
    return tuple(map(int, index))
