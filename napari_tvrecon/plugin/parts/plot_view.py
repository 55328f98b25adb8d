"""The frame of a plot that can be saved."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from qtpy.QtCore import QSize
from qtpy.QtWidgets import QFileDialog, QSizePolicy, QWidget

from ...scan.io.atomic import atomic_write
from ...scan.io.table import write_csv
from ..model.activity import Activity
from ..model.bench import Bench
from .choices import Dropdown, Titles
from .panel import WIDTH, button, column, explain, row, watch
from .picture import save_picture
from .plots import Canvas, Plot, pg
from .theme import palette_of

_FORMATS = {"Plot (*.png)": ".png", "Plot as a drawing (*.svg)": ".svg", "Numbers (*.csv)": ".csv"}
_SAVED_SIZE = QSize(600, 400)  # at least


class PlotView(QWidget):
    """A choice of quantities over one plot. Subclasses define `draw` and `numbers`.

    Nothing is drawn while it is out of sight.
    """

    def __init__(self, bench: Bench, quantities: Titles, activity: Activity) -> None:
        """`activity` tells of a save."""
        super().__init__()
        self.bench, self.session, self._activity = bench, bench.session, activity
        self._stale = True
        self.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Expanding)
        self.canvas = Canvas(self.session)
        self.canvas.ci.setContentsMargins(0, 2, 4, 0)
        self.canvas.setMinimumHeight(120)
        self.canvas.setStyleSheet("padding: 0")
        self.quantity = Dropdown(quantities)
        explain(self.quantity, "What the plot shows. Drag or scroll in it to zoom.")
        self.save_button = button("Save…", "Save the plot as PNG or SVG, or its numbers as CSV.", self._ask)
        self.head = row(self.quantity, self.save_button, stretch=(1, 0))
        self.plot = Plot()
        self.canvas.addItem(self.plot)
        self.note = pg.LabelItem(parent=self.plot.vb)
        self.note.anchor((0.5, 0.5), (0.5, 0.5))
        self.quantity.changed.connect(self._on_quantity)

    def assemble(self, controls: QWidget, *below: QWidget) -> None:
        """Call at the end of `__init__`."""
        column(controls, self.canvas, *below, stretch=(0, 1), within=self)
        self.session.current_changed.connect(self.refresh)
        watch(self.restyle, self.session.theme_changed)

    def restyle(self) -> None:
        self.plot.restyle(palette_of(self.session.viewer))
        self.canvas.setBackground(self.plot.colors.background)
        self.refresh()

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

    def draw(self) -> None:
        raise NotImplementedError

    def numbers(self) -> tuple[Sequence[str], Iterable[Iterable[object]]]:
        """The header and rows of the CSV file."""
        raise NotImplementedError

    def show_note(self, text: str) -> None:
        """Words in place of the axes; or the axes again, if there are none."""
        self.note.setVisible(bool(text))
        if text:
            self.note.setText(f"<center>{text}</center>", color=self.plot.colors.quiet)
        for side in ("left", "bottom"):
            if self.plot.getAxis(side).isVisible() == bool(text):
                self.plot.showAxis(side, not text)

    def save(self, path: Path, *, overwrite: bool = False) -> None:
        with atomic_write(path, overwrite=overwrite) as temporary:
            if path.suffix.lower() == ".csv":
                write_csv(temporary, *self.numbers())
            else:
                self._save_enlarged(temporary)
        if not self._activity.busy:
            self._activity.say(f"Saved {path.name}.")

    def _save_enlarged(self, path: Path) -> None:
        docked = self.canvas.size()
        self.canvas.resize(docked.expandedTo(_SAVED_SIZE))
        try:
            self.canvas.grab()  # lays the plot out anew
            save_picture(self.canvas, path)
        finally:
            self.canvas.resize(docked)

    def _ask(self) -> None:
        formats = list(_FORMATS)[0 if self.canvas.isVisible() else -1 :]
        name, chosen = QFileDialog.getSaveFileName(self, "Save", "", ";;".join(formats))
        if name:
            # The dialog has asked about replacing only the name that it returned.
            is_whole = Path(name).suffix.lower() in (_FORMATS[entry] for entry in formats)
            with self._activity.reporting():
                self.save(Path(name if is_whole else name + _FORMATS[chosen]), overwrite=is_whole)

    def _on_quantity(self) -> None:
        self.plot.enableAutoRange()
        self.refresh()
