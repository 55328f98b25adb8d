"""A row of buttons of which one is down."""

from collections.abc import Mapping
from typing import Any

from qtpy.QtCore import Qt
from qtpy.QtWidgets import QHBoxLayout, QPushButton, QWidget

from ..parts.panel import explain
from ..parts.theme import palette_of
from .looking import Looking


class Segments(QWidget):
    """Shows and sets one of the choices. `options` gives each value its text and tooltip."""

    def __init__(self, looking: Looking, name: str, options: Mapping[Any, tuple[str, str]]) -> None:
        super().__init__()
        self._looking, self._name = looking, name
        self.buttons: dict[Any, QPushButton] = {}
        self._in_force = True
        layout = QHBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(1)
        for value, (text, tooltip) in options.items():
            button = self.buttons[value] = QPushButton(text)
            button.setCheckable(True)
            button.setFocusPolicy(Qt.FocusPolicy.TabFocus)
            button.clicked.connect(lambda _=False, value=value: setattr(looking.choices, name, value))
            button.clicked.connect(self._follow)
            explain(button, tooltip)
            layout.addWidget(button)
        looking.changed.connect(self._follow)
        looking.session.theme_changed.connect(self._restyle)
        self._follow()
        self._restyle()

    def show_choice(self, in_force: bool) -> None:
        """No button is down while the choice has no effect."""
        self._in_force = in_force
        self._follow()

    def _follow(self) -> None:
        for value, button in self.buttons.items():
            button.setChecked(self._in_force and value == getattr(self._looking.choices, self._name))

    def _restyle(self) -> None:
        self.setStyleSheet(
            "QPushButton { padding: 3px 8px; min-width: 16px; border-radius: 2px; }"
            f"QPushButton:checked:enabled {{ background: {palette_of(self._looking.viewer).accent}; }}"
        )
