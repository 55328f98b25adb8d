"""Data that is no scan: an image to denoise or deblur, or the values that a matrix gave."""

from collections.abc import Callable
from functools import cached_property
from pathlib import Path

import numpy as np

from ...common.memory import require_memory, solve_bytes
from ...common.notes import counted
from ...inverse.measurement import Measurement
from ...inverse.operators import Blur, Identity
from ...scan.io.errors import sides
from ...scan.io.images import ImageFile
from ..recipes import ImageRecipe, MatrixRecipe, image_measurement, image_settings
from ..settings import SolveSettings
from .slab_input import ImageInput, sample_spans
from .source import DataSource


class ImageSource(DataSource):
    """`operator` makes the blur. It may read a PSF, so it is not called before a worker asks."""

    def __init__(
        self,
        image: ImageFile,
        recipe: ImageRecipe,
        operator: Callable[[], Blur | Identity],
        settings: SolveSettings | None = None,
        origin: tuple[float, ...] | None = None,
    ) -> None:
        super().__init__(self._read, settings, origin, name=Path(recipe.path).stem or "image")
        self._image, self._operator, self._part = image, operator, (recipe.frame, recipe.channel)
        self.recipe, self.inputs, self._noise = recipe, recipe.files, recipe.noise

    @cached_property
    def slab_input(self) -> ImageInput | None:
        image, files = self._image, [file for file in self.inputs if file.exists()]
        if len(image.shape) != 3:
            return None
        operator = self._operator()
        return ImageInput(
            image.frames,
            operator,
            name=self.name,
            unit=image.unit,
            files=files,
            part=self._part,
            noise=self._noise,
        )

    def suited_settings(self, *, in_slabs: bool) -> SolveSettings:
        parts = self.slab_input if in_slabs else None
        seen = self.load() if parts is None else parts.sample(sample_spans(parts))
        low, high = np.nanmin(seen.data), np.nanmax(seen.data)
        return image_settings(deblurring=isinstance(seen.model, Blur), low=low, high=high)

    def _read(self) -> Measurement:
        shape, unit = self._image.shape, self._image.unit
        slabs = ', or solve it in slabs (`output="NAME.zarr"`)' * (len(shape) == 3)
        needed = solve_bytes(shape, shape, np.float32)
        require_memory(needed, f"Solving {sides(shape)} voxels", f"Crop the image{slabs}.")
        operator = self._operator()
        measurement = image_measurement(operator, self._image.read(), unit, self._noise)
        voxel = f" of {' × '.join(f'{side:.4g}' for side in measurement.voxel_size)} {unit}"
        notes = [f"The image has {sides(shape)} voxels{voxel if unit else ''}."]
        if isinstance(operator, Blur):
            notes.append(f"The PSF spans {sides(operator.psf.shape)} voxels.")
        if measurement.weights is not None:
            holes = counted((measurement.weights == 0).sum(), "voxel is", "voxels are")
            notes.append(f"{holes} NaN or infinite, and filled in.")
        if measurement.detector is not None:
            notes.append(
                f"Each voxel is weighed by its photons. One of them reads {measurement.detector.photon:g}."
            )
        self.notes = tuple(notes)
        return measurement


def matrix_source(recipe: MatrixRecipe, read: Callable[[], np.ndarray] | None = None) -> DataSource:
    """`read` gives the data, if not the recipe's file."""
    source = DataSource(lambda: recipe.load(read() if read else None), name=Path(recipe.path).stem or "data")
    source.recipe, source.inputs = recipe, recipe.files
    return source
