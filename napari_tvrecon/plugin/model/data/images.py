"""An image layer, with a model of what happened to it, as something to reconstruct."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, Self

import dask.array as da
import numpy as np
from napari.layers import Image

from ....common import checks, memory, units
from ....inverse.operators import Blur, Identity
from ....job.recipes import ImageRecipe, MatrixRecipe, image_operator, image_settings
from ....job.sources import DataSource, ImageSource, matrix_source
from ....scan.io import Frames
from ...grid import grid_of

FILE = "tvrecon file"  # in the metadata of a plain layer that the plugin has opened: its path


@dataclass(frozen=True)
class LayerImage:
    """One grey 2D or 3D image of a layer. Its pixels are read only by `read`, which may be slow."""

    pixels: Any  # the layer's array at full resolution; NumPy's, Dask's or Zarr's
    frame: int | None
    channel: int | None
    voxel_size: tuple[float, ...]
    origin: tuple[float, ...]
    unit: str | None
    path: str  # of the file that the layer was opened from; empty if there is none

    @classmethod
    def of(cls, layer: Image, frame: int = 0, channel: int = 0) -> Self:
        return cls(
            layer.data[0] if layer.multiscale else layer.data,
            frame if layer.ndim > 3 else None,
            channel if layer.rgb else None,
            *grid_of(layer),
            str(Path(layer.source.path).absolute()) if layer.source.path else layer.metadata.get(FILE, ""),
        )

    def __eq__(self, other: object) -> bool:
        return isinstance(other, LayerImage) and self._identity() == other._identity()

    def _identity(self) -> tuple[Any, ...]:
        return id(self.pixels), self.frame, self.channel, self.voxel_size, self.origin, self.unit

    @property
    def shape(self) -> tuple[int, ...]:
        sides = self.pixels.shape if self.channel is None else self.pixels.shape[:-1]
        return tuple(sides[-len(self.voxel_size) :])

    def read(self) -> np.ndarray:
        size = math.prod(self.shape) * max(self.pixels.dtype.itemsize, 4)
        memory.require_memory(2 * size, "Reading this image", "Crop or bin it first.")
        return checks.floats("The image", np.array(self.pixels[self._index]))

    @property
    def frames(self) -> Frames:
        """The same pixels of a 3D image, left where they are."""
        lazy = self.pixels if isinstance(self.pixels, np.ndarray) else da.asarray(self.pixels)
        return Frames.of(lazy[self._index])

    @property
    def _index(self) -> tuple[Any, ...]:
        index: tuple[Any, ...] = (...,) if self.channel is None else (..., self.channel)
        if self.frame is not None:
            leading = self.pixels.shape[: self.pixels.ndim - 3 - (self.channel is not None)]
            index = (*map(int, np.unravel_index(self.frame, leading)), *index)
        return index


@dataclass(frozen=True)
class Model:
    """What happened to an image. With nothing given, that is noise alone."""

    sigma: tuple[float, ...] | None = None
    psf: LayerImage | None = None
    background: float | None = None
    matrix: MatrixRecipe | None = None

    def operator(self, image: LayerImage) -> Blur | Identity:
        """This reads the PSF, so keep it off the GUI thread."""
        if self.psf is not None:
            _require_same_grid(self.psf, image)
        psf = None if self.psf is None else self.psf.read()
        return image_operator(image.shape, image.voxel_size, self.sigma, psf, self.background)


def source_for(image: LayerImage, model: Model, value_range: Sequence[float]) -> DataSource:
    """`value_range` stands in for the image's own, which only reading it would tell."""
    if model.matrix is not None:
        return matrix_source(replace(model.matrix, path=image.path), image.read)
    picked = {name: getattr(image, name) for name in ("path", "frame", "channel", "voxel_size", "unit")}
    psf, (low, high) = model.psf.path if model.psf else None, value_range
    recipe = ImageRecipe(**picked, sigma=model.sigma, psf=psf, background=model.background)
    settings = image_settings(deblurring=model != Model(), low=low, high=high)
    return ImageSource(image, recipe, partial(model.operator, image), settings, image.origin)


def _require_same_grid(psf: LayerImage, image: LayerImage) -> None:
    """A layer whose scale is 1 says nothing about its grid."""
    ndim = min(len(psf.voxel_size), len(image.voxel_size))
    sides = [units.convert(side, psf.unit, image.unit) for side in psf.voxel_size[-ndim:]]
    are_scaled = all(set(each.voxel_size) != {1} for each in (psf, image))
    if are_scaled and not np.allclose(sides, image.voxel_size[-ndim:], rtol=0.02, atol=0):
        raise ValueError(
            f"The PSF's voxels measure {psf.voxel_size}, and the image's {image.voxel_size}. "
            "Resample the PSF to the image's grid."
        )
