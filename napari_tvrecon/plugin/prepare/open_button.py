"""The menu that opens a scan, or the current one again with other flats, darks or arrays."""

from dataclasses import asdict, replace
from functools import partial
from typing import Any

from qtpy.QtWidgets import QFileDialog, QMenu, QPushButton

from ...io import Source, UnknownLayoutError, read_scan
from ...io.reading import SUFFIXES, list_arrays
from ..layers import LayerData, add_layer
from ..parts.choices import LayerChoice
from ..parts.panel import Panel, explain
from .array_picker import ArrayPicker
from .scan_layers import scan_layer, scan_source_of

Shapes = dict[str, tuple[int, ...]]

_FILTER = "Scans ({});;All files (*)".format(
    " ".join(f"*{end}" for ends in SUFFIXES.values() for end in ends)
)


class OpenButton(QPushButton):
    def __init__(self, panel: Panel, scan: LayerChoice) -> None:
        super().__init__("Open…")
        explain(self, "Open a scan of any format, or give this one its flats and darks.")
        self._panel, self._scan = panel, scan
        self.picker: ArrayPicker | None = None
        menu = QMenu(self)
        menu.addAction("Scan file or frames…", self._open_files)
        menu.addAction("Scan folder…", self._open_folder)
        menu.addSeparator()
        self._for_files: list[Any] = [
            menu.addAction(f"{kind.capitalize()} from a {place}…", partial(self._add, kind, place))
            for kind in ("flats", "darks")
            for place in ("file", "folder")
        ]
        self._for_files.append(menu.addAction("Pick the arrays…", self._pick_again))
        menu.aboutToShow.connect(self._enable)
        self.setMenu(menu)

    def open(self, source: Source, *, again: bool = False) -> None:
        """Read a scan in the background. With `again` it takes the place and settings of the current one."""
        viewer, old = self._panel.viewer, self._scan.value if again else None
        current = scan_source_of(old)

        def read() -> LayerData | Shapes:
            try:
                return scan_layer(read_scan(**asdict(source)), current.preparation if current else None)
            except UnknownLayoutError as error:
                return error.arrays

        def show(outcome: LayerData | Shapes) -> None:
            if isinstance(outcome, dict):
                self._pick(source, outcome, again=again)
                return
            if old is not None and old in viewer.layers:
                viewer.layers.remove(old)
            self._scan.value = add_layer(viewer, outcome)

        self._panel.work("Opening…", read, show, self)

    @property
    def _source(self) -> Source | None:
        current = scan_source_of(self._scan.value)
        return current.scan.source if current else None

    def _enable(self) -> None:
        for action in self._for_files:
            action.setEnabled(self._source is not None)

    def _open_files(self) -> None:
        paths, _ = QFileDialog.getOpenFileNames(self, "Open a scan", filter=_FILTER)
        if paths:
            self.open(Source(paths[0] if len(paths) == 1 else tuple(paths)))

    def _open_folder(self) -> None:
        if path := QFileDialog.getExistingDirectory(self, "Open a folder of frames"):
            self.open(Source(path))

    def _add(self, kind: str, place: str) -> None:
        if place == "file":
            path, _ = QFileDialog.getOpenFileName(self, f"Open the {kind}", filter=_FILTER)
        else:
            path = QFileDialog.getExistingDirectory(self, f"Open the {kind}")
        if path and self._source is not None:
            self.open(replace(self._source, **{kind: path}), again=True)

    def _pick_again(self) -> None:
        if (source := self._source) is not None:
            pick = partial(self._pick, source, again=True)
            self._panel.work("Opening…", partial(list_arrays, source), pick, self)

    def _pick(self, source: Source, arrays: Shapes, *, again: bool) -> None:
        picker = self.picker = ArrayPicker(self._panel, source, arrays)
        picker.accepted.connect(lambda: self.open(picker.value, again=again))
        picker.open()
