"""Fields for settings. Like magicgui's widgets, each has a `value` and a `changed` signal.

Reading a `value` raises a ValueError that names the field if its text makes no sense. `show_found` says in a
field what leaving it open stands for.
"""

import math
import re
from collections.abc import Callable
from contextlib import suppress
from typing import Any, NamedTuple

from qtpy.QtCore import Qt, Signal
from qtpy.QtWidgets import QCheckBox, QLineEdit, QSlider, QWidget
from superqt.utils import signals_blocked

from ...settings import Setting
from ...settings.kinds import Number
from ..model.numbers import format_number, parse_number, rounded
from .panel import row


def unquoted(text: str) -> str:
    """Windows copies a path in double quotes, a terminal in single ones, and a document in curly ones."""
    return re.sub(r"""^(?:"(.*)"|'(.*)'|“(.*)”|‘(.*)’)$""", r"\1\2\3\4", text.strip())


class TextField(QLineEdit):
    """Takes the text that the setting's flag takes, and numbers as people type them. Empty, it is None."""

    changed = Signal()

    def __init__(self, setting: Setting) -> None:
        super().__init__()
        self.setting, self._announced = setting, ""
        self._is_number = isinstance(setting.kind, Number)
        self._is_optional = setting.default is None or None in setting.kind.words.values()
        self.unset = setting.unset if setting.default is None else "none" * self._is_optional
        self.setPlaceholderText(self.unset)
        self.setMinimumWidth(40)
        self.setClearButtonEnabled(self._is_number and self._is_optional)
        self.editingFinished.connect(self._announce)
        # The clear button ends no edit. While typing, an empty field is only on the way to another value.
        self.textEdited.connect(lambda text: None if text or self.hasFocus() else self._announce())

    @property
    def value(self) -> Any:
        if not (text := unquoted(self.text())) and not self._is_optional:
            raise ValueError(f"{self.setting.label} is empty. Type a number.")
        return self.parse(text) if text else None

    @value.setter
    def value(self, value: Any) -> None:
        self.enter("" if value is None else self.format(value))

    def parse(self, text: str) -> Any:
        if self._is_number and text.lower() not in self.setting.kind.words:
            return parse_number(self.setting.label, text)
        try:
            return self.setting.kind.parse(text)
        except ValueError as error:
            raise ValueError(f"{self.setting.label}: {error}.") from None

    def format(self, value: Any) -> str:
        return format_number(value) if isinstance(value, float) else self.setting.kind.text(value)

    def enter(self, text: str) -> None:
        self.setText(text)
        self.setCursorPosition(0)
        self._announce()

    def show_found(self, value: Any) -> None:
        if self._is_number and value is not None:
            self.setPlaceholderText(f"auto {format_number(rounded(value, 6))}")
        else:
            self.setPlaceholderText(self.unset if value is None else f"auto: {self.format(value)}")

    def _announce(self) -> None:
        if self.text() != self._announced:
            self._announced = self.text()
            self.changed.emit()


class Scale(NamedTuple):
    """Between numbers and the positions of a slider."""

    position: Callable[[float], float]
    number: Callable[[int], float | None]
    page: int  # the positions of a large step
    reach: int  # and those to either side of the number in use
    ends: tuple[float, float] = (-math.inf, math.inf)  # that no position lies beyond


DECADES = Scale(lambda number: 20 * math.log10(number), lambda at: rounded(10 ** (at / 20)), 10, 60)


class NumberField(QWidget):
    """With a slider if it has a `scale`, and with a box to tick if the setting takes "auto".

    Beside a slider, the number has room for `widest`.
    """

    changed = Signal()

    def __init__(self, setting: Setting, scale: Scale | None = None, widest: str = "") -> None:
        super().__init__()
        self.text, self.auto = TextField(setting), QCheckBox("Find")
        self.slider, self.scale = QSlider(Qt.Orientation.Horizontal), scale
        self._found: float | None = None
        row(self.slider, self.text, self.auto, stretch=(1, 1), spacing=-1, within=self)
        self.slider.setVisible(scale is not None)
        if "auto" in setting.kind.words.values():
            self.text.setClearButtonEnabled(False)  # it would hide half of the number
        else:
            self.auto.hide()
        if scale is not None:
            self.text.setFixedWidth(self.fontMetrics().horizontalAdvance(widest) + 14)
            self.slider.setPageStep(scale.page)
            self.slider.valueChanged.connect(lambda at: setattr(self, "value", scale.number(at)))
        self.auto.clicked.connect(lambda is_on: setattr(self, "value", "auto" if is_on else None))
        self.text.changed.connect(lambda: self._announce(is_auto=False))
        self._place_slider()

    @property
    def value(self) -> Any:
        return "auto" if self.auto.isChecked() else self.text.value

    @value.setter
    def value(self, value: Any) -> None:
        with signals_blocked(self.text):
            self.text.value = None if value == "auto" else value
        self._announce(is_auto=value == "auto")

    def show_found(self, found: float | None, *, is_rough: bool = False) -> None:
        """A rough number only places the slider."""
        self._found = found
        if self.auto.isChecked() and found is not None:
            self.text.setPlaceholderText(f"{found:.3g}")
        else:
            self.text.show_found(found if self.auto.isHidden() and not is_rough else None)
        self._place_slider()

    def _announce(self, *, is_auto: bool) -> None:
        self.auto.setChecked(is_auto)
        self._place_slider()
        self.changed.emit()

    def _place_slider(self) -> None:
        """At the number in use. Its range lies around the one that was found, until it gets to an end."""
        scale, slider = self.scale, self.slider
        with suppress(ValueError), signals_blocked(slider):  # what is no number has no position
            if scale is not None and not slider.isSliderDown():
                typed = self.value if isinstance(self.value, float) else None
                number = self._found if typed is None else typed
                at, (first, last) = 0 if number is None else round(scale.position(number)), scale.ends
                if typed is None or not slider.minimum() < at < slider.maximum():
                    slider.setRange(int(max(at - scale.reach, first)), int(min(at + scale.reach, last)))
                slider.setValue(at)
