"""The fields that say what happened to an image."""

import re
from pathlib import Path

from magicgui.widgets import SpinBox
from napari.layers import Image, Layer
from qtpy.QtCore import Qt
from qtpy.QtWidgets import QFileDialog

from ...settings import ImageSettings, MatrixSettings
from ..layers import OURS
from ..model.data.image_model import ImageModel, frame_count
from ..model.numbers import format_number, parse_number
from ..model.session import Session
from ..model.values import Draft
from .choices import Dropdown, named
from .declared import DeclaredFields
from .fields import Binding, TextField
from .panel import Form, button, explain, row

KINDS = {"noise": "Noise only", "gaussian": "Gaussian", "psf": "PSF layer", "matrix": "Matrix"}
MATRIX_FILES = "Matrices (*.npz *.mtx *.mtx.gz *.mat)"


class NumbersField(TextField):
    """Numbers with spaces, × or commas between them. A lone comma between digits is a decimal comma."""

    def __init__(self, name: str, empty: str = "") -> None:
        super().__init__(empty)
        self._name = name

    @property
    def value(self) -> tuple[float, ...]:
        text = self.text().strip(" ()[]")
        commas = r",\s" if text.count(",") == 1 and "." not in text else ","
        parts = (parse_number(self._name, part) for part in re.split(rf"{commas}|[\s;x×]", text))
        return tuple(number for number in parts if number is not None)

    @value.setter
    def value(self, numbers: tuple[float, ...]) -> None:
        self.enter(" ".join(map(format_number, numbers)))


class ImageFields:
    """Adds a row to `form`, and those that only some images and models need."""

    def __init__(
        self,
        session: Session,
        model: Draft[ImageModel],
        form: Form,
        advanced: Form,
        kinds: dict[str, str] = KINDS,
    ) -> None:
        self._model, self._form, self._advanced, self._layers = model, form, advanced, session.viewer.layers
        self._layer: Image | None = None
        self.kind, self.sigma, self.psf = Dropdown(kinds), NumbersField("σ"), Dropdown({}, "No layer")
        self.open_matrix = button("Open…", "A sparse matrix in a .npz, .mtx or .mat file.", self._ask_matrix)
        self._sigma_row = row("σ", self.sigma)
        image, matrix = DeclaredFields(ImageSettings), DeclaredFields(MatrixSettings)
        explain(self.sigma, image.declared["sigma"].sentence)
        explain(self.psf, image.declared["psf"].sentence)
        self._row = form.add(
            "Model",
            row(self.kind, self._sigma_row, self.psf, self.open_matrix, stretch=(6, 5, 5, 5)),
            "What turned the true image into this one.",
        )
        self.shape, self.order = NumbersField("The volume's shape", "square or cube"), matrix.order
        self._matrix_row = form.add(
            "Volume", row(self.shape, self.order), "The volume's sides, such as 64 64."
        )
        self.frame = form.add(
            "Frame", SpinBox(value=0, min=0, max=2**31 - 1), "A series is restored frame by frame."
        )
        self.channel = form.add(
            "Channel", Dropdown(dict(enumerate(("Red", "Green", "Blue")))), "Colours are restored one by one."
        )
        image.add(advanced, "background")
        self.background = image.background
        model.changed.connect(self._show_relevant)
        session.layers_changed.connect(self._show_relevant)
        self._show_relevant()
        names = ("kind", "sigma", "psf", "shape", "order", "frame", "channel", "background")
        self._binding = Binding(model, {name: getattr(self, name) for name in names})
        self.kind.changed.connect(self._propose_psf)

    def show_for(self, layer: Layer | None) -> None:
        """Show the rows that this image needs, or none."""
        self._layer = layer
        if layer is not None:
            self.frame.max = frame_count(layer) - 1
            self._binding.show()
        self._show_relevant()

    def _show_relevant(self) -> None:
        layer, kind = self._layer, self._model["kind"]
        shown = layer is not None
        self.psf.offer(named(each for each in self._layers if isinstance(each, Image)), self._model["psf"])
        self._form.show_row(self._row, shown)
        self._form.show_row(self._matrix_row, shown and kind == "matrix")
        self._form.show_row(self.frame, layer is not None and layer.ndim > 3 and frame_count(layer) > 1)
        self._form.show_row(self.channel, layer is not None and layer.rgb)
        self._advanced.show_row(self.background, shown and kind == "psf")
        for field, needed in ((self._sigma_row, "gaussian"), (self.psf, "psf"), (self.open_matrix, "matrix")):
            field.setVisible(shown and kind == needed)
        name = Path(self._model["matrix"]).name
        name = self.open_matrix.fontMetrics().elidedText(name, Qt.TextElideMode.ElideMiddle, 85)
        self.open_matrix.setText(name.replace("&", "&&") or "Open…")

    def _ask_matrix(self) -> None:
        if path := QFileDialog.getOpenFileName(self._row, "Open a matrix", "", MATRIX_FILES)[0]:
            self._model.set(matrix=str(Path(path).absolute()))

    def _propose_psf(self) -> None:
        """A phantom, a scan or a result is a PSF only if the user says so."""
        if self._model["kind"] == "psf" and self.psf.value is None:
            images = [
                each for each in self.psf.entries if each is not self._layer and OURS not in each.metadata
            ]
            self._model.set(psf=images[-1] if images else None)
