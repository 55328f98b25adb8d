"""Fields that only Prepare needs. Each has a `value`, None when left open, and a `changed` signal."""

from qtpy.QtCore import Qt
from qtpy.QtWidgets import QFileDialog, QSlider
from superqt.utils import signals_blocked

from ..parts.declared import show_found
from ..parts.fields import TextField
from ..parts.numbers import FindableField, SliderField
from ..parts.panel import button

_STEPS_PER_PIXEL = 4
_REACH = 25  # pixels to either side of the centre that was found


class StrengthField(FindableField):
    """None for off, "auto", or a number that a slider moves from 0 to 1."""

    def __init__(self, name: str) -> None:
        slider = QSlider(Qt.Orientation.Horizontal)
        super().__init__(name, slider, empty="off")
        self.slider = slider
        self.slider.setRange(0, 100)
        self.text.setFixedWidth(self.fontMetrics().horizontalAdvance("8.888") + 14)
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

    def show_found(self, angles: object) -> None:
        """The page says where they come from."""

    def _browse(self) -> None:
        kinds = "Angles (*.txt *.csv *.tsv *.tlt *.rawtlt *.dat *.npy);;All files (*)"
        if path := QFileDialog.getOpenFileName(self, "Open a list of angles", filter=kinds)[0]:
            self.enter(path)


class CenterField(SliderField):
    """A column, with a slider that moves in quarters of a pixel."""

    def __init__(self) -> None:
        super().__init__("The centre", "auto 8888.888")
        self.columns = 1
        self.slider.setPageStep(_STEPS_PER_PIXEL)
        self.slider.valueChanged.connect(self._on_slid)

    def show_found(self, center: float | None) -> None:
        """Put the slider at the centre in use, and move its range along if that is at an end."""
        show_found(self.text, None if self.text.text() else center)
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
