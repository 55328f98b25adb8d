"""What the user says happened to an image."""

import math
from dataclasses import dataclass

from napari.layers import Image

from ....job.recipes import MatrixRecipe
from ...layers import require_grey
from .images import LayerImage, Model


def frame_count(layer: Image) -> int:
    return int(math.prod(layer.level_shapes[0][: max(layer.ndim - 3, 0)]))


@dataclass(frozen=True)
class ImageModel:
    """The entries of every kind are kept, and those of `kind` count."""

    kind: str = "noise"  # or "gaussian", "psf" or "matrix"
    sigma: tuple[float, ...] = (1.0,)
    psf: Image | None = None
    background: float | None = None
    matrix: str = ""  # the path of its file
    shape: tuple[float, ...] = ()  # of the matrix's volume
    order: str | None = None
    frame: int = 0
    channel: int = 0

    def image_of(self, layer: Image) -> LayerImage:
        return LayerImage.of(layer, min(self.frame, frame_count(layer) - 1), self.channel)

    def model_for(self, layer: Image) -> Model:
        """Raises a ValueError that says what is missing."""
        if self.kind == "gaussian":
            if not self.sigma:
                raise ValueError("Type the blur's width σ.")
            return Model(sigma=self.sigma)
        if self.kind == "psf":
            if self.psf is None or self.psf is layer:
                raise ValueError("Choose the layer that holds the PSF, beside Model.")
            require_grey(self.psf, "a PSF")
            return Model(psf=LayerImage.of(self.psf), background=self.background)
        if self.kind == "matrix":
            if any(side % 1 for side in self.shape):
                raise ValueError("Type the volume's sides as whole numbers with spaces between them.")
            if not self.matrix:
                raise ValueError("Open the file that holds the matrix, beside Model.")
            return Model(
                matrix=MatrixRecipe(
                    "", matrix=self.matrix, shape=tuple(map(int, self.shape)) or None, order=self.order
                )
            )
        return Model()
