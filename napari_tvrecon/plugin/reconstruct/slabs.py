"""The Slabs page."""

import re
from functools import partial
from pathlib import Path

from qtpy.QtWidgets import QCheckBox, QFileDialog, QLineEdit

from ...common.memory import available_bytes, format_bytes
from ...job.slabs import NOT_IN_SLABS, SlabJob
from ...job.sources import SlabInput
from ...scan.io.errors import sides
from ...scan.io.paths import expanded
from ...settings import SlabSettings
from ..model.activity import Activity
from ..model.bench import Bench
from ..model.saving.slab_run import SlabRun
from ..model.scan_layers import scan_source_of
from ..model.tasks import for_window
from ..model.values import Draft
from ..parts.declared import DeclaredFields
from ..parts.panel import Fold, Panel, browse_button, button, explain, paragraph, row, watch


class SlabsPage(Panel):
    """Sends the chosen data, with the chosen settings, to a file slab by slab."""

    def __init__(self, bench: Bench) -> None:
        super().__init__(bench)
        self.slab_run: SlabRun | None = None
        self._sizing = Activity(self.session.tasks)
        self._can_start = False
        self._proposed = ""

        self.need = paragraph()
        self.form.add_wide(paragraph("Solve a volume that is too large for memory.", "quiet"), self.need)
        self.tune_button = button(
            "Tune on a few slices", "Switch Live on, which reads only a few rows.", self._tune
        )
        self.shrink_button = button(
            "Bin or crop…", "Make the volume smaller, under Prepare.", partial(bench.point_to, "bin")
        )
        self.form.add_wide(row(self.tune_button, self.shrink_button))
        self.output = QLineEdit()
        browse = browse_button("Choose where to write.", self._browse)
        self.form.add(
            "Output",
            row(self.output, browse, stretch=(1, 0)),
            "The OME-Zarr folder to write. If this job was begun there, it carries on.",
        )
        self.advanced = Fold("Memory and cluster")
        self.replace = QCheckBox("Start afresh")
        explain(self.replace, "Replace an earlier output of this name, with all its finished slabs.")
        self.form.add_wide(row(self.advanced, self.replace), self.advanced.form)
        self.fields = DeclaredFields(Draft(SlabSettings()), SlabSettings)
        self.fields.add_group(self.advanced.form, "Slabs")

        self.run_button = self.add_main_button(
            "Reconstruct in slabs",
            "Solve the whole volume with the present settings. Stop keeps the finished slabs.",
            self.start,
        )
        self.activity.changed.connect(self._update)
        watch(self._on_source, bench.data.changed)

    def start(self) -> None:
        solving, source = self.bench.solving, self.bench.data.require()
        output, slabbing = expanded(self.output.text().strip()), self.fields.draft.value
        if not output.is_absolute():
            raise ValueError("Give the output's full path, or choose it with the button beside it.")
        solving.keep_tuning()
        if solving.run is not None:
            solving.run.stop()
        job = SlabJob(source, solving.settings.value, output, slabbing, overwrite=self.replace.isChecked())
        self.slab_run = SlabRun(self.session, job, self.activity)
        self.replace.setChecked(False)

    def _tune(self) -> None:
        self.bench.live.on.value = True
        self.bench.place.value = "Reconstruct"

    def _browse(self) -> None:
        option = QFileDialog.Option.DontConfirmOverwrite
        name, _ = QFileDialog.getSaveFileName(
            self, "Output", self.output.text(), "OME-Zarr (*.zarr)", options=option
        )
        if name:
            self.output.setText(name if name.lower().endswith(".zarr") else f"{name}.zarr")

    def _on_source(self) -> None:
        source, layer = self.bench.data.source, self.bench.data.layer
        self._sizing.stop()
        self._offer(None, "" if source else self.bench.data.problem)
        self.shrink_button.setEnabled(scan_source_of(layer) is not None)
        if source is not None:
            self._sizing.start("Sizing", lambda: source.slab_input, self._describe, on_error=self._refuse)

    def _refuse(self, reason: object) -> None:
        self._offer(None, for_window(reason))

    def _describe(self, parts: SlabInput | None) -> None:
        if parts is None:
            self._offer(None, NOT_IN_SLABS)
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
        self.run_button.setEnabled(self._can_start and not self.activity.busy)
        if self.slab_run is not None:
            explain(self.status, for_window(" ".join(self.slab_run.job.found)))


def _beside(parts: SlabInput) -> Path:
    """A name next to the input."""
    folder = parts.files[0].parent if parts.files else Path.home()
    return folder / (re.sub(r"[^\w .-]", "_", parts.name) + "_tv.zarr")
