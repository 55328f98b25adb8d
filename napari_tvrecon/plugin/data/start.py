"""The first page: ways to get data."""

from functools import partial
from pathlib import Path

from qtpy.QtCore import Qt
from qtpy.QtWidgets import QFileDialog, QMenu, QPushButton, QVBoxLayout, QWidget

from ...scan.io import Source
from ..model import folders
from ..model.bench import Bench
from ..model.opening.recent import path_of
from ..parts.dialogs import SCANS_AND_RUNS
from ..parts.image_fields import MATRIX_FILES
from ..parts.panel import WIDTH, Panel, button, explain, paragraph, row

_MATRIX_DATA = "Data (*.mat *.npy *.mtx *.tif *.tiff *.mrc)"


class StartPage(Panel):
    def __init__(self, bench: Bench) -> None:
        super().__init__(bench, bench.opening.activity)
        self._opening = bench.opening
        self.open_button = self.main_button(
            "Open a scan…",
            "A scan file, a scanner's parameter file, some frames, or a saved run.",
            self._ask_files,
        )
        self.folder_button = button(
            "Open a folder…", "A folder with one image for each view.", self._ask_folder
        )
        self.phantom_button = button(
            "Try the phantom", "Simulate 24 noisy views of a test object.", self._opening.try_phantom
        )
        for large in (self.folder_button, self.phantom_button):
            large.setObjectName("large")
        self.links: list[QPushButton] = []  # to recent files
        self._recent = QVBoxLayout()
        self._recent.setSpacing(0)
        self._recent_heading = paragraph("Recent", "heading")

        content = QWidget()
        layout = QVBoxLayout(content)
        layout.setContentsMargins(0, 18, 0, 0)
        layout.setSpacing(8)
        layout.addWidget(paragraph("Start with a scan", "title"))
        layout.addWidget(row(self.open_button, self.folder_button))
        layout.addWidget(paragraph("Or drop its file or folder on the window.", "quiet"))
        layout.addWidget(paragraph("No scan at hand?", "heading"))
        layout.addWidget(paragraph("Watch a volume form from 24 noisy views.", "quiet"))
        layout.addWidget(self.phantom_button)
        layout.addWidget(self._recent_heading)
        layout.addLayout(self._recent)
        layout.addStretch()
        self.form.add_wide(content)
        self.more = self._other_ways()
        self.footer.addWidget(self.more)
        self._opening.recent.changed.connect(self._list_recent)
        self._list_recent()

    def _other_ways(self) -> QPushButton:
        more = QPushButton("Other data")
        explain(more, "Images to denoise or deblur, a matrix, and runs that the window has kept.")
        menu = QMenu(more)
        menu.addAction("Denoise or deblur the selected layer", self.action(self._take_selected))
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
            link = button(name.replace("&", "&&"), str(path), partial(self._opening.open, source))
            link.setObjectName("link")
            link.setCursor(Qt.CursorShape.PointingHandCursor)
            self.links.append(link)
            self._recent.addWidget(link)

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
