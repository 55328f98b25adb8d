"""The frame that Sweep and Compare share."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from napari import Viewer
from qtpy.QtCore import QSize, Qt
from qtpy.QtWidgets import QFileDialog, QLabel, QSizePolicy, QTabBar

from ...io.atomic import atomic_write
from ...io.table import write_csv
from ..docks import find_widget, open_widget
from ..parts.panel import button, row
from ..parts.plots import Plot, pg
from ..parts.run_view import RunView
from ..tasks import notify
from .picture import save_picture

_FORMATS = {"Plot (*.png)": ".png", "Plot as a drawing (*.svg)": ".svg", "Numbers (*.csv)": ".csv"}
_SAVED_SIZE = QSize(600, 400)  # at least


class TuningView(RunView):
    """Tabs over one plot that can be saved, and a status line. Subclasses also define `numbers`."""

    def __init__(self, napari_viewer: Viewer, tabs: Mapping[str, tuple[str, str]]) -> None:
        """`tabs` holds a title and a tooltip under each name."""
        super().__init__(napari_viewer)
        self._names = list(tabs)
        self.tabs = QTabBar()
        self.tabs.setDrawBase(False)
        self.tabs.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self.tabs.setStyleSheet("QTabBar::tab { padding: 3px; }")
        for title, tooltip in tabs.values():
            self.tabs.setTabToolTip(self.tabs.addTab(title), f"<p>{tooltip}</p>")
        self.save_button = button("Save…", "Save the plot as PNG or SVG, or its numbers as CSV.", self._ask)
        self.tab_row = row(self.tabs, self.save_button, stretch=(1, 0))
        self.plot = Plot()
        self.canvas.addItem(self.plot)
        self.note = pg.LabelItem(parent=self.plot.vb)
        self.note.anchor((0.5, 0.5), (0.5, 0.5))
        self.status = QLabel()
        self.status.setTextFormat(Qt.TextFormat.PlainText)
        self.status.setWordWrap(True)
        self.status.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        self.tabs.currentChanged.connect(self._on_tab)

    @property
    def tab(self) -> str:
        return self._names[self.tabs.currentIndex()]

    @tab.setter
    def tab(self, name: str) -> None:
        self.tabs.setCurrentIndex(self._names.index(name))

    @property
    def panel(self) -> Any:
        """The Reconstruct widget, whose data and settings apply here."""
        return find_widget(self.viewer, "Reconstruct") or open_widget(self.viewer, "Reconstruct")

    def numbers(self) -> tuple[Sequence[str], Iterable[Iterable[object]]]:
        """The header and rows of the CSV file."""
        raise NotImplementedError

    def show_note(self, text: str) -> None:
        """Words in place of the axes; or the axes again, if there are none."""
        self.note.setVisible(bool(text))
        if text:
            self.note.setText(text, color=self.colors.text)
        for side in ("left", "bottom"):
            if self.plot.getAxis(side).isVisible() == bool(text):
                self.plot.showAxis(side, not text)

    def save(self, path: Path, *, overwrite: bool = False) -> None:
        with atomic_write(path, overwrite=overwrite) as temporary:
            if path.suffix.lower() == ".csv":
                write_csv(temporary, *self.numbers())
            else:
                self._save_enlarged(temporary)
        self.status.setText(f"Saved {path.name}.")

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
        if not name:
            return
        # The dialog has asked about replacing only the name that it returned.
        is_whole = Path(name).suffix.lower() in (_FORMATS[entry] for entry in formats)
        try:
            self.save(Path(name if is_whole else name + _FORMATS[chosen]), overwrite=is_whole)
        except ValueError as error:
            self.status.setText(str(error))
            notify(error)

    def _on_tab(self) -> None:
        self.plot.enableAutoRange()
        self.refresh()
