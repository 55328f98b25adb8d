"""The Slabs page."""

from functools import partial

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
from ..parts.fields import unquoted
from ..parts.panel import Fold, Panel, StatusLine, browse_button, button, explain, paragraph, row, watch


class SlabsPage(Panel):
    """Sends the chosen data, with the chosen settings, to a file slab by slab."""

    def __init__(self, bench: Bench) -> None:
        super().__init__(bench)
        self.slab_run: SlabRun | None = None
        self._sizing = Activity(self.session.tasks)
        self._parts: SlabInput | None = None  # None unless the data can be solved in slabs
        self._proposed = ""

        self.need = StatusLine(self._sizing)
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
        watch(self._update, self.activity.changed, self._sizing.changed)
        watch(self._on_source, bench.data.changed)
        bench.place.changed.connect(self._size)

    def start(self) -> None:
        solving, source = self.bench.solving, self.bench.data.require()
        output, slabbing = expanded(unquoted(self.output.text())), self.fields.draft.value
        if not output.is_absolute():
            raise ValueError("Give the output's full path, or choose it with the button beside it.")
        solving.keep_tuning()
        if solving.run is not None:
            solving.run.stop()
        job = SlabJob(source, solving.settings.value, output, slabbing, overwrite=self.replace.isChecked())
        self.slab_run = SlabRun(self.session, job, self.activity)
        self.replace.setChecked(False)

    def _tune(self) -> None:
        self.bench.solving.live.value = True
        self.bench.place.value = "Reconstruct"

    def _browse(self) -> None:
        option = QFileDialog.Option.DontConfirmOverwrite
        name, _ = QFileDialog.getSaveFileName(
            self, "Output", self.output.text(), "OME-Zarr (*.zarr)", options=option
        )
        if name:
            self.output.setText(name if name.lower().endswith(".zarr") else f"{name}.zarr")

    def _on_source(self) -> None:
        data, self._parts = self.bench.data, None
        self.shrink_button.setEnabled(scan_source_of(data.layer) is not None)
        self._sizing.clear()
        if data.source is None:
            self._sizing.say(data.problem)
        self._size()

    def _size(self) -> None:
        """Only in front, since it takes as long as a preview."""
        if self.bench.place.value == "Slabs" and (source := self.bench.data.source) is not None:
            self._sizing.start("Sizing", lambda: source.slab_input, self._offer, on_error=self._sizing.say)

    def _offer(self, parts: SlabInput | None) -> None:
        self._parts = parts
        if self.output.text() == self._proposed:
            self._proposed = f"{self.bench.saving.proposal}.zarr"
            self.output.setText(self._proposed)
        self._sizing.say(NOT_IN_SLABS if parts is None else _need_of(parts))

    def _update(self) -> None:
        self.tune_button.setEnabled(self._parts is not None)
        self.run_button.setEnabled(self._parts is not None and not self.activity.busy)
        if self.slab_run is not None:
            explain(self.status, for_window(" ".join(self.slab_run.job.found)))


def _need_of(parts: SlabInput) -> str:
    needed, free = parts.whole_bytes, available_bytes()
    text = f"{sides(parts.volume_shape)} voxels need {format_bytes(needed)} of memory"
    return f"{text}; {format_bytes(free)} is free." + " Slabs need far less." * (needed > free)
