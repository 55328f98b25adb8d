"""A row of flat buttons of which one is on."""

from collections.abc import Callable, Mapping

from qtpy.QtCore import Qt
from qtpy.QtWidgets import QButtonGroup, QHBoxLayout, QSizePolicy, QToolButton, QWidget

from .panel import explain, paragraph


class Switch(QWidget):
    """`entries` holds a title and a tooltip under each name. `style` is a name in the style sheet."""

    def __init__(
        self,
        entries: Mapping[str, tuple[str, str]],
        pick: Callable[[str], object],
        style: str,
        between: str = "",
    ) -> None:
        super().__init__()
        self.buttons: dict[str, QToolButton] = {}
        group, layout = QButtonGroup(self), QHBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(0 if between else 2)
        for name, (title, tooltip) in entries.items():
            if between and self.buttons:
                layout.addWidget(paragraph(between, "between"))
            entry = self.buttons[name] = QToolButton()
            entry.setObjectName(style)
            entry.setText(title)
            entry.setCheckable(True)
            entry.setCursor(Qt.CursorShape.PointingHandCursor)
            entry.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Fixed)
            entry.clicked.connect(lambda _=False, name=name: pick(name))
            explain(entry, tooltip)
            group.addButton(entry)
            layout.addWidget(entry)
