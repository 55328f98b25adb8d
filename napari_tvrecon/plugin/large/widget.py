"""The Slabs dock."""

import re
from pathlib import Path

from napari import Viewer
from qtpy.QtCore import Qt
from qtpy.QtWidgets import QCheckBox, QFileDialog, QLabel, QLineEdit

from ...io.errors import sides
from ...io.paths import expanded
from ...large import SlabInput, SlabSettings
from ...large.layout import parse_bytes
from ...memory import available_bytes, format_bytes
from ..docks import find_widget, open_widget
from ..parts.numbers import NumberField
from ..parts.panel import Fold, Panel, button, explain, row
from ..parts.progress import ProgressBar
from ..prepare.scan_layers import scan_source_of
from ..runs.status import activity
from ..tasks import Latest, for_window
from ..widgets.reconstruct import ReconstructWidget
from .job import SlabJob


class SlabsWidget(Panel):
    """Sends the data of the Reconstruct dock, with that dock's settings, to a file slab by slab."""

    def __init__(self, napari_viewer: Viewer) -> None:
        super().__init__(napari_viewer)
        self.job: SlabJob | None = None
        self._followed: ReconstructWidget | None = None
        self._sizing = Latest(self.session.tasks)
        self.destroyed.connect(self._sizing.cancel)
        self._can_start = False
        self._proposed = ""

        self.need = QLabel()
        self.need.setTextFormat(Qt.TextFormat.PlainText)
        self.need.setWordWrap(True)
        self.form.add_wide(self.need)
        self.tune_button = button(
            "Tune on a few slices", "Switch Live on, which reads only a few rows.", self._tune
        )
        self.shrink_button = button(
            "Bin or crop…", "Make the volume smaller, in the Prepare dock.", self._shrink
        )
        self.form.add_wide(row(self.tune_button, self.shrink_button))
        self.output = QLineEdit()
        self.form.add(
            "Output",
            row(self.output, button("…", "Choose where to write.", self._browse), stretch=(1, 0)),
            "The OME-Zarr folder to write. If this job was begun there, it carries on.",
        )
        self.advanced = Fold("Memory and cluster")
        self.replace = QCheckBox("Start afresh")
        explain(self.replace, "Replace an earlier output of this name, with all its finished slabs.")
        self.form.add_wide(row(self.advanced, self.replace))
        self.form.add_wide(self.advanced.form)
        self.memory = self._text("Memory", "60 % of what is free", "What each process may use, such as 8GB.")
        self.scheduler = self._text(
            "Scheduler",
            "this machine",
            "The address of a Dask scheduler, as tcp://HOST:PORT. Its workers must see the scan and the "
            "output under the same paths.",
        )
        self.overlap = self.advanced.form.add(
            "Overlap",
            NumberField("The overlap", empty="follows α"),
            "Slices that are solved on each side of a slab and then dropped. More gives fainter seams.",
        )

        self.run_button = self.main_button(
            "Reconstruct in slabs", "Solve the whole volume with the settings of Reconstruct.", self.start
        )
        self.stop_button = button("Stop", "Keep the finished slabs, to carry on later.", self._stop)
        self.progress = ProgressBar()
        self.footer.addWidget(row(self.run_button, self.stop_button, stretch=(3, 1)))
        self.footer.addWidget(self.progress)
        self._on_source()

    @property
    def _panel(self) -> ReconstructWidget:
        """Opened again if the user has closed it."""
        panel = find_widget(self.viewer, "Reconstruct") or open_widget(self.viewer, "Reconstruct")
        if panel is not self._followed:
            self._followed = panel
            panel.source_changed.connect(self._on_source)
        return panel

    def start(self) -> None:
        panel, name = self._panel, self.output.text().strip()
        source, memory, overlap = panel.chosen_source(), self.memory.text().strip(), self.overlap.value
        output = expanded(name)
        if not output.is_absolute():
            raise ValueError("Give the output's full path, or choose it with the button beside it.")
        slabbing = SlabSettings(
            parse_bytes(memory) if memory else None,
            self.scheduler.text().strip() or None,
            None if overlap is None else round(overlap),
        )
        if (tuned := panel.run) is not None:
            panel.live.switch.value = False
            tuned.stop()
        self._pin_tuned()
        self.job = SlabJob(
            self.session, source, panel.fields.value, output, slabbing, self.replace.isChecked()
        )
        self.replace.setChecked(False)
        self.job.changed.connect(self._update)
        # Without this dock there would be no way to stop it.
        self.destroyed.connect(self.job.task.cancel)
        self._update()

    def _pin_tuned(self) -> None:
        """The whole volume gets the α and τ that the few slices were seen with."""
        sliced = self._panel.sliced_run
        if sliced is not None and sliced.frame is not None:
            self._panel.fields.pin(sliced.frame.leg.settings, "alpha", "tau")

    def _text(self, label: str, empty: str, tooltip: str) -> QLineEdit:
        field = QLineEdit()
        field.setPlaceholderText(empty)
        return self.advanced.form.add(label, field, tooltip)

    def _stop(self) -> None:
        if self.job is not None:
            self.job.stop()

    def _tune(self) -> None:
        open_widget(self.viewer, "Reconstruct").live.switch.value = True

    def _shrink(self) -> None:
        open_widget(self.viewer, "Prepare", tab_of="Reconstruct")

    def _browse(self) -> None:
        option = QFileDialog.Option.DontConfirmOverwrite
        name, _ = QFileDialog.getSaveFileName(
            self, "Output", self.output.text(), "OME-Zarr (*.zarr)", options=option
        )
        if name:
            self.output.setText(name if name.lower().endswith(".zarr") else f"{name}.zarr")

    def _on_source(self) -> None:
        source, layer = self._panel.source, self._panel.data.value
        self._sizing.cancel()
        self._offer(None, "" if source else "Choose the data in the Reconstruct dock.")
        self.shrink_button.setEnabled(scan_source_of(layer) is not None)
        if source is not None:
            self._sizing.request(
                lambda: source.slab_input, self._describe, lambda error: self._offer(None, for_window(error))
            )

    def _describe(self, parts: SlabInput | None) -> None:
        if parts is None:
            self._offer(None, "Slabs are for scans that Prepare reads, and for 3D images.")
            return
        needed, free = parts.whole_bytes, available_bytes()
        text = f"{sides(parts.volume_shape)} voxels need {format_bytes(needed)} of memory; "
        text += f"{format_bytes(free)} is free."
        if parts.uncuttable and needed > free:
            self._offer(None, f"{text} {parts.uncuttable}, so there can be no slabs. Bin or crop the scan.")
        else:
            self._offer(parts, f"{text} Slabs need far less." if needed > free else text)

    def _offer(self, parts: SlabInput | None, text: str) -> None:
        self.need.setText(text)
        self._can_start = parts is not None
        self.tune_button.setEnabled(parts is not None and not parts.uncuttable)
        if parts is not None and self.output.text() == self._proposed:
            self._proposed = str(_beside(parts))
            self.output.setText(self._proposed)
        self._update()

    def _update(self) -> None:
        job = self.job
        active = job is not None and job.active
        self.run_button.setEnabled(self._can_start and not active)
        self.stop_button.setEnabled(job is not None and active and not job.task.cancelled)
        if job is not None:
            self.progress.setValue(100 * job.progress.finished // max(job.progress.slabs, 1))
            self.status.setText(_state_of(job))
            explain(self.status, for_window(" ".join(job.notes)))


def _state_of(job: SlabJob) -> str:
    progress = job.progress
    if job.error is not None:
        return str(job.error)
    if job.summary is not None:
        finished = f"Finished {progress.slabs} slab{'s' * (progress.slabs > 1)}."
        return for_window(" ".join([finished, *job.summary.notes]))
    if not job.active:
        return f"Stopped. {progress.finished} of {progress.slabs} slabs are kept; start again to carry on."
    if job.task.cancelled:
        return "Stopping…"
    return activity(
        str(progress) if progress.slabs else " ".join(job.notes) or "Fixing α and τ from a sample…"
    )


def _beside(parts: SlabInput) -> Path:
    """A name next to the input."""
    folder = parts.files[0].parent if parts.files else Path.home()
    return folder / (re.sub(r"[^\w .-]", "_", parts.name) + "_tv.zarr")
