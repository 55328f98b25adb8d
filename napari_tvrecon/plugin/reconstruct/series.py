"""The Series page: a time series as one layer, whose first axis is time."""

from collections.abc import Iterator
from contextlib import closing
from functools import partial

import numpy as np
from napari.layers import Image
from qtpy.QtWidgets import QFileDialog

from ...common.notes import counted
from ...job.events import SeriesProgress
from ...job.result import Reconstruction
from ...job.series import SeriesJob
from ...job.settings import SolveSettings
from ...job.sources import ScanSource, series_of
from ...settings import ManySettings
from ..layers import LayerData, present, result_layer, stacked
from ..model.bench import Bench
from ..model.values import Draft
from ..parts.declared import DeclaredFields
from ..parts.panel import Panel, button, paragraph, watch

_ABOUT = (
    "One volume for each time point of the scan's file, with the present settings. For a scan that turns "
    "on and on, give the views that make a frame."
)


class SeriesPage(Panel):
    def __init__(self, bench: Bench) -> None:
        super().__init__(bench)
        self.layer: Image | None = None
        self.result: Reconstruction | None = None
        self.fields = DeclaredFields(Draft(ManySettings()), ManySettings)
        self.form.add_wide(paragraph(_ABOUT, "quiet"))
        self.fields.add(self.form, "views_per_frame")
        about = "Write it as one 4D file, with the type of values that is chosen under Save."
        self.export_button = button("Export the series…", about, self.activity.guarded(self._export))
        self.form.add_wide(self.export_button)
        self.run_button = self.add_main_button(
            "Reconstruct the series", "Each frame starts from the last.", self.start
        )
        watch(
            lambda: self.export_button.setEnabled(bool(self.result) and not self.activity.busy),
            self.activity.changed,
        )

    def start(self) -> None:
        solving, source = self.bench.solving, self.bench.data.require()
        if not isinstance(source, ScanSource):
            raise ValueError("A time series is made of a scan. Open one, under Data.")
        solving.keep_tuning()
        solving.stop()
        self.layer = self.result = None
        work = partial(self._frames, source, self.fields.draft.value.views_per_frame, solving.settings.value)
        stopped = "Stopped. The finished frames are in the layer."
        self.activity.start("Setting up", work, self._finish, on_item=self._show, if_stopped=stopped)

    def _frames(self, source: ScanSource, views: int | None, settings: SolveSettings) -> Iterator[LayerData]:
        with closing(SeriesJob(series_of(source, views), settings).events()) as events:
            for event in events:
                if isinstance(event, Reconstruction):
                    self.result = event
                elif isinstance(event, SeriesProgress):
                    self.activity.doing, self.activity.done = str(event), event.finished / event.frames
                    if not event.iteration:
                        yield _layer_of(event.volumes[: event.finished], source)

    def _show(self, layer_data: LayerData) -> None:
        if self.layer is None:
            self.layer = present(self.viewer, layer_data)
        else:
            self.layer.data = layer_data[0]

    def _finish(self, _: None) -> None:
        assert self.result is not None
        doubts = (note for note in self.result.notes if note.level == "warning")
        self.activity.say(" ".join([f"Finished {counted(len(self.result.volume), 'frame')}.", *doubts]))

    def _export(self) -> None:
        formats, saving = "TIFF for Fiji (*.tif);;NIfTI (*.nii.gz);;NumPy (*.npy)", self.bench.saving
        name, chosen = QFileDialog.getSaveFileName(self, "Export the series", str(saving.proposal), formats)
        if name and self.result is not None:
            ending = chosen.split("*")[1].rstrip(")")
            path = name.removesuffix(ending) + ending  # the dialog has asked only about the name as typed
            write = partial(self.result.save, path, overwrite=path == name, **vars(saving.values.value))
            self.activity.start(
                "Saving", write, lambda note: self.activity.say(f"Saved {path}. {note or ''}")
            )


def _layer_of(volumes: np.ndarray, source: ScanSource) -> LayerData:
    whole = source.load()
    first = np.zeros(whole.volume_shape, np.float32)
    whole.trimmed(first)[...] = volumes[0]
    return stacked(volumes, result_layer(first, whole, source.origin, f"Series of {source.name}"), "time")
