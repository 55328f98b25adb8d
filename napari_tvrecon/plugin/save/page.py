"""The Save page."""

from functools import partial
from pathlib import Path

from qtpy.QtWidgets import QApplication, QFileDialog

from ...job.saving import run_file
from ...scan.io.volumes import SUFFIXES
from ...settings import ValueSettings
from ..model.bench import Bench
from ..parts.declared import DeclaredFields
from ..parts.panel import Panel, button, paragraph, row, watch

_SLICES = "A folder of TIFF slices (*)"
_VOLUMES = (
    "TIFF for Fiji (*.tif);;NIfTI (*.nii.gz *.nii);;A folder of DICOM slices (*.dcm);;"
    "MRC (*.mrc);;NumPy (*.npy)"
)


class SavePage(Panel):
    def __init__(self, bench: Bench) -> None:
        super().__init__(bench, bench.saving.activity)
        self._saving = bench.saving
        export = self.activity.guarded(partial(self._ask, "Export the volume", _VOLUMES))
        save = self.activity.guarded(partial(self._ask, "Save the run", "Run file (*.tvrun)"))
        self.export_button = button("Export volume…", "Write the volume with its voxel size.", export)
        self.slices_button = button(
            "Export slices…",
            "Write one TIFF a slice into a folder, as VGSTUDIO, Avizo and Dragonfly take them.",
            self.activity.guarded(partial(self._ask, "Name a folder for the slices", _SLICES)),
        )
        self.save_button = button(
            "Save run…", "Write the data, the settings, the volume and the curves.", save
        )
        self.settings_button = button(
            "Save settings…",
            "Write the settings as a text file, for other scans.",
            self.activity.guarded(self._ask_for_settings),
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
        formats = "As TIFF, a folder of slices, NIfTI, DICOM, MRC or NumPy, for other programs."
        self.form.add_wide(self.subject, paragraph("The volume", "heading"), paragraph(formats, "quiet"))
        self.fields = DeclaredFields(self._saving.values, ValueSettings)
        self.fields.add_group(self.form, "Output")
        self.form.add_wide(row(self.export_button, self.slices_button))
        for heading, text, buttons in (
            (
                "The whole run",
                "One file that reopens here, to carry on; or only its settings.",
                [self.save_button, self.settings_button],
            ),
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
        has_volume = self._saving.has_result or self._saving.slabs is not None
        for entry in (self.export_button, self.slices_button):
            entry.setEnabled(has_volume and not self.activity.busy)
        self.save_button.setEnabled(self._saving.has_result and not self.activity.busy)
        for entry in (self.python_button, self.command_button):
            entry.setEnabled(self.bench.data.source is not None and not self.activity.busy)

    def _copy(self, python: bool) -> None:
        clipboard = QApplication.clipboard()
        assert clipboard is not None
        self._saving.copy(clipboard.setText, python=python)

    def _ask_for_settings(self) -> None:
        proposal = f"{self._saving.proposal}.toml"
        if name := QFileDialog.getSaveFileName(self, "Save the settings", proposal, "Settings (*.toml)")[0]:
            is_whole = name.lower().endswith(".toml")
            self._saving.save_settings(Path(name if is_whole else f"{name}.toml"), overwrite=is_whole)

    def _ask(self, title: str, formats: str) -> None:
        name, chosen = QFileDialog.getSaveFileName(self, title, str(self._saving.proposal), formats)
        if not name:
            return
        # The dialog has asked about replacing a file of the name as it was typed, and about nothing else.
        if chosen != _SLICES and name.lower().endswith((*run_file.SUFFIXES, *SUFFIXES)):
            self._saving.save(name, overwrite=Path(name).is_file())
        else:
            self._saving.save(name + (chosen.split("*")[1].rstrip(" )") or "/"))
