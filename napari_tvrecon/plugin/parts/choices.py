"""Drop-down lists."""

from collections.abc import Mapping
from typing import Any

from magicgui.widgets import ComboBox
from napari.layers import Layer
from qtpy.QtCore import Qt, Signal
from qtpy.QtWidgets import QComboBox
from superqt.utils import signals_blocked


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


def _let_shrink(box: QComboBox) -> None:
    """A long entry must not widen the dock."""
    box.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
    box.setMinimumContentsLength(6)
