"""The frame of a widget that pictures the current run."""

from typing import Any

from qtpy.QtCore import QSize
from qtpy.QtWidgets import QSizePolicy, QVBoxLayout, QWidget

from ..model.bench import Bench
from .panel import WIDTH
from .plots import Canvas
from .theme import Palette, palette_of


class RunView(QWidget):
    """A row of controls over a pyqtgraph canvas. Subclasses define `draw` and `restyle`.

    Nothing is drawn while it is out of sight.
    """

    def __init__(self, bench: Bench) -> None:
        super().__init__()
        self.bench, self.session = bench, bench.session
        self.viewer = self.session.viewer
        self.canvas = Canvas(self.session)
        self.canvas.ci.setContentsMargins(0, 2, 4, 0)
        self.canvas.setMinimumHeight(120)
        self.canvas.setStyleSheet("padding: 0")
        self._stale = True
        self.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Expanding)

    def assemble(self, controls: QWidget, *below: QWidget) -> None:
        """Call at the end of `__init__`."""
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(4)
        layout.addWidget(controls)
        layout.addWidget(self.canvas, 1)
        for widget in below:
            layout.addWidget(widget)
        self.session.current_changed.connect(self.refresh)
        self.session.theme_changed.connect(self._apply_theme)
        self._apply_theme()

    def draw(self) -> None:
        raise NotImplementedError

    def restyle(self, colors: Palette) -> None:
        raise NotImplementedError

    def refresh(self) -> None:
        # A dock behind another tab counts as visible, but lies outside the window.
        self._stale = self.visibleRegion().isEmpty()
        if not self._stale:
            self.draw()

    def paintEvent(self, event: Any) -> None:
        if self._stale:
            self.refresh()

    def sizeHint(self) -> QSize:
        return QSize(WIDTH, 150)

    def _apply_theme(self) -> None:
        self.colors = palette_of(self.viewer)
        self.canvas.setBackground(self.colors.background)
        self.restyle(self.colors)
        self.refresh()
