"""The page for many scans."""

from pathlib import Path
from typing import Any, cast

from qtpy.QtWidgets import QCheckBox, QFileDialog, QHeaderView, QLineEdit, QTableWidget, QTableWidgetItem

from ...job.batch import NAME
from ...scan.io.paths import expanded
from ...settings import BY_NAME, ManySettings, ValueSettings
from ..model.bench import Bench
from ..model.saving.queue import Queue
from ..model.tasks import for_window
from ..parts.choices import Dropdown
from ..parts.declared import DeclaredFields
from ..parts.dialogs import SCAN_FILES
from ..parts.fields import unquoted
from ..parts.panel import Fold, Panel, browse_button, button, paragraph, row, watch

_ENDINGS = {
    "/": "Folders of TIFF slices",
    ".tif": "TIFF for Fiji",
    ".nii.gz": "NIfTI",
    ".dcm": "DICOM",
    ".mrc": "MRC",
    ".tvrun": "Run files",
    ".zarr": "OME-Zarr, solved in slabs",
}
_COLUMNS = ("Scan", "Verdict", "α", "Centre")


class QueuePage(Panel):
    def __init__(self, bench: Bench) -> None:
        queue = self.queue = Queue(bench.solving, bench.saving)
        super().__init__(bench, queue.activity)
        self.summary, self.remarks = paragraph(), paragraph(style="quiet")
        self.cells = cast(Any, QTableWidget(0, len(_COLUMNS)))  # Qt's stubs say that headers may be None
        self.cells.setHorizontalHeaderLabels(_COLUMNS)
        self.cells.setEditTriggers(QTableWidget.EditTrigger.NoEditTriggers)
        self.cells.setSelectionBehavior(QTableWidget.SelectionBehavior.SelectRows)
        self.cells.horizontalHeader().setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)
        self.cells.horizontalHeader().setSectionResizeMode(0, QHeaderView.ResizeMode.Stretch)
        self.cells.verticalHeader().hide()
        self.buttons = (
            button("Add a folder…", "A scanner's folder, or one that holds many scans.", self._add_folder),
            button("Add files…", "Files that each hold a scan.", self._add_files),
            button("Remove", "Take the selected scans off the list.", lambda: queue.remove(self._selected)),
        )
        self.form.add_wide(self.summary, self.cells, self.remarks, row(*self.buttons, stretch=(4, 3, 2)))

        self.output, browse = QLineEdit(), browse_button("Choose the folder.", self._browse)
        about = "The folder for the volumes and their table. Scans that are done there are skipped."
        self.form.add("Folder", row(self.output, browse, stretch=(1, 0)), about)
        self.ending = self.form.add("Format", Dropdown(_ENDINGS), "What is written for each scan.")
        self.values = DeclaredFields(bench.saving.values, ValueSettings)
        self.values.add_group(self.form, "Output")
        more, self.replace = Fold("More"), QCheckBox("Start afresh")
        self.form.add_wide(row(more, self.replace), more.form)
        self.many = DeclaredFields(queue.many, ManySettings)
        self.many.add_group(more.form, "Many scans")
        self.run_button = self.add_main_button("Reconstruct all", "One after another, to files.", self.start)

        self.cells.itemSelectionChanged.connect(self._update)
        watch(self._fill, queue.changed)
        watch(self._update, queue.changed, self.activity.changed, bench.place.changed, queue.many.changed)
        watch(self._update, bench.data.changed, bench.solving.settings.changed)

    def start(self) -> None:
        if not (folder := expanded(unquoted(self.output.text()))).is_absolute():
            raise ValueError("Give the folder's full path, or choose it with the button beside it.")
        self.queue.start(str(folder / NAME) + self.ending.value, overwrite=self.replace.isChecked())
        self.replace.setChecked(False)

    @property
    def _selected(self) -> list[str]:
        rows = {index.row() for index in self.cells.selectedIndexes()}
        return [scan for number, scan in enumerate(self.queue.scans) if number in rows]

    def _add_folder(self) -> None:
        if name := QFileDialog.getExistingDirectory(
            self, "Add scans", str(self.bench.saving.proposal.parent)
        ):
            self.queue.add([name])

    def _add_files(self) -> None:
        start = str(self.bench.saving.proposal.parent)
        self.queue.add(QFileDialog.getOpenFileNames(self, "Add scans", start, SCAN_FILES)[0])

    def _browse(self) -> None:
        if name := QFileDialog.getExistingDirectory(self, "Folder for the volumes", self.output.text()):
            self.output.setText(name)

    def _fill(self) -> None:
        scans = self.queue.scans
        self.cells.setRowCount(len(scans))
        for number, (scan, outcome) in enumerate(scans.items()):
            for place, text in enumerate((Path(scan).name, *(outcome.cells[1:] if outcome else ("",) * 3))):
                self.cells.setItem(number, place, QTableWidgetItem(text))
        if scans and not self.output.text():
            self.output.setText(f"{Path(next(iter(scans))).parent}_tv")  # and not among the scans

    def _update(self) -> None:
        outcomes = [self.queue.scans[scan] for scan in self._selected] or self.queue.scans.values()
        remarks = (f"{Path(one.scan).name}: {one.remarks}" for one in outcomes if one and one.remarks)
        self.remarks.setText(for_window(next(remarks, "")))
        self.remarks.setVisible(bool(self.remarks.text()))
        self.summary.setText(self._what_applies())
        for entry in self.buttons:
            entry.setEnabled(not self.activity.busy)
        self.run_button.setEnabled(bool(self.queue.scans) and not self.activity.busy)

    def _what_applies(self) -> str:
        try:
            given = {
                name: value for name, value in self.queue.settings.items() if name not in self.values.declared
            }
        except ValueError as error:
            return for_window(error)
        listed = "; ".join(f"{BY_NAME[name].label} {BY_NAME[name].kind.text(given[name])}" for name in given)
        return f"Each scan gets its own centre and mends, and these settings: {listed or 'the defaults'}."
