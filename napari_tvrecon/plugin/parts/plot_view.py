"""The frame of a plot that can be saved."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from qtpy.QtCore import QSize
from qtpy.QtWidgets import QSizePolicy, QWidget

from ...scan.io.atomic import atomic_write
from ...scan.io.table import write_csv
from ..model.activity import Activity
from ..model.bench import Bench
from .choices import Dropdown, Titles
from .panel import WIDTH, button, explain, row, watch
from .picture import ask_to_save, save_picture
from .plots import Canvas, Chart, pg

Numbers = tuple[Sequence[str], Iterable[Iterable[object]]]  # the header and the rows of a CSV file

_FORMATS = ["Plot (*.png)", "Plot as a drawing (*.svg)", "Numbers (*.csv)"]
_SAVED_SIZE = QSize(600, 400)  # at least
ROOMY = 120  # a height in pixels, under which the title of the x axis would crowd out the curves


class PlotView(QWidget):
    """A choice of quantities in `head`, and one plot in `canvas`, which subclasses lay out.

    Nothing is drawn while it is out of sight. `activity` tells of a save.
    """

    def __init__(self, bench: Bench, quantities: Titles, activity: Activity) -> None:
        super().__init__()
        self.bench, self.session, self._activity = bench, bench.session, activity
        self.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Expanding)
        self.canvas, self.quantity = Canvas(self.session), Dropdown(quantities)
        self.canvas.setMinimumHeight(ROOMY)
        explain(self.quantity, "What the plot shows. Drag or scroll in it to zoom.")
        about = "Save the plot as PNG or SVG, or its numbers as CSV."
        self.save_button = button("Save…", about, activity.guarded(self._ask))
        self.head, self.plot = row(self.quantity, self.save_button, stretch=(1, 0)), self.canvas.plot
        self.note = pg.LabelItem(parent=self.plot.vb)
        self.note.anchor((0.5, 0.5), (0.5, 0.5))
        self.quantity.changed.connect(lambda: self.plot.enableAutoRange())
        self.quantity.changed.connect(self.refresh)
        watch(self.refresh, self.session.current_changed, self.session.theme_changed)

    def chart(self) -> Chart | str:
        """What to draw, or the words that stand in its place."""
        raise NotImplementedError

    def numbers(self) -> Numbers:
        raise NotImplementedError

    def resizeEvent(self, event: Any) -> None:
        self.refresh()

    def refresh(self) -> None:
        # A dock behind another tab counts as visible, but lies outside the window.
        self._stale = self.visibleRegion().isEmpty()
        if not self._stale:
            self.draw()

    def draw(self) -> None:
        chart = self.chart()
        words = chart if isinstance(chart, str) else ""
        chart = Chart() if isinstance(chart, str) else chart
        self.plot.draw(
            chart._replace(x_label="") if self.canvas.height() < ROOMY else chart, self.canvas.colors
        )
        self.save_button.setEnabled(not words)
        self.note.setVisible(bool(words))
        if words:
            self.note.setText(f"<center>{words}</center>", color=self.canvas.colors.quiet)
        for side in ("left", "bottom"):
            if self.plot.getAxis(side).isVisible() == bool(words):
                self.plot.showAxis(side, not words)

    def paintEvent(self, event: Any) -> None:
        if self._stale:
            self.refresh()

    def sizeHint(self) -> QSize:
        return QSize(WIDTH, 150)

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
            self.draw()
            self.canvas.grab()  # lays the plot out anew
            save_picture(self.canvas, path)
        finally:
            self.canvas.resize(docked)
            self.refresh()

    def _ask(self) -> None:
        ask_to_save(self, _FORMATS[0 if self.canvas.isVisible() else -1 :], self.save)
