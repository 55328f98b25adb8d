"""Fields that only Prepare needs. Each has a `value`, None when left open, and a `changed` signal."""

import re
from collections.abc import Mapping
from typing import Any

from magicgui.widgets import ComboBox
from qtpy.QtCore import Qt, Signal
from qtpy.QtWidgets import QFileDialog, QHBoxLayout, QSlider, QWidget
from superqt.utils import signals_blocked

from ...settings.kinds import Ends
from ..model.numbers import format_number
from ..parts.choices import choice
from ..parts.fields import TextField
from ..parts.numbers import FindableField, NumberField
from ..parts.panel import button

_STEPS_PER_PIXEL = 4
_REACH = 25  # pixels to either side of the centre that was found


def auto_choice(labels: Mapping[Any, str]) -> ComboBox:
    return choice({None: "Auto", **labels})


def show_detected(field: Any, value: Any) -> None:
    """Say in a field what leaving it open stands for."""
    if isinstance(field, ComboBox):
        value = bool(value) if isinstance(value, tuple) else value  # a level for each view
        label = field.native.itemText(field.choices.index(value)) if value in field.choices[1:] else None
        field.native.setItemText(0, f"Auto: {label}" if label else "Auto")
    elif isinstance(field, CenterField | FramesField | StrengthField):
        field.show_found(value)
    else:
        field.setPlaceholderText("auto" if value is None else f"auto {format_number(float(f'{value:.6g}'))}")


class SpanField(TextField):
    def __init__(self, name: str, empty: str) -> None:
        super().__init__(empty)
        self._name = name

    @property
    def value(self) -> Ends | None:
        if not self.text().strip():
            return None
        ends = re.fullmatch(r"\s*(-?\d+)?\s*:\s*(-?\d+)?\s*", self.text())
        if ends is None:
            raise ValueError(f"{self._name}: {self.text()!r} is not a range of whole numbers such as 10:20.")
        start, stop = (None if end is None else int(end) for end in ends.groups())
        return start, stop

    @value.setter
    def value(self, span: Ends | None) -> None:
        self.enter(":".join("" if end is None else str(end) for end in span or ()))


class FramesField(TextField):
    """Numbers of frames, or "none"."""

    def __init__(self, name: str) -> None:
        super().__init__("auto")
        self._name = name

    @property
    def value(self) -> tuple[int, ...] | None:
        text = self.text().strip().lower()
        if not re.fullmatch(r"none|[\d\s,;]*", text, re.ASCII):
            raise ValueError(f"{self._name}: {text!r} is neither 'none' nor a list of numbers such as 3, 17.")
        return tuple(map(int, re.findall(r"\d+", text))) if text else None

    @value.setter
    def value(self, frames: tuple[int, ...] | None) -> None:
        self.enter(_listed(frames))

    def show_found(self, frames: tuple[int, ...] | None) -> None:
        self.setPlaceholderText(f"auto: {_listed(frames)}".removesuffix(": "))


def _listed(frames: tuple[int, ...] | None) -> str:
    return "" if frames is None else ", ".join(map(str, frames)) or "none"


class StrengthField(FindableField):
    """None for off, "auto", or a number that a slider moves from 0 to 1."""

    def __init__(self, name: str) -> None:
        super().__init__(name, empty="off")
        self.slider = QSlider(Qt.Orientation.Horizontal)
        self.slider.setRange(0, 100)
        self.text.setFixedWidth(self.fontMetrics().horizontalAdvance("8.888") + 14)
        self._row.insertWidget(0, self.slider, 1)
        self.setTabOrder(self.slider, self.text)
        self.setTabOrder(self.text, self.auto)
        self.slider.valueChanged.connect(lambda position: setattr(self, "value", position / 100 or None))

    def show_found(self, strength: float | str | None) -> None:
        number = strength if isinstance(strength, float) else 0.0
        self.text.setPlaceholderText(f"{number:.2f}" if self.auto.isChecked() else "off")
        if not self.slider.isSliderDown():
            with signals_blocked(self.slider):
                self.slider.setValue(round(100 * min(max(number, 0), 1)))


class AnglesField(TextField):
    """A range or the path of a file. A list that came from code is kept until something is typed."""

    def __init__(self) -> None:
        super().__init__("")
        self._list: tuple[str, tuple[float, ...] | None] = ("", None)
        self.browse = button("…", "Choose a text or CSV file of angles.", self._browse)
        self.browse.setFixedWidth(26)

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
        with signals_blocked(self.slider):
            if not self.text.text() or not self.slider.minimum() < position < self.slider.maximum():
                last = (self.columns - 1) * _STEPS_PER_PIXEL
                self.slider.setRange(max(0, position - reach), min(last, position + reach))
            self.slider.setValue(position)

    def _on_slid(self, position: int) -> None:
        self.text.value = position / _STEPS_PER_PIXEL
