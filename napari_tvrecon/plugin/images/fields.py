"""The fields that say what happened to an image."""

import math
import re
from pathlib import Path
from typing import Any, NoReturn

from magicgui.widgets import SpinBox
from napari.layers import Image, Layer
from qtpy.QtCore import QObject, Qt, Signal
from qtpy.QtWidgets import QFileDialog, QLineEdit

from ...recipes import MatrixRecipe
from ..layers import OURS
from ..parts.choices import LayerChoice, choice
from ..parts.numbers import NumberField, format_number, parse_number
from ..parts.panel import Form, button, explain, row
from ..session import Session
from .source import LayerImage, Model

KINDS = {"noise": "Noise only", "gaussian": "Gaussian", "psf": "PSF layer", "matrix": "Matrix"}
MATRIX_FILES = "Matrices (*.npz *.mtx *.mtx.gz *.mat)"
_TEXTS = ("sigma", "shape", "background")
_ORDERS = {"auto": "Auto", "C": "Rows", "F": "Columns"}


class ModelFields(QObject):
    """Adds a row to `form`, and those that only some images and models need."""

    changed = Signal()

    def __init__(self, session: Session, form: Form, advanced: Form, kinds: dict[str, str] = KINDS) -> None:
        super().__init__()
        self._form, self._advanced, self._layers = form, advanced, session.viewer.layers
        self.layer: Image | None = None
        self._matrix_path = ""
        self.kind, self.sigma = choice(kinds), QLineEdit("1")
        self.psf = LayerChoice(session, lambda layer: isinstance(layer, Image), "No layer", follows=False)
        self.open_matrix = button("Open…", "A sparse matrix in a .npz, .mtx or .mat file.", self._ask_matrix)
        self._sigma_row = row("σ", self.sigma)
        explain(self.sigma, "The Gaussian's width in the unit of the layer's scale, or one per axis: 3 1 1.")
        explain(self.psf, "The image of one point. It may have any size, scale, centre and background.")
        self._row = form.add(
            "Model",
            row(self.kind, self._sigma_row, self.psf, self.open_matrix, stretch=(6, 5, 5, 5)),
            "What turned the true image into this one.",
        )
        self.shape, self.order = QLineEdit(), choice(_ORDERS)
        self.shape.setPlaceholderText("square or cube")
        explain(self.order, "Whether voxels and data count along rows, or along columns as in a MATLAB file.")
        self._matrix_row = form.add(
            "Volume", row(self.shape, self.order), "The volume's sides, such as 64 64."
        )
        self.frame = form.add("Frame", SpinBox(value=0, min=0), "A series is restored frame by frame.")
        self.channel = form.add(
            "Channel", choice(dict(enumerate(("Red", "Green", "Blue")))), "Colours are restored one by one."
        )
        self.background = advanced.add(
            "PSF background",
            NumberField("The PSF's background", empty="from its rim"),
            "The level that is subtracted from the PSF.",
        )
        self.kind.changed.connect(self._on_kind)
        for field in (self.psf, self.order, self.frame, self.channel, self.background):
            field.changed.connect(self._announce)
        for text in (self.sigma, self.shape):
            text.setMinimumWidth(40)
            text.editingFinished.connect(self._announce)
        self.show_for(None)

    def show_for(self, layer: Layer | None, entries: dict[str, Any] | None = None) -> None:
        """Show the rows that this image needs, or none; and put back earlier `entries`, without a signal."""
        self.layer = layer
        frames = 1 if layer is None else int(math.prod(layer.level_shapes[0][: max(layer.ndim - 3, 0)]))
        self.blockSignals(True)
        self.frame.max = frames - 1
        if entries is not None:
            self._put_back({"kind": "noise", "frame": 0, "channel": 0} | entries)
        self.blockSignals(False)
        shown, kind = layer is not None, self.kind.value
        self._form.show_row(self._row, shown)
        self._form.show_row(self._matrix_row, shown and kind == "matrix")
        self._form.show_row(self.frame, frames > 1)
        self._form.show_row(self.channel, layer is not None and layer.rgb)
        self._advanced.show_row(self.background, shown and kind == "psf")
        for field, needed in ((self._sigma_row, "gaussian"), (self.psf, "psf"), (self.open_matrix, "matrix")):
            field.setVisible(shown and kind == needed)

    @property
    def entries(self) -> dict[str, Any]:
        names = ("kind", "order", "frame", "channel", *["psf"] * (self.kind.value == "psf"))
        texts = {name: getattr(self, name).text() for name in _TEXTS}
        return {name: getattr(self, name).value for name in names} | texts | {"matrix": self._matrix_path}

    def _put_back(self, entries: dict[str, Any]) -> None:
        for name, entry in entries.items():
            if name == "matrix":
                self.set_matrix(entry)
            elif name in _TEXTS:
                getattr(self, name).setText(entry)
            else:
                getattr(self, name).value = entry

    def image_of(self, layer: Image) -> LayerImage:
        return LayerImage.of(layer, self.frame.value, self.channel.value)

    @property
    def value(self) -> Model:
        """Raises a ValueError that says what is missing."""
        if self.kind.value == "gaussian":
            return Model(sigma=_numbers("σ", self.sigma.text()) or _missing("Type the blur's width σ."))
        if self.kind.value == "psf":
            if self.psf.value is self.layer:
                _missing("Choose the layer that holds the PSF, beside Model.")
            return Model(psf=LayerImage.of_grey(self.psf.value, "the PSF"), background=self.background.value)
        if self.kind.value == "matrix":
            sides = _numbers("The volume's shape", self.shape.text())
            if any(side % 1 for side in sides):
                _missing("Type the volume's sides as whole numbers with spaces between them.")
            order = None if self.order.value == "auto" else self.order.value
            path = self._matrix_path or _missing("Open the file that holds the matrix, beside Model.")
            return Model(matrix=MatrixRecipe("", path, tuple(map(int, sides)) or None, order))
        return Model()

    def set_matrix(self, path: str) -> None:
        self._matrix_path = path and str(Path(path).absolute())
        name = self.open_matrix.fontMetrics().elidedText(Path(path).name, Qt.TextElideMode.ElideMiddle, 85)
        self.open_matrix.setText(name.replace("&", "&&") or "Open…")
        self._announce()

    def set_sigma(self, sigma: tuple[float, ...]) -> None:
        self.sigma.setText(" ".join(map(format_number, sigma)))
        self._announce()

    def _ask_matrix(self) -> None:
        path, _ = QFileDialog.getOpenFileName(self._row, "Open a matrix", "", MATRIX_FILES)
        if path:
            self.set_matrix(path)

    def _on_kind(self) -> None:
        if not self._may_be_psf(self.psf.value):
            self.psf.value = next(filter(self._may_be_psf, reversed(self._layers)), self.layer)
        if not self.signalsBlocked():
            self.show_for(self.layer)
        self._announce()

    def _may_be_psf(self, layer: Layer | None) -> bool:
        """A phantom, a scan or a result is a PSF only if the user says so."""
        return isinstance(layer, Image) and layer is not self.layer and OURS not in layer.metadata

    def _announce(self) -> None:
        self.changed.emit()


def _numbers(name: str, text: str) -> tuple[float, ...]:
    """Numbers with spaces, × or commas between them. A lone comma between digits is a decimal comma."""
    commas = r",\s" if text.count(",") == 1 and "." not in text else ","
    parts = (parse_number(name, part) for part in re.split(rf"{commas}|[\s;x×]", text.strip(" ()[]")))
    return tuple(number for number in parts if number is not None)


def _missing(remedy: str) -> NoReturn:
    raise ValueError(remedy)
