"""The dialog for a file that does not say all."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from qtpy.QtWidgets import QDialog, QDialogButtonBox, QVBoxLayout, QWidget

from ...scan.io import ChoiceError, Source
from ...scan.io.errors import sides
from ...settings import BY_NAME
from ...settings.kinds import Choice
from ..model.opening.opening import Question
from ..model.opening.recent import path_of
from ..parts.choices import Dropdown
from ..parts.declared import field_for
from ..parts.panel import Form, paragraph

_ARRAYS = ("data", "angle_array", "flats", "darks")


class Picker(QDialog):
    """Asks which arrays of a file are which, which of its parts to take, or what raw frames are."""

    def __init__(self, parent: QWidget, question: Question) -> None:
        super().__init__(parent)
        self.setWindowTitle(f"Open {path_of(question.source).name}")
        self.setMinimumWidth(460)
        self._source, self._form = question.source, Form()
        self.fields: dict[str, Any] = {}
        if isinstance(question.about, ChoiceError):
            self._ask_choice(question.about)
        else:
            self._ask_arrays(question.about.arrays)
        buttons = QDialogButtonBox(
            QDialogButtonBox.StandardButton.Ok | QDialogButtonBox.StandardButton.Cancel
        )
        buttons.accepted.connect(self.accept)
        buttons.rejected.connect(self.reject)
        layout = QVBoxLayout(self)
        layout.addWidget(self._form)
        layout.addWidget(buttons)

    @property
    def value(self) -> Source:
        return replace(self._source, **{name: box.value for name, box in self.fields.items()})

    def _ask_choice(self, error: ChoiceError) -> None:
        self._form.add_wide(paragraph(error.question))
        if error.options:
            self.fields[error.field] = Dropdown(error.options)
            self._form.add_wide(self.fields[error.field])
            return
        for name in (name for name in Source.declared() if name.startswith(error.field)):
            setting = BY_NAME[name]
            field = Dropdown(setting.kind.labels) if isinstance(setting.kind, Choice) else field_for(setting)
            self.fields[name] = self._form.add(setting.label, field, setting.sentence)
            if (earlier := getattr(self._source, name)) is not None:
                field.value = earlier

    def _ask_arrays(self, arrays: Mapping[str, tuple[int, ...]]) -> None:
        self._form.add_wide(paragraph("Which array is which?"))
        is_list = {name: sum(side > 1 for side in shape) == 1 for name, shape in arrays.items()}
        largest_first = sorted(arrays, key=lambda name: -sum(arrays[name]))
        for field in _ARRAYS:
            fitting = [name for name in largest_first if is_list[name] == (field == "angle_array")]
            labels = {name: f"{name}  ({sides(arrays[name])})" for name in fitting if max(arrays[name]) > 1}
            box = Dropdown(labels if field == "data" else {None: "Auto", **labels})
            if getattr(self._source, field) in labels:
                box.value = getattr(self._source, field)
            self.fields[field] = self._form.add(BY_NAME[field].label, box, BY_NAME[field].sentence)
