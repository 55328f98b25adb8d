"""Fields that only Prepare needs. Each has a `value`, None when left open, and a `changed` signal."""

import re
from collections.abc import Mapping
from typing import Any

from magicgui.widgets import ComboBox
from qtpy.QtCore import Qt, Signal
from qtpy.QtWidgets import QFileDialog, QHBoxLayout, QLineEdit, QSlider, QWidget

from ...prepare.settings import Span
from ..parts.choices import choice
from ..parts.numbers import NumberField, format_number
from ..parts.panel import button

_STEPS_PER_PIXEL = 4
_REACH = 25  # pixels to either side of the centre that was found


def auto_choice(labels: Mapping[Any, str]) -> ComboBox:
    return choice({None: "Auto", **labels})


def show_detected(field: Any, value: Any) -> None:
    """Say in a field what leaving it open stands for."""
    if isinstance(field, ComboBox):
        label = field.native.itemText(field.choices.index(value)) if value in field.choices[1:] else None
        field.native.setItemText(0, f"Auto: {label}" if label else "Auto")
    elif isinstance(field, CenterField):
        field.show_found(value)
    else:
        field.setPlaceholderText("auto" if value is None else f"auto {format_number(float(f'{value:.6g}'))}")


class TextField(QLineEdit):
    changed = Signal()

    def __init__(self, empty: str) -> None:
        super().__init__()
        self._announced = ""
        self.setPlaceholderText(empty)
        self.setMinimumWidth(60)
        self.editingFinished.connect(self._announce)

    def enter(self, text: str) -> None:
        self.setText(text)
        self._announce()

    def _announce(self) -> None:
        if self.text() != self._announced:
            self._announced = self.text()
            self.changed.emit()


class SpanField(TextField):
    def __init__(self, name: str, empty: str) -> None:
        super().__init__(empty)
        self._name = name

    @property
    def value(self) -> Span | None:
        if not self.text().strip():
            return None
        ends = re.fullmatch(r"\s*(-?\d+)?\s*:\s*(-?\d+)?\s*", self.text())
        if ends is None:
            raise ValueError(f"{self._name}: {self.text()!r} is not a range of whole numbers such as 10:20.")
        start, stop = (None if end is None else int(end) for end in ends.groups())
        return start, stop

    @value.setter
    def value(self, span: Span | None) -> None:
        self.enter(":".join("" if end is None else str(end) for end in span or ()))


class AnglesField(TextField):
    """A range or the path of a file. A list that came from code is kept until something is typed."""

    def __init__(self) -> None:
        super().__init__("from the file")
        self._list: tuple[str, tuple[float, ...] | None] = ("", None)
        self.browse = button("…", "Choose a text or CSV file of angles.", self._browse)

    @property
    def value(self) -> str | tuple[float, ...] | None:
        label, angles = self._list
        return angles if self.text() == label else self.text().strip().strip('"') or None

    @value.setter
    def value(self, angles: str | tuple[float, ...] | None) -> None:
        self._list = (f"{len(angles)} angles", angles) if isinstance(angles, tuple) else ("", None)
        self.enter(angles if isinstance(angles, str) else self._list[0])

    def _browse(self) -> None:
        kinds = "Angles (*.txt *.csv *.tsv *.tlt *.rawtlt *.dat *.npy);;All files (*)"
        if path := QFileDialog.getOpenFileName(self, "Open a list of angles", filter=kinds)[0]:
            self.enter(path)


class CenterField(QWidget):
    """A column, with a slider that moves in quarters of a pixel."""

    changed = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.slider = QSlider(Qt.Orientation.Horizontal)
        self.slider.setPageStep(_STEPS_PER_PIXEL)
        self.text = NumberField("The centre", empty="auto")
        self.text.setFixedWidth(self.fontMetrics().horizontalAdvance("auto 8888.88") + 20)
        self.columns = 1
        layout = QHBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(self.slider, 1)
        layout.addWidget(self.text)
        self.slider.valueChanged.connect(self._on_slid)
        self.text.changed.connect(self.changed)

    @property
    def value(self) -> float | None:
        return self.text.value

    @value.setter
    def value(self, center: float | None) -> None:
        self.text.value = center

    def show_found(self, center: float | None) -> None:
        """Put the slider at the centre in use, and move its range along if that is at an end."""
        show_detected(self.text, None if self.text.text() else center)
        self.slider.setEnabled(center is not None)
        if center is None or self.slider.isSliderDown():
            return
        position, reach = round(center * _STEPS_PER_PIXEL), _REACH * _STEPS_PER_PIXEL
        self.slider.blockSignals(True)
        if not self.text.text() or not self.slider.minimum() < position < self.slider.maximum():
            last = (self.columns - 1) * _STEPS_PER_PIXEL
            self.slider.setRange(max(0, position - reach), min(last, position + reach))
        self.slider.setValue(position)
        self.slider.blockSignals(False)

    def _on_slid(self, position: int) -> None:
        self.text.value = position / _STEPS_PER_PIXEL
