"""Fields for numbers of any size. Like magicgui's widgets, each has a `value` and a `changed` signal."""

import math
from collections.abc import Sequence
from typing import Any

from qtpy.QtCore import Qt, Signal
from qtpy.QtWidgets import QCheckBox, QSlider, QWidget
from superqt.utils import signals_blocked

from ..model.numbers import format_number, parse_number, rounded
from .fields import TextField
from .panel import row

_DECADES = 3  # that a slider reaches to either side
_STEPS = 20  # per decade


class NumberField(TextField):
    """A typed number. Where `empty` says what an empty field means, its value is then None.

    It also takes any of `words`. Reading `value` raises a ValueError that names the field if the text is
    no number.
    """

    def __init__(
        self, name: str, value: float | None = None, *, empty: str | None = None, words: Sequence[str] = ()
    ) -> None:
        super().__init__(empty or "")
        self._name, self._optional = name, empty is not None
        self._words = words
        self.setClearButtonEnabled(self._optional)
        self.textEdited.connect(self._announce_clearing)
        self.value = value

    @property
    def value(self) -> Any:
        if (word := self.text().strip().lower()) in self._words:
            return word
        value = parse_number(self._name, self.text())
        if value is None and not self._optional:
            raise ValueError(f"{self._name} is empty. Type a number.")
        return value

    @value.setter
    def value(self, value: Any) -> None:
        self.enter("" if value is None else value if isinstance(value, str) else format_number(value))

    def _announce_clearing(self, text: str) -> None:
        # The clear button ends no edit. While typing, an empty field is only on the way to another number.
        if not text and not self.hasFocus():
            self._announce()


class FindableField(QWidget):
    """A number, None when empty, or "auto" while Find is ticked."""

    changed = Signal()

    def __init__(self, name: str, *before: QWidget, empty: str) -> None:
        super().__init__()
        self.text, self.auto = NumberField(name, empty=empty), QCheckBox("Find")
        self.text.setClearButtonEnabled(False)  # it would hide half of the number
        row(*before, self.text, self.auto, stretch=[1] * (len(before) + 1), spacing=-1, within=self)
        self.auto.clicked.connect(lambda is_on: setattr(self, "value", "auto" if is_on else None))
        self.text.changed.connect(self._on_typed)

    @property
    def value(self) -> float | str | None:
        return "auto" if self.auto.isChecked() else self.text.value

    @value.setter
    def value(self, value: float | str | None) -> None:
        with signals_blocked(self.text):
            self.text.value = None if value == "auto" else value
        self.auto.setChecked(value == "auto")
        self.changed.emit()

    def _on_typed(self) -> None:
        self.auto.setChecked(False)
        self.changed.emit()


class SliderField(QWidget):
    """A slider beside a number, which has room for `widest`. Left empty it is None."""

    changed = Signal()

    def __init__(self, name: str, widest: str, words: Sequence[str] = ()) -> None:
        super().__init__()
        self.slider, self.text = (
            QSlider(Qt.Orientation.Horizontal),
            NumberField(name, empty="auto", words=words),
        )
        self.text.setFixedWidth(self.fontMetrics().horizontalAdvance(widest) + 12)
        row(self.slider, self.text, stretch=[1], spacing=-1, within=self)
        self.text.changed.connect(self.changed)

    @property
    def value(self) -> Any:
        return self.text.value

    @value.setter
    def value(self, value: Any) -> None:
        self.text.value = value


class LogField(SliderField):
    """On a log scale. Left empty, it shows the value derived from the data."""

    def __init__(self, name: str, words: Sequence[str] = ()) -> None:
        super().__init__(name, "auto 8.88e-88", words)
        self.slider.setRange(-_DECADES * _STEPS, _DECADES * _STEPS)
        self.slider.setPageStep(_STEPS // 2)
        self._middle = 1.0
        self._derived: float | None = None
        self.slider.valueChanged.connect(self._on_slid)
        self.text.changed.connect(self._place_slider)

    def show_derived(self, value: float | None, *, is_rough: bool = False) -> None:
        """Say what an empty field stands for; None while that is unknown. A rough one only sets the scale."""
        text = "auto" if value is None or is_rough else f"auto {format_number(rounded(value))}"
        if (value, text) == (self._derived, self.text.placeholderText()):
            return
        self._derived = value
        self.text.setPlaceholderText(text)
        if value and not self.slider.isSliderDown():
            self._middle = value
        self._place_slider()

    def _on_slid(self, position: int) -> None:
        self.text.value = rounded(self._middle * 10 ** (position / _STEPS))

    def _place_slider(self) -> None:
        try:
            value = self.value if isinstance(self.value, float) else self._derived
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
        with signals_blocked(self.slider):
            self.slider.setValue(position)
