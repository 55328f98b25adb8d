"""Drop-down lists."""

from collections.abc import Callable, Mapping
from typing import Any

from magicgui.widgets import ComboBox
from napari.layers import Layer
from qtpy.QtCore import Qt, Signal
from qtpy.QtWidgets import QComboBox

from ..session import Session


def choice(labels: Mapping[Any, str], tooltips: Mapping[Any, str] | None = None) -> ComboBox:
    """A list of values, each with a label and perhaps a tooltip."""
    box = ComboBox(choices=[(label, value) for value, label in labels.items()])
    _let_shrink(box.native)
    for index, value in enumerate(labels):
        if tooltips:
            box.native.setItemData(index, tooltips[value], Qt.ItemDataRole.ToolTipRole)
    return box


def described_choice(entries: Mapping[str, Any]) -> ComboBox:
    """A list of the keys of a table whose entries have a `label` and a `summary`."""
    labels = {key: entry.label for key, entry in entries.items()}
    return choice(labels, {key: entry.summary for key, entry in entries.items()})


class LayerChoice(QComboBox):
    """The layers that `accepts` passes. It follows the layer list's selection, but not to a result."""

    changed = Signal()

    def __init__(
        self, session: Session, accepts: Callable[[Layer], bool], empty: str, *, follows: bool = True
    ) -> None:
        super().__init__()
        self._session, self._accepts = session, accepts
        self._layers: list[Layer] = []
        self._value: Layer | None = None
        self.setPlaceholderText(empty)
        _let_shrink(self)
        self._refill()
        self._follow(session.viewer.layers.selection.active)
        self.currentIndexChanged.connect(self._on_picked)
        session.layers_changed.connect(self._refill)
        if follows:
            session.layer_selected.connect(self._follow)

    @property
    def value(self) -> Layer | None:
        return self._value

    @value.setter
    def value(self, layer: Layer | None) -> None:
        self._layers = [entry for entry in self._session.viewer.layers if self._accepts(entry)]
        if layer not in self._layers:
            layer = self._layers[-1] if self._layers else None
        self.blockSignals(True)
        self.clear()
        self.addItems([entry.name for entry in self._layers])
        self.setCurrentIndex(-1 if layer is None else self._layers.index(layer))
        self.blockSignals(False)
        self._on_picked(self.currentIndex())

    def _refill(self) -> None:
        self.value = self._value

    def _follow(self, layer: Layer | None) -> None:
        is_result = any(run.layer is layer for run in self._session.runs)
        if layer is not None and self._accepts(layer) and not is_result:
            self.value = layer

    def _on_picked(self, index: int) -> None:
        layer = self._layers[index] if index >= 0 else None
        if layer is not self._value:
            self._value = layer
            self.changed.emit()


def _let_shrink(box: QComboBox) -> None:
    """A long entry must not widen the dock."""
    box.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
    box.setMinimumContentsLength(6)
