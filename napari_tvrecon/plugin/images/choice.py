"""What lets the Reconstruct dock take an image layer that carries no geometry."""

from pathlib import Path
from typing import TYPE_CHECKING, Any
from weakref import WeakKeyDictionary, WeakSet

import numpy as np
from napari.layers import Image, Layer
from qtpy.QtWidgets import QFileDialog

from ..layers import OURS
from ..source import DataSource, source_of
from .fields import MATRIX_FILES, ModelFields
from .source import FILE, ImageSource

if TYPE_CHECKING:
    from ..widgets.reconstruct import ReconstructWidget

_VERBS = {"noise": "Denoise", "gaussian": "Deblur", "psf": "Deblur"}


class ImageChoice:
    """The sources live here and not on the layers, so that those stay free to be prepared as scans."""

    fields: ModelFields  # the panel adds them below its data

    def __init__(self, panel: "ReconstructWidget") -> None:
        self.problem = ""  # why the chosen image has no source
        self._panel = panel
        self._known: WeakKeyDictionary[Layer, tuple[ImageSource, dict[str, Any]]] = WeakKeyDictionary()
        self._admitted: WeakSet[Layer] = WeakSet()

    @property
    def verb(self) -> str:
        """What the main button does."""
        return _VERBS.get(self.fields.kind.value, "Reconstruct") if self.fields.layer else "Reconstruct"

    def accepts(self, layer: Layer) -> bool:
        """The plugin's own volumes, such as results, count only once they are admitted."""
        is_image = isinstance(layer, Image) and (OURS not in layer.metadata or layer in self._admitted)
        return is_image or source_of(layer) is not None

    def source_for(self, layer: Layer | None) -> DataSource | None:
        """The layer's own source, or else one for the image and the fields, which lasts until they change."""
        self.problem, own = "", source_of(layer)
        if layer is None or own is not None:
            self.fields.show_for(None)
            return own
        known, entries = self._known.get(layer, (None, {}))
        value_range = layer.contrast_limits_range
        if layer is not self.fields.layer:
            self.fields.show_for(layer, entries)
        try:
            image, model = self.fields.image_of(layer), self.fields.value
        except ValueError as error:
            self.problem = str(error)
            return None
        if known is not None and (known.image, known.model) == (image, model):
            return known
        source = ImageSource(image, model, value_range)
        self._known[layer] = source, self.fields.entries
        if known is not None and known.settings.lower != source.settings.lower:
            self._panel.fields.lower.value = source.settings.lower
        return source

    def choose_selected(self) -> None:
        layer = self._panel.viewer.layers.selection.active
        if not isinstance(layer, Image):
            raise ValueError("Select one image layer first.")
        self._admitted.add(layer)
        self._panel.data.value = layer

    def ask_for_matrix(self) -> None:
        matrix, _ = QFileDialog.getOpenFileName(self._panel, "Open the matrix", "", MATRIX_FILES)
        if matrix:
            files = "Data (*.mat *.npy *.mtx *.tif *.tiff *.mrc)"
            data, _ = QFileDialog.getOpenFileName(self._panel, "Open its data", matrix, files)
            if data:
                self.open_matrix(Path(matrix), Path(data))

    def open_matrix(self, matrix: Path, data: Path) -> None:
        """napari opens no vector as a layer, so this adds it as an image of one row."""
        panel = self._panel

        def read() -> np.ndarray:
            from ...io import matrices

            return np.atleast_2d(matrices.read_vector(data, matrices.read_matrix(matrix).shape[0]).squeeze())

        def show(values: np.ndarray) -> None:
            metadata = {FILE: str(data.absolute())}
            panel.data.value = panel.viewer.add_image(values, name=data.stem, rgb=False, metadata=metadata)
            self.fields.kind.value = "matrix"
            self.fields.set_matrix(str(matrix))

        panel.work("Reading the matrix…", read, show, panel.data)
