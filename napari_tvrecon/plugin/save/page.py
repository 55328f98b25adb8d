"""The Save page."""

from functools import partial
from pathlib import Path

from qtpy.QtWidgets import QApplication, QFileDialog

from ...job.saving import run_file
from ...scan.io.volumes import SUFFIXES
from ..model.bench import Bench
from ..parts.panel import Panel, button, paragraph, row, watch

_VOLUMES = "TIFF for Fiji (*.tif);;MRC (*.mrc);;NumPy (*.npy)"


class SavePage(Panel):
    def __init__(self, bench: Bench) -> None:
        super().__init__(bench, bench.saving.activity)
        self._saving = bench.saving
        export = self.activity.guarded(partial(self._ask, "Export the volume", _VOLUMES))
        save = self.activity.guarded(partial(self._ask, "Save the run", "Run file (*.tvrun)"))
        self.export_button = button("Export volume…", "Write the volume with its voxel size.", export)
        self.save_button = button(
            "Save run…", "Write the data, the settings, the volume and the curves.", save
        )
        self.python_button, self.command_button = (
            button(
                f"Copy as {what}",
                "Put text that repeats this run on the clipboard.",
                self.activity.guarded(copy),
            )
            for what, copy in (("Python", partial(self._copy, True)), ("command", partial(self._copy, False)))
        )
        self.subject = paragraph()
        self.form.add_wide(self.subject)
        for heading, text, buttons in (
            ("The volume", "As TIFF, MRC or NumPy, for other programs.", [self.export_button]),
            ("The whole run", "One file that reopens here, to carry on.", [self.save_button]),
            (
                "The recipe",
                "To repeat the run without the window.",
                [self.python_button, self.command_button],
            ),
        ):
            self.form.add_wide(paragraph(heading, "heading"), paragraph(text, "quiet"), row(*buttons))
        self.form.add_wide(self.status)  # right below the buttons
        watch(self._update, bench.solving.changed, bench.place.changed, self.activity.changed)

    def _update(self) -> None:
        self.subject.setText(self._saving.subject)
        for entry in (self.export_button, self.save_button):
            entry.setEnabled(self._saving.has_result and not self.activity.busy)
        for entry in (self.python_button, self.command_button):
            entry.setEnabled(self.bench.data.source is not None and not self.activity.busy)

    def _copy(self, python: bool) -> None:
        clipboard = QApplication.clipboard()
        assert clipboard is not None
        self._saving.copy(clipboard.setText, python=python)

    def _ask(self, title: str, formats: str) -> None:
        name, chosen = QFileDialog.getSaveFileName(self, title, str(self._saving.proposal), formats)
        if name:
            # The dialog has asked about replacing the name as it was typed, but not one with a suffix added.
            is_complete = Path(name).suffix.lower() in (*run_file.SUFFIXES, *SUFFIXES)
            path = Path(name if is_complete else name + chosen.split("*")[1].rstrip(")"))
            self._saving.save(path, overwrite=is_complete)
