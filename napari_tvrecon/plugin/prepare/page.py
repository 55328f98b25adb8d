"""The Prepare page."""

from qtpy.QtCore import Qt
from superqt import QLabeledSlider
from superqt.utils import signals_blocked

from ...common.notes import Note
from ..model.bench import Bench
from ..parts.checklist import Checklist
from ..parts.panel import Panel, StatusLine, button, row, watch
from .fields import PrepareFields
from .files_button import FilesButton
from .shifts import ShiftsPlot

_ALL_WELL = Note("The checks found nothing wrong.", "mended")
_WELL_SO_FAR = Note("The checks found nothing wrong in a sample of the scan.", "mended")


class PreparePage(Panel):
    def __init__(self, bench: Bench) -> None:
        super().__init__(bench, bench.preparing.activity)
        preparing = self._preparing = bench.preparing
        self.fields = PrepareFields(self.form, preparing.settings)
        self.preview_row = self.form.add(
            "Preview row",
            QLabeledSlider(Qt.Orientation.Horizontal),
            "The detector row whose slice the preview shows.",
        )
        self.align_button = button(
            "Align", self.fields.declared["align"].sentence, self.activity.guarded(self._align)
        )
        self.refine_button = button(
            "Refine", self.fields.declared["refine"].sentence, self.activity.guarded(self._refine)
        )
        self.fbp_button = button(
            "FBP",
            "Add the plain FBP (FDK for a cone) as a layer.",
            self.activity.guarded(preparing.back_project),
        )
        self.files_button = FilesButton(bench)
        self.form.add_wide(row(self.align_button, self.refine_button, self.fbp_button, self.files_button))
        self.fields.add_folds(self.form)
        self.shifts, self.checklist = ShiftsPlot(bench), Checklist(bench)
        self.form.add_wide(self.shifts, self.checklist)
        for fold in self.fields.folds.values():
            fold.toggled.connect(self._on_fold)
        self.add_footer(StatusLine(bench.opening.activity))

        self.preview_row.valueChanged.connect(lambda index: setattr(preparing.row, "value", index))
        preparing.settings.changed.connect(self._name_buttons)
        bench.pointed.connect(self._point_at)
        watch(self._update, preparing.changed)

    def _on_fold(self) -> None:
        self.checklist.make_room(any(fold.isChecked() for fold in self.fields.folds.values()))

    def _align(self) -> None:
        if self._preparing.settings["align"]:
            self._preparing.settings.set(align=False, shifts=None)
        else:
            self._preparing.align()

    def _refine(self) -> None:
        if self._preparing.settings["refine"]:
            self._preparing.settings.set(refine=False)
        else:
            self._preparing.refine()

    def _name_buttons(self) -> None:
        self.refine_button.setText("Unrefine" if self._preparing.settings["refine"] else "Refine")
        self.align_button.setText("Unalign" if self._preparing.settings["align"] else "Align")

    def _point_at(self, setting: str) -> None:
        buttons = {"align": self.align_button, "shifts": self.align_button, "refine": self.refine_button}
        buttons[setting].setFocus() if setting in buttons else self.fields.point_at(setting)

    def _update(self) -> None:
        preparing, shown = self._preparing, self._preparing.shown
        self.form.setEnabled(preparing.is_possible)
        self.fields.show_detected(preparing.plan)
        is_clean = shown is not None and all(
            getattr(note, "level", "info") == "info" for note in preparing.notes
        )
        source = preparing.source
        verdict = _ALL_WELL if source is not None and source.prepared is not None else _WELL_SO_FAR
        self.checklist.show_notes([*preparing.notes, *[verdict] * is_clean])
        has_angles = source is not None and source.scan.angles is not None
        unstated = f"auto {shown.plan.settings.angles}" if shown else "such as 0:180"
        is_open = preparing.settings["angles"] is None
        self.fields.angles.setPlaceholderText(
            "from the file" if has_angles else unstated if is_open else "auto"
        )
        self.shifts.show_shifts((shown and shown.plan.settings.shifts) or ())
        self._name_buttons()
        self.preview_row.setEnabled(shown is not None)
        if shown is not None:
            (first, stop), slider = shown.plan.settings.rows or (0, 1), self.preview_row
            with signals_blocked(slider):
                slider.setRange(first, (stop or 1) - 1)
                slider.setValue(shown.row if preparing.row.value is None else preparing.row.value)
