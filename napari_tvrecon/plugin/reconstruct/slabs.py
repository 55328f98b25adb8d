"""The Slabs page."""

import re
from pathlib import Path

from qtpy.QtWidgets import QCheckBox, QFileDialog, QLineEdit

from ...common.memory import available_bytes, format_bytes
from ...job.slabs import SlabInput
from ...scan.io.errors import sides
from ...scan.io.paths import expanded
from ...settings import SlabSettings
from ...settings.kinds import Bytes
from ..model.bench import Bench
from ..model.saving.slab_job import SlabJob
from ..model.scan_layers import scan_source_of
from ..model.tasks import Latest, for_window
from ..parts.numbers import NumberField
from ..parts.panel import Fold, Panel, button, explain, paragraph, row
from ..parts.progress import ProgressBar


class SlabsPage(Panel):
    """Sends the chosen data, with the chosen settings, to a file slab by slab."""

    def __init__(self, bench: Bench) -> None:
        super().__init__(bench)
        self.slab_job: SlabJob | None = None
        self._sizing = Latest(self.session.tasks)
        self._can_start = False
        self._proposed = ""

        self.form.add_wide(paragraph("Solve a volume that is too large for memory.", "quiet"))
        self.need = paragraph()
        self.form.add_wide(self.need)
        self.tune_button = button(
            "Tune on a few slices", "Switch Live on, which reads only a few rows.", self._tune
        )
        self.shrink_button = button("Bin or crop…", "Make the volume smaller, under Prepare.", self._shrink)
        self.form.add_wide(row(self.tune_button, self.shrink_button))
        self.output = QLineEdit()
        browse = button("…", "Choose where to write.", self._browse)
        browse.setFixedWidth(26)
        self.form.add(
            "Output",
            row(self.output, browse, stretch=(1, 0)),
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
            "Reconstruct in slabs", "Solve the whole volume with the present settings.", self.start
        )
        self.stop_button = button("Stop", "Keep the finished slabs, to carry on later.", self._stop)
        self.progress = ProgressBar()
        self.stop_button.setObjectName("large")
        self.footer.addWidget(self.progress)
        self.footer.addWidget(row(self.run_button, self.stop_button, stretch=(3, 1)))
        bench.data.changed.connect(self._on_source)
        self._on_source()

    def start(self) -> None:
        solving, name = self.bench.solving, self.output.text().strip()
        source, memory, overlap = self.bench.data.require(), self.memory.text().strip(), self.overlap.value
        output = expanded(name)
        if not output.is_absolute():
            raise ValueError("Give the output's full path, or choose it with the button beside it.")
        slabbing = SlabSettings(
            Bytes().parse(memory) if memory else None,
            self.scheduler.text().strip() or None,
            None if overlap is None else round(overlap),
        )
        solving.keep_tuning()
        if solving.run is not None:
            solving.run.stop()
        afresh = self.replace.isChecked()
        self.slab_job = SlabJob(self.session, source, solving.settings.value, output, slabbing, afresh)
        self.replace.setChecked(False)
        self.slab_job.changed.connect(self._update)
        self._update()

    def _text(self, label: str, empty: str, tooltip: str) -> QLineEdit:
        field = QLineEdit()
        field.setPlaceholderText(empty)
        return self.advanced.form.add(label, field, tooltip)

    def _stop(self) -> None:
        if self.slab_job is not None:
            self.slab_job.stop()

    def _tune(self) -> None:
        self.bench.live.on.value = True
        self.bench.place.value = "Reconstruct"

    def _shrink(self) -> None:
        self.bench.point_to("bin")

    def _browse(self) -> None:
        option = QFileDialog.Option.DontConfirmOverwrite
        name, _ = QFileDialog.getSaveFileName(
            self, "Output", self.output.text(), "OME-Zarr (*.zarr)", options=option
        )
        if name:
            self.output.setText(name if name.lower().endswith(".zarr") else f"{name}.zarr")

    def _on_source(self) -> None:
        source, layer = self.bench.data.source, self.bench.data.layer
        self._sizing.cancel()
        self._offer(None, "" if source else self.bench.data.problem)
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
        self._offer(parts, f"{text} Slabs need far less." if needed > free else text)

    def _offer(self, parts: SlabInput | None, text: str) -> None:
        self.need.setText(text)
        self._can_start = parts is not None
        self.tune_button.setEnabled(parts is not None)
        if parts is not None and self.output.text() == self._proposed:
            self._proposed = str(_beside(parts))
            self.output.setText(self._proposed)
        self._update()

    def _update(self) -> None:
        job = self.slab_job
        active = job is not None and job.active
        self.run_button.setEnabled(self._can_start and not active)
        self.stop_button.setEnabled(job is not None and active and not job.task.cancelled)
        if job is not None:
            self.progress.setValue(round(100 * job.fraction))
            self.status.setText(job.status)
            explain(self.status, for_window(" ".join(job.notes)))


def _beside(parts: SlabInput) -> Path:
    """A name next to the input."""
    folder = parts.files[0].parent if parts.files else Path.home()
    return folder / (re.sub(r"[^\w .-]", "_", parts.name) + "_tv.zarr")
