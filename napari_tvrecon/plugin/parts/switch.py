"""A row of flat buttons of which one is on."""

from collections.abc import Callable, Mapping
from typing import Any

from qtpy.QtCore import Qt
from qtpy.QtWidgets import QSizePolicy, QToolButton, QWidget

from .panel import explain, paragraph, row


class Switch(QWidget):
    """`entries` holds a title and a tooltip under each key. `style` is a name in the style sheet.

    A click only calls `pick`, so that the switch shows what its owner then gives to `turn_to`.
    """

    def __init__(
        self,
        entries: Mapping[Any, tuple[str, str]],
        pick: Callable[[Any], object],
        style: str,
        between: str = "",
    ) -> None:
        super().__init__()
        self.buttons: dict[Any, QToolButton] = {}
        self._on: object = None
        layout = row(spacing=0 if between else 2, within=self).layout()
        for key, (title, tooltip) in entries.items():
            if between and self.buttons:
                layout.addWidget(paragraph(between, "between"))
            entry = self.buttons[key] = QToolButton()
            entry.setObjectName(style)
            entry.setText(title)
            entry.setCheckable(True)
            entry.setCursor(Qt.CursorShape.PointingHandCursor)
            entry.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Fixed)
            entry.clicked.connect(lambda _=False, key=key: pick(key))
            entry.clicked.connect(lambda: self.turn_to(self._on))
            explain(entry, tooltip)
            layout.addWidget(entry)

    def turn_to(self, key: object) -> None:
        """With None, no button is on."""
        self._on = key
        for own, entry in self.buttons.items():
            entry.setChecked(own == key)
