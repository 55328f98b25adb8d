"""The menu that opens the chosen scan again with other flats, darks, arrays or another entry."""

from functools import partial

from qtpy.QtWidgets import QFileDialog, QMenu, QPushButton

from ..model.bench import Bench
from ..parts.dialogs import SCAN_FILES
from ..parts.panel import explain, watch


class FilesButton(QPushButton):
    def __init__(self, bench: Bench) -> None:
        super().__init__("Files")
        explain(self, "Give this scan its flats and darks, or take other parts of its file.")
        self._opening, self._preparing = bench.opening, bench.preparing
        menu = QMenu(self)
        for kind in ("flats", "darks"):
            for place in ("file", "folder"):
                menu.addAction(f"{kind.capitalize()} from a {place}…", partial(self._add, kind, place))
        menu.addAction("Pick the arrays…", self._opening.pick_arrays)
        self.entries = QMenu("Another entry", menu)
        menu.addMenu(self.entries)
        self.setMenu(menu)
        watch(self._update, bench.preparing.changed)

    def _update(self) -> None:
        source = self._preparing.source
        self.setEnabled(self._opening.source is not None)
        self.entries.clear()
        for name in source.scan.entries if source else ():
            self.entries.addAction(name.replace("&", "&&"), partial(self._opening.reopen, entry=name))
        self.entries.setEnabled(not self.entries.isEmpty())

    def _add(self, kind: str, place: str) -> None:
        if place == "file":
            path, _ = QFileDialog.getOpenFileName(self, f"Open the {kind}", filter=SCAN_FILES)
        else:
            path = QFileDialog.getExistingDirectory(self, f"Open the {kind}")
        if path:
            self._opening.reopen(**{kind: path})
