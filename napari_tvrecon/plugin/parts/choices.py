"""The drop-down list."""

from collections.abc import Iterable, Mapping
from typing import Any

from napari.layers import Layer
from qtpy.QtCore import Qt, Signal
from qtpy.QtWidgets import QComboBox
from superqt.utils import signals_blocked

Titles = Mapping[Any, str | tuple[str, str]]  # under each value its title, or its title and tooltip


def described(entries: Mapping[str, Any]) -> Titles:
    """For a table whose entries have a `label` and a `summary`."""
    return {key: (entry.label, entry.summary) for key, entry in entries.items()}


def named(layers: Iterable[Layer]) -> Titles:
    return {layer: layer.name for layer in layers}


class Dropdown(QComboBox):
    """It starts at the first of `titles`. While nothing is chosen, it reads `empty` and its value is None."""

    changed = Signal()

    def __init__(self, titles: Titles, empty: str = "") -> None:
        super().__init__()
        self.titles: Titles = {}
        self.setPlaceholderText(empty)
        # A long entry must not widen the dock.
        self.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.setMinimumContentsLength(6)
        self.offer(titles, next(iter(titles), None))
        self.currentIndexChanged.connect(self.changed)

    @property
    def entries(self) -> list[Any]:
        return list(self.titles)

    @property
    def value(self) -> Any:
        return self.entries[self.currentIndex()] if self.currentIndex() >= 0 else None

    @value.setter
    def value(self, value: Any) -> None:
        self.setCurrentIndex(self._index_of(value))

    def offer(self, titles: Titles, chosen: Any) -> None:
        """This does not signal."""
        with signals_blocked(self):
            if list(titles.items()) != list(self.titles.items()):
                self.titles = titles
                self.clear()
                for index, entry in enumerate(titles.values()):
                    title, tooltip = (entry, None) if isinstance(entry, str) else entry
                    self.addItem(title)
                    self.setItemData(index, tooltip, Qt.ItemDataRole.ToolTipRole)
            self.setCurrentIndex(self._index_of(chosen))

    def show_found(self, value: Any) -> None:
        """Say what the first entry, Auto, stands for."""
        index = self._index_of(bool(value) if isinstance(value, tuple) else value)  # a level for each view
        self.setItemText(0, f"Auto: {self.itemText(index)}" if index > 0 else "Auto")

    def _index_of(self, value: Any) -> int:
        return self.entries.index(value) if value in self.entries else -1
