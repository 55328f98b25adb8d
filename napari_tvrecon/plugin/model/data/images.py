"""An image layer, with a model of what happened to it, as something to reconstruct."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import dask.array as da
import numpy as np
from napari.layers import Image

from ....common import units
from ....inverse.operators import Blur, Identity
from ....job.recipes import ImageRecipe, MatrixRecipe, image_settings
from ....job.sources import DataSource, ImageSource, matrix_source
from ....scan.io.images import ImageFile, in_memory
from ...grid import grid_of
from ...layers import pixels_of, require_grey

FILE = "tvrecon file"  # in the metadata of a plain layer that the plugin has opened: its path


def frame_count(layer: Image) -> int:
    return int(math.prod(layer.level_shapes[0][: max(layer.ndim - 3, 0)]))


def image_of(layer: Image, frame: int | None = None, channel: int | None = None) -> ImageFile:
    """One grey 2D or 3D image of a layer. Its pixels stay where they are until they are read."""
    pixels, grid = pixels_of(layer), grid_of(layer)
    lazy = pixels if isinstance(pixels, np.ndarray) else da.asarray(pixels)
    leading = () if frame is None else np.unravel_index(frame, lazy.shape[: layer.ndim - 3])
    grey = lazy if channel is None else lazy[..., channel]
    return in_memory(grey[tuple(map(int, leading))], grid.voxel_size, grid.unit)


@dataclass(frozen=True)
class ImageModel:
    """What the user says happened to an image. The entries of every kind are kept; those of `kind` count."""

    kind: str = "noise"  # or "gaussian", "psf" or "matrix"
    sigma: tuple[float, ...] | None = (1.0,)
    psf: Image | None = None
    background: float | None = None
    matrix: str = ""  # the path of its file
    shape: tuple[int, ...] | None = None  # of the matrix's volume
    order: str | None = None
    frame: int = 0
    channel: int = 0

    def source_for(self, layer: Image) -> DataSource:
        image, recipe = self.image_of(layer), self.recipe_for(layer)
        if isinstance(recipe, MatrixRecipe):
            return matrix_source(recipe, image.read)
        low, high = layer.contrast_limits_range  # only reading the image would tell its own range
        settings = image_settings(deblurring=self.kind != "noise", low=low, high=high)
        return ImageSource(image, recipe, self.operator_for(layer), settings, grid_of(layer).origin)

    def image_of(self, layer: Image) -> ImageFile:
        return image_of(layer, **self._part_of(layer))

    def recipe_for(self, layer: Image) -> ImageRecipe | MatrixRecipe:
        """Raises a ValueError that says what is missing."""
        if self.kind == "matrix":
            if not self.matrix:
                raise ValueError("Open the file that holds the matrix, beside Model.")
            return MatrixRecipe(_path_of(layer), matrix=self.matrix, shape=self.shape, order=self.order)
        blur: dict[str, Any] = {}
        if self.kind == "gaussian":
            if not self.sigma:
                raise ValueError("Type the blur's width σ.")
            blur = {"sigma": self.sigma}
        if self.kind == "psf":
            if self.psf is None or self.psf is layer:
                raise ValueError("Choose the layer that holds the PSF, beside Model.")
            require_grey(self.psf, "a PSF")
            blur = {"psf": _path_of(self.psf), "background": self.background}
        sides, _, unit = grid_of(layer)
        return ImageRecipe(_path_of(layer), voxel_size=sides, unit=unit, **self._part_of(layer), **blur)

    def operator_for(self, layer: Image) -> Callable[[], Blur | Identity]:
        """What makes the operator. That reads the PSF, so keep it off the GUI thread."""
        image, recipe = self.image_of(layer), self.recipe_for(layer)
        assert isinstance(recipe, ImageRecipe)
        psf = image_of(self.psf) if self.kind == "psf" else None
        return lambda: recipe.operator(image, None if psf is None else _read_psf(psf, image))

    def _part_of(self, layer: Image) -> dict[str, Any]:
        frame = min(self.frame, frame_count(layer) - 1) if layer.ndim > 3 else None
        return {"frame": frame, "channel": self.channel if layer.rgb else None}


def _path_of(layer: Image) -> str:
    """Of the file that a layer was opened from; empty if there is none."""
    return str(Path(layer.source.path).absolute()) if layer.source.path else layer.metadata.get(FILE, "")


def _read_psf(psf: ImageFile, image: ImageFile) -> np.ndarray:
    """It must be on the image's grid. A layer whose scale is 1 says nothing about that."""
    ndim = min(len(psf.voxel_size), len(image.voxel_size))
    sides = [units.convert(side, psf.unit, image.unit) for side in psf.voxel_size[-ndim:]]
    are_scaled = all(set(each.voxel_size) != {1} for each in (psf, image))
    if are_scaled and not np.allclose(sides, image.voxel_size[-ndim:], rtol=0.02, atol=0):
        raise ValueError(
            f"The PSF's voxels measure {psf.voxel_size}, and the image's {image.voxel_size}. "
            "Resample the PSF to the image's grid."
        )
    return psf.read()
