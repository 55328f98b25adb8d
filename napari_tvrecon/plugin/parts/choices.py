"""Drop-down lists."""

from collections.abc import Callable, Mapping
from typing import Any

from magicgui.widgets import ComboBox
from napari.layers import Layer
from qtpy.QtCore import Qt, Signal
from qtpy.QtWidgets import QComboBox
from superqt.utils import signals_blocked

from ..model.session import Session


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


class LayerBox(QComboBox):
    """A list of layers, which `show_layers` fills."""

    changed = Signal()

    def __init__(self, empty: str) -> None:
        super().__init__()
        self.layers: list[Layer] = []
        self.setPlaceholderText(empty)
        _let_shrink(self)
        self.currentIndexChanged.connect(self.changed)

    @property
    def value(self) -> Layer | None:
        return self.layers[self.currentIndex()] if self.currentIndex() >= 0 else None

    @value.setter
    def value(self, layer: Layer | None) -> None:
        self.setCurrentIndex(self.layers.index(layer) if layer in self.layers else -1)

    def show_layers(self, layers: list[Layer], chosen: Layer | None) -> None:
        """This does not signal."""
        with signals_blocked(self):
            self.layers = layers
            self.clear()
            self.addItems([layer.name for layer in layers])
            self.value = chosen


class LayerChoice(LayerBox):
    """The layers that `accepts` passes. It follows the layer list's selection, but not to a result."""

    def __init__(self, session: Session, accepts: Callable[[Layer], bool], empty: str) -> None:
        super().__init__(empty)
        self._session, self._accepts = session, accepts
        self._follow(session.viewer.layers.selection.active)
        session.layers_changed.connect(self._refill)
        session.layer_selected.connect(self._follow)

    def _refill(self) -> None:
        before, layers = self.value, list(filter(self._accepts, self._session.viewer.layers))
        self.show_layers(layers, before if before in layers or not layers else layers[-1])
        if self.value is not before:
            self.changed.emit()

    def _follow(self, layer: Layer | None) -> None:
        self._refill()
        if layer in self.layers and not any(run.layer is layer for run in self._session.runs):
            self.value = layer


def _let_shrink(box: QComboBox) -> None:
    """A long entry must not widen the dock."""
    box.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
    box.setMinimumContentsLength(6)
