"""How a measurement is made from files, as plain values."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from ..common import checks, units
from ..inverse.measurement import Measurement
from ..inverse.operators import Blur, Identity, MatrixOperator
from ..scan.detector.counts import counting_detector
from ..scan.io import Source, read_scan
from ..scan.io.images import ImageFile, open_image, read_image
from ..scan.io.paths import expanded
from ..scan.prepare import PrepareSettings, prepare
from ..settings import ImageSettings, MatrixSettings
from .settings import SolveSettings


@dataclass(frozen=True)
class ScanRecipe:
    source: Source
    preparation: PrepareSettings  # as it was asked for
    detected: PrepareSettings  # with everything that was found written in

    def load(self) -> Measurement:
        return prepare(read_scan(**vars(self.source)), self.preparation).measurement


@dataclass(frozen=True)
class ImageRecipe(ImageSettings):
    path: str  # here and in `psf`, empty for an image that came from no file

    @property
    def files(self) -> tuple[Path, ...]:
        return tuple(expanded(name) for name in (self.path, self.psf) if name)

    def open(self) -> ImageFile:
        return self.calibrated(open_image(self.path, frame=self.frame, channel=self.channel))

    def calibrated(self, image: ImageFile) -> ImageFile:
        """The image with this recipe's voxel size and unit, where it has them."""
        unit = self.unit or image.unit
        sides = self.voxel_size or tuple(units.convert(side, image.unit, unit) for side in image.voxel_size)
        return replace(image, voxel_size=_sides(sides, len(image.shape)), unit=unit)

    def operator(self, image: ImageFile, psf: np.ndarray | None = None) -> Blur | Identity:
        """`psf` stands in for the file of the PSF."""
        shape, sides = image.shape, image.voxel_size
        if self.psf is not None:
            psf = read_image(self.psf) if psf is None else psf
            return Blur.measured(psf, shape, voxel_size=sides, background=self.background)
        if self.sigma is not None:
            return Blur.gaussian(self.sigma, shape, voxel_size=sides)
        return Identity(shape, voxel_size=sides)

    def load(self) -> Measurement:
        image = self.open()
        return image_measurement(self.operator(image), image.read(), image.unit, self.noise)


@dataclass(frozen=True)
class MatrixRecipe(MatrixSettings):
    path: str  # of the data

    @property
    def files(self) -> tuple[Path, ...]:
        return tuple(Path(name) for name in (self.path, self.matrix) if name)

    def load(self, data: np.ndarray | None = None) -> Measurement:
        """`data` stands in for the file of data."""
        from ..scan.io import matrices  # SciPy's sparse matrices are slow to import

        file = Path(self.matrix or "")
        matrix = matrices.read_matrix(file)
        rows, columns = matrix.shape
        shape = self.shape or matrices.likely_shape(columns)
        order = self.order or matrices.default_order(file)
        operator = MatrixOperator(
            matrix, shape, voxel_size=_sides(self.voxel_size or 1, len(shape)), order=order
        )
        data = matrices.read_vector(Path(self.path), rows) if data is None else data
        return Measurement.of(operator, matrices.as_vector(data, rows, operator.order), unit=self.unit)


Recipe = ScanRecipe | ImageRecipe | MatrixRecipe
FileRecipe = TypeVar("FileRecipe", ImageRecipe, MatrixRecipe)


def absolute(recipe: FileRecipe) -> FileRecipe:
    """The recipe with paths that hold in any folder."""
    named = {name: getattr(recipe, name, None) for name in ("path", "psf", "matrix")}
    paths: dict[str, Any] = {name: str(expanded(path).absolute()) for name, path in named.items() if path}
    return replace(recipe, **paths)


def image_settings(*, deblurring: bool, low: float, high: float) -> SolveSettings:
    """Deblurring gains from knowing that light is never negative, unless the image is clearly signed.

    Noise about a dark ground seldom reaches down to a quarter of the brightest value.
    """
    return SolveSettings(lower=0.0 if deblurring and low > -0.25 * high else None)


def image_measurement(
    operator: Blur | Identity, image: np.ndarray, unit: str | None, noise: str | None = None
) -> Measurement:
    """Pixels that are NaN or infinite get weight zero, so that TV fills them in."""
    good = np.isfinite(image)
    if not good.any():
        raise ValueError("Every value of the image is NaN or infinite. Check the file.")
    weights = None if good.all() else good.astype(np.float32)
    detector = counting_detector(image, noise, is_blurred=isinstance(operator, Blur))
    return Measurement.of(operator, image, unit=unit, weights=weights, detector=detector)


def _sides(given: Any, ndim: int) -> tuple[float, ...]:
    return checks.sizes("The voxel size", np.squeeze(given).tolist(), ndim)
