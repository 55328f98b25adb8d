"""The dialog for a file whose layout is unknown."""

from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path

from qtpy.QtWidgets import QDialog, QDialogButtonBox, QVBoxLayout, QWidget

from ...io import Source
from ...io.errors import sides
from ..parts.choices import choice
from ..parts.panel import Form

_ARRAYS = {
    "data": ("Projections", "The sinogram, or the stack of views."),
    "angle_array": ("Angles", "One angle per view."),
    "flats": ("Flats", "Images of the open beam."),
    "darks": ("Darks", "Images with the beam off."),
}


class ArrayPicker(QDialog):
    """Asks which arrays of a file are which."""

    def __init__(self, parent: QWidget, source: Source, arrays: Mapping[str, tuple[int, ...]]) -> None:
        super().__init__(parent)
        self.setWindowTitle(f"Pick the arrays in {Path(str(source.path)).name}")
        self.setMinimumWidth(460)
        self._source = source
        is_list = {name: sum(side > 1 for side in shape) == 1 for name, shape in arrays.items()}
        largest_first = sorted(arrays, key=lambda name: -sum(arrays[name]))
        form, self.fields = Form(), {}
        for field, (label, tooltip) in _ARRAYS.items():
            fitting = [name for name in largest_first if is_list[name] == (field == "angle_array")]
            labels = {name: f"{name}  ({sides(arrays[name])})" for name in fitting if max(arrays[name]) > 1}
            box = choice(labels if field == "data" else {None: "Auto", **labels})
            if getattr(source, field) in labels:
                box.value = getattr(source, field)
            self.fields[field] = form.add(label, box, tooltip)
        buttons = QDialogButtonBox(
            QDialogButtonBox.StandardButton.Ok | QDialogButtonBox.StandardButton.Cancel
        )
        buttons.accepted.connect(self.accept)
        buttons.rejected.connect(self.reject)
        layout = QVBoxLayout(self)
        layout.addWidget(form)
        layout.addWidget(buttons)

    @property
    def value(self) -> Source:
        return Source(**asdict(self._source) | {name: box.value for name, box in self.fields.items()})
