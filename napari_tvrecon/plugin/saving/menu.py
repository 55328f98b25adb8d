"""The menu beside the Reconstruct dock's data."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from qtpy.QtGui import QAction
from qtpy.QtWidgets import QApplication, QFileDialog, QMenu, QPushButton

from ...io.volumes import SUFFIXES, save_volume
from ...saving import SavedRun, run_file, save_run
from ..docks import PLUGIN
from ..parts.panel import explain
from . import folders
from .copying import text_of
from .writer import inputs_in_use

if TYPE_CHECKING:
    from ..widgets.reconstruct import ReconstructWidget

_VOLUMES = "TIFF for Fiji (*.tif);;MRC (*.mrc);;NumPy (*.npy)"


class SaveMenu(QPushButton):
    def __init__(self, panel: "ReconstructWidget") -> None:
        super().__init__("File")
        self._panel = panel
        explain(self, "Save the run or its volume, copy it as a script or a command, or open other data.")
        menu = QMenu(self)
        self._need_volume = [
            self._add(menu, "Save run…", partial(self._ask, "Save the run", "Run file (*.tvrun)")),
            self._add(menu, "Export volume…", partial(self._ask, "Export the volume", _VOLUMES)),
        ]
        menu.addSeparator()
        self._add(menu, "Copy as Python", partial(self.copy, python=True))
        self._add(menu, "Copy as command", partial(self.copy, python=False))
        menu.addSeparator()
        self.kept = QMenu("Reopen a long or unfinished run", menu)
        menu.addMenu(self.kept)
        self._add(menu, "Denoise or deblur the selected layer", panel.images.choose_selected)
        self._add(menu, "Open a matrix and its data…", panel.images.ask_for_matrix)
        menu.aboutToShow.connect(self._refresh)
        self.setMenu(menu)
        self.setFixedWidth(62)

    def save(self, path: Path, *, overwrite: bool = False) -> None:
        """Write the run, or its volume, as the name asks."""
        run, inputs = self._panel.run, inputs_in_use(self._panel.viewer)
        if run is None or run.frame is None:
            raise ValueError("There is no result to save yet. Press Reconstruct first.")
        state = run.frame.state

        def write() -> None:
            saved = run.snapshot(state)
            if path.suffix.lower() in run_file.SUFFIXES:
                save_run(path, saved, overwrite=overwrite, inputs=inputs)
            else:
                sides, unit = saved.measurement.voxel_size, saved.measurement.unit
                save_volume(
                    path, state.volume, voxel_size=sides, unit=unit, overwrite=overwrite, inputs=inputs
                )

        self._panel.work("Saving…", write, lambda _: self._panel.status.setText(f"Saved {path.name}."), self)

    def copy(self, *, python: bool) -> None:
        """Copy the latest run on the chosen data, or else what Reconstruct would do."""
        panel = self._panel
        source, settings, name = panel.chosen_source(), panel.fields.value, panel.data.currentText()
        run = panel.run
        frame = run.frame if run else None
        if frame is not None and panel.sliced_run is not None:
            settings = replace(settings, alpha=frame.leg.settings.alpha, tau=frame.leg.settings.tau)
            frame = None

        def compose() -> tuple[str, str]:
            if run is not None and frame is not None:
                saved = run.snapshot(frame.state)
            else:
                saved = SavedRun(source.load(), settings, name, recipe=source.recipe, inputs=source.inputs)
            return text_of(saved, python=python, from_files=source.is_from_recipe)

        def deliver(outcome: tuple[str, str]) -> None:
            clipboard = QApplication.clipboard()
            assert clipboard is not None
            clipboard.setText(outcome[0])
            panel.status.setText(outcome[1])

        panel.work("Copying…", compose, deliver, self)

    def _add(self, menu: QMenu, text: str, action: Callable[[], object]) -> QAction:
        def act() -> None:
            with self._panel.reporting():
                action()

        entry = QAction(text, menu)
        entry.triggered.connect(lambda: act())
        menu.addAction(entry)
        return entry

    def _refresh(self) -> None:
        run = self._panel.run
        for entry in self._need_volume:
            entry.setEnabled(run is not None and run.frame is not None)
        self.kept.clear()
        for path in folders.kept_runs():
            self._add(self.kept, path.stem, partial(self._panel.viewer.open, path, plugin=PLUGIN))
        self.kept.setEnabled(not self.kept.isEmpty())

    def _ask(self, title: str, formats: str) -> None:
        name, chosen = QFileDialog.getSaveFileName(self, title, "", formats)
        if name:
            # The dialog has asked about replacing the name as it was typed, but not one with a suffix added.
            is_complete = Path(name).suffix.lower() in (*run_file.SUFFIXES, *SUFFIXES)
            self.save(
                Path(name if is_complete else name + chosen.split("*")[1].rstrip(")")), overwrite=is_complete
            )
