"""Fields for numbers of any size. Like magicgui's widgets, each has a `value` and a `changed` signal."""

import math
import re

from qtpy.QtCore import Qt, Signal
from qtpy.QtWidgets import QHBoxLayout, QLineEdit, QSlider, QWidget

from ... import checks

_DECADES = 3  # that a slider reaches to either side
_STEPS = 20  # per decade


def parse_number(name: str, text: str) -> float | None:
    """A number as people type it, such as 1e-4 or 0,5. Nothing typed is None."""
    text = text.strip().replace("−", "-")
    if not text:
        return None
    if re.fullmatch(r"[-+]?[1-9]\d{0,2},\d{3}", text):
        raise ValueError(
            f"{name}: the comma in {text!r} can be read in two ways. Use a point, or leave it out."
        )
    return checks.number(name, text if "." in text or text.count(",") > 1 else text.replace(",", "."))


def format_number(value: float) -> str:
    """The shortest text that reads back as the same number."""
    if value and not 1e-3 <= abs(value) < 1e6:
        text = min(
            (f"{value:.{digits}e}" for digits in range(17) if float(f"{value:.{digits}e}") == value), key=len
        )
        return re.sub(r"e\+?(-?)0*", r"e\1", text)
    return repr(float(value)).removesuffix(".0")


def rounded(value: float) -> float:
    return float(f"{value:.3g}")


class NumberField(QLineEdit):
    """A typed number. Where `empty` says what an empty field means, its value is then None.

    Reading `value` raises a ValueError that names the field if the text is no number.
    """

    changed = Signal()

    def __init__(self, name: str, value: float | None = None, *, empty: str | None = None) -> None:
        super().__init__()
        self._name, self._optional = name, empty is not None
        self._announced = ""
        self.setPlaceholderText(empty or "")
        self.setClearButtonEnabled(self._optional)
        self.setMinimumWidth(60)
        self.editingFinished.connect(self._announce)
        self.textEdited.connect(self._announce_clearing)
        self.value = value

    @property
    def value(self) -> float | None:
        value = parse_number(self._name, self.text())
        if value is None and not self._optional:
            raise ValueError(f"{self._name} is empty. Type a number.")
        return value

    @value.setter
    def value(self, value: float | None) -> None:
        self.setText("" if value is None else format_number(value))
        self.setCursorPosition(0)
        self._announce()

    def _announce(self) -> None:
        if self.text() != self._announced:
            self._announced = self.text()
            self.changed.emit()

    def _announce_clearing(self, text: str) -> None:
        # The clear button ends no edit. While typing, an empty field is only on the way to another number.
        if not text and not self.hasFocus():
            self._announce()


class LogField(QWidget):
    """A number with a log-scale slider. Left empty it is None, and shows the value derived from the data."""

    changed = Signal()

    def __init__(self, name: str) -> None:
        super().__init__()
        self.slider = QSlider(Qt.Orientation.Horizontal)
        self.slider.setRange(-_DECADES * _STEPS, _DECADES * _STEPS)
        self.slider.setPageStep(_STEPS // 2)
        self.text = NumberField(name, empty="auto")
        self.text.setFixedWidth(self.fontMetrics().horizontalAdvance("auto 8.88e-88") + 12)
        self._middle = 1.0
        self._derived: float | None = None
        layout = QHBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(self.slider, 1)
        layout.addWidget(self.text)
        self.slider.valueChanged.connect(self._on_slid)
        self.text.changed.connect(self._on_typed)

    @property
    def value(self) -> float | None:
        return self.text.value

    @value.setter
    def value(self, value: float | None) -> None:
        self.text.value = value

    def show_derived(self, value: float | None) -> None:
        """Say what an empty field stands for; None while that is unknown."""
        if value == self._derived:
            return
        self._derived = value
        self.text.setPlaceholderText("auto" if value is None else f"auto {format_number(rounded(value))}")
        if value and not self.slider.isSliderDown():
            self._middle = value
        self._place_slider()

    def _on_slid(self, position: int) -> None:
        self.text.value = rounded(self._middle * 10 ** (position / _STEPS))

    def _on_typed(self) -> None:
        self._place_slider()
        self.changed.emit()

    def _place_slider(self) -> None:
        try:
            value = self._derived if self.value is None else self.value
        except ValueError:
            return
        if value is None:
            position = 0
        elif value <= 0:
            position = self.slider.minimum()
        else:
            position = round(_STEPS * (math.log10(value) - math.log10(self._middle)))
            if abs(position) > self.slider.maximum():
                self._middle, position = value, 0
        self.slider.blockSignals(True)
        self.slider.setValue(position)
        self.slider.blockSignals(False)
