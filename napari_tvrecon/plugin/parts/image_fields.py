"""The fields that say what happened to an image."""

import re
from pathlib import Path
from typing import Any

from magicgui.widgets import SpinBox
from napari.layers import Image
from qtpy.QtCore import Qt
from qtpy.QtWidgets import QFileDialog

from ...settings import BY_NAME, ImageSettings
from ..layers import OURS
from ..model.data.images import ImageModel, frame_count
from ..model.numbers import format_number, parse_number
from ..model.session import Session
from ..model.values import Draft
from .choices import Dropdown, named
from .declared import DeclaredFields, field_for
from .fields import TextField
from .panel import Form, button, explain, row, watch

KINDS = {"noise": "Noise only", "gaussian": "Gaussian", "psf": "PSF layer", "matrix": "Matrix"}
MATRIX_FILES = "Matrices (*.npz *.mtx *.mtx.gz *.mat)"


class NumbersField(TextField):
    """Numbers with spaces, × or commas between them. A lone comma between digits is a decimal comma."""

    def parse(self, text: str) -> tuple[float, ...]:
        commas = r",\s" if text.count(",") == 1 and "." not in text else ","
        parts = (parse_number("σ", part) for part in re.split(rf"{commas}|[\s;x×]", text.strip("()[]")))
        return tuple(number for number in parts if number is not None)

    def format(self, numbers: tuple[float, ...]) -> str:
        return " ".join(map(format_number, numbers))


class ImageFields(DeclaredFields):
    """Adds a row to `form`, and those that only some images and models need."""

    def __init__(
        self,
        session: Session,
        model: Draft[ImageModel],
        form: Form,
        advanced: Form,
        kinds: dict[str, str] = KINDS,
    ) -> None:
        super().__init__(
            model,
            ImageSettings,
            kind=Dropdown(kinds),
            sigma=NumbersField(BY_NAME["sigma"]),
            psf=Dropdown({}, "No layer"),
            frame=SpinBox(max=2**31 - 1),
            channel=Dropdown(dict(enumerate(("Red", "Green", "Blue")))),
            **{name: field_for(BY_NAME[name]) for name in ("shape", "order")},
        )
        self._layers, self._layer = session.viewer.layers, None
        self.open_matrix = button("Open…", "A sparse matrix in a .npz, .mtx or .mat file.", self._ask_matrix)
        self._parts = {"gaussian": row("σ", self.sigma), "psf": self.psf, "matrix": self.open_matrix}
        self._row = row(self.kind, *self._parts.values(), stretch=(6, 5, 5, 5))
        form.add("Model", self._row, "What turned the true image into this one.")
        self._matrix_row = form.add("Volume", row(self.shape, self.order), BY_NAME["shape"].sentence)
        explain(self.order, BY_NAME["order"].sentence)
        self.add(form, "frame")
        self.add(form, "channel")
        self.add(advanced, "background")
        watch(self._show_relevant, model.changed, session.layers_changed)
        self.kind.changed.connect(self._propose_psf)

    def show_for(self, layer: Any) -> None:
        """Show the rows that this image needs, or none."""
        self._layer = layer
        if layer is not None:
            with self.frame.changed.blocked():
                self.frame.max = frame_count(layer) - 1
                self.frame.value = min(self.draft["frame"], self.frame.max)
        self._show_relevant()

    def _show_relevant(self) -> None:
        layer, kind = self._layer, None if self._layer is None else self.draft["kind"]
        self.psf.offer(named(each for each in self._layers if isinstance(each, Image)), self.draft["psf"])
        Form.show_row(self._row, layer is not None)
        Form.show_row(self._matrix_row, kind == "matrix")
        Form.show_row(self.frame, layer is not None and frame_count(layer) > 1)
        Form.show_row(self.channel, layer is not None and layer.rgb)
        Form.show_row(self.background, kind == "psf")
        for needed, part in self._parts.items():
            part.setVisible(kind == needed)
        name = Path(self.draft["matrix"]).name
        name = self.open_matrix.fontMetrics().elidedText(name, Qt.TextElideMode.ElideMiddle, 85)
        self.open_matrix.setText(name.replace("&", "&&") or "Open…")

    def _ask_matrix(self) -> None:
        if path := QFileDialog.getOpenFileName(self._row, "Open a matrix", "", MATRIX_FILES)[0]:
            self.draft.set(matrix=str(Path(path).absolute()))

    def _propose_psf(self) -> None:
        """A phantom, a scan or a result is a PSF only if the user says so."""
        if self.draft["kind"] == "psf" and self.psf.value is None:
            own = [each for each in self.psf.entries if OURS not in each.metadata]
            self.draft.set(psf=next((each for each in reversed(own) if each is not self._layer), None))
