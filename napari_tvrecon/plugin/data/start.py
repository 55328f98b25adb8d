"""The first page: ways to get data."""

from functools import partial
from pathlib import Path

from qtpy.QtCore import Qt
from qtpy.QtWidgets import QFileDialog, QMenu, QPushButton

from ...scan.io import Source
from ..model import folders
from ..model.bench import Bench
from ..model.opening.recent import path_of
from ..parts.dialogs import SCANS_AND_RUNS
from ..parts.image_fields import MATRIX_FILES
from ..parts.panel import WIDTH, Panel, button, column, explain, paragraph, row, watch

_MATRIX_DATA = "Data (*.mat *.npy *.mtx *.tif *.tiff *.mrc)"


class StartPage(Panel):
    def __init__(self, bench: Bench) -> None:
        super().__init__(bench, bench.opening.activity)
        self._opening = bench.opening
        self.open_button = button(
            "Open a scan…",
            "A scan file, a scanner's parameter file, some frames, or a saved run.",
            self.activity.guarded(self._ask_files),
            "main",
        )
        self.folder_button = button(
            "Open a folder…", "A folder with one image for each view.", self._ask_folder, "large"
        )
        self.phantom_button = button(
            "Try the phantom", "Simulate 24 noisy views of a test object.", self._opening.try_phantom, "large"
        )
        self.links: list[QPushButton] = []  # to recent files
        self._recent, self._recent_heading = column(spacing=0), paragraph("Recent", "heading")
        content = column(
            paragraph("Start with a scan", "title"),
            row(self.open_button, self.folder_button),
            paragraph("Or drop its file or folder on the window.", "quiet"),
            paragraph("No scan at hand?", "heading"),
            paragraph("Watch a volume form from 24 noisy views.", "quiet"),
            self.phantom_button,
            self._recent_heading,
            self._recent,
            spacing=8,
        )
        content.layout().setContentsMargins(0, 18, 0, 0)
        content.layout().addStretch()
        self.form.add_wide(content)
        self.add_footer(self._other_ways())
        watch(self._list_recent, self._opening.recent.changed)

    def _other_ways(self) -> QPushButton:
        more = QPushButton("Other data")
        explain(more, "Images to denoise or deblur, a matrix, and runs that the window has kept.")
        menu = QMenu(more)
        menu.addAction("Denoise or deblur the selected layer", self.activity.guarded(self._take_selected))
        menu.addAction("Open a matrix and its data…", self._ask_matrix)
        self.kept = QMenu("Reopen a long or unfinished run", menu)
        menu.addMenu(self.kept)
        menu.aboutToShow.connect(self._list_kept)
        more.setMenu(menu)
        return more

    def _list_recent(self) -> None:
        while self.links:
            self.links[-1].hide()
            self.links.pop().deleteLater()
        sources = self._opening.recent.sources
        self._recent_heading.setVisible(bool(sources))
        for source in sources:
            path = path_of(source)
            name = f"{path.parent.name}/{path.name}"
            name = self.fontMetrics().elidedText(name, Qt.TextElideMode.ElideLeft, WIDTH - 60)
            link = button(name.replace("&", "&&"), str(path), partial(self._opening.open, source), "link")
            link.setCursor(Qt.CursorShape.PointingHandCursor)
            self.links.append(link)
            self._recent.layout().addWidget(link)

    def _list_kept(self) -> None:
        self.kept.clear()
        for path in folders.kept_runs():
            self.kept.addAction(path.stem, partial(self._opening.open, Source(str(path))))
        self.kept.setEnabled(not self.kept.isEmpty())

    def _last_folder(self) -> str:
        sources = self._opening.recent.sources
        return str(path_of(sources[0]).parent) if sources else ""

    def _ask_files(self) -> None:
        paths, _ = QFileDialog.getOpenFileNames(self, "Open a scan", self._last_folder(), SCANS_AND_RUNS)
        if paths:
            self._opening.open(Source(paths[0] if len(paths) == 1 else tuple(paths)))

    def _ask_folder(self) -> None:
        if path := QFileDialog.getExistingDirectory(self, "Open a folder of frames", self._last_folder()):
            self._opening.open(Source(path))

    def _ask_matrix(self) -> None:
        matrix, _ = QFileDialog.getOpenFileName(self, "Open the matrix", "", MATRIX_FILES)
        if matrix and (data := QFileDialog.getOpenFileName(self, "Open its data", matrix, _MATRIX_DATA)[0]):
            self._opening.open_matrix(Path(matrix), Path(data))

    def _take_selected(self) -> None:
        self.bench.data.choose_selected()
        self.bench.place.value = "Reconstruct"
