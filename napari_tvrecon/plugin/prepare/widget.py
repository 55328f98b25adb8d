"""The Prepare dock."""

from dataclasses import replace
from functools import partial

from napari import Viewer
from napari.layers import Image
from napari.utils.notifications import show_info
from qtpy.QtCore import Qt, QTimer
from qtpy.QtWidgets import QLabel

from ...io import Scan
from ...io.errors import sides
from ...memory import TooLargeError
from ...prepare import Plan, PrepareSettings
from ...prepare.pipeline import require_room
from ...prepare.preview import Preview, filtered_back_projection, preview
from ...prepare.views import oriented
from ..docks import open_widget
from ..layers import OURS, LayerData, add_layer, bring_forward, placement, volume_layer
from ..parts.choices import LayerChoice
from ..parts.panel import Panel, button, row
from ..runs.run import Run
from ..source import SOURCE
from ..tasks import Latest, for_window
from .fields import PrepareFields
from .open_button import OpenButton
from .preview_layer import PreviewLayer
from .scan_layers import ScanSource, can_be_prepared, scan_of_image, scan_source_of

_NO_SCAN = "Drop a scan or its folder on the window, or click Open."


class PrepareWidget(Panel):
    """Keeps the settings `fields.value` on the layer `scan.value`, and previews a slice with them."""

    def __init__(self, napari_viewer: Viewer) -> None:
        super().__init__(napari_viewer)
        self.scan = LayerChoice(self.session, can_be_prepared, "No scan yet")
        self.open_button = OpenButton(self, self.scan)
        self.form.add(
            "Scan",
            row(self.scan, self.open_button, stretch=(1, 0)),
            "A scan, or any image layer that holds projections.",
        )
        self.fields = PrepareFields(self.form)
        self.notes = QLabel()
        self.notes.setTextFormat(Qt.TextFormat.PlainText)
        self.notes.setWordWrap(True)
        self.notes.setAlignment(Qt.AlignmentFlag.AlignTop)
        self.form.add_wide(self.notes)
        self.run_button = self.main_button("Reconstruct", "Reconstruct the scan with TV.", self._reconstruct)
        self.fbp_button = button(
            "FBP", "Add the plain FBP (FDK for a cone) as a layer, to compare.", self._fbp
        )
        self.footer.addWidget(row(self.run_button, self.fbp_button, stretch=(2, 1)))

        self.preview = PreviewLayer(self.viewer)
        self._previews = Latest(self.session.tasks)
        self._row: int | None = None
        self._wants_stage = False  # whether the coming preview may cover what the viewer shows
        self._reported: ScanSource | None = None
        self.scan.changed.connect(self._on_scan)
        self.fields.changed.connect(self._on_edited)
        self.fields.preview_row.valueChanged.connect(self._on_row)
        self.session.run_changed.connect(self._on_run_changed)
        self._on_scan()

    @property
    def _layer(self) -> Image:
        if self.scan.value is None:
            raise ValueError(_NO_SCAN)
        return self.scan.value

    def _on_scan(self) -> None:
        layer, source = self.scan.value, scan_source_of(self.scan.value)
        self._previews.cancel()
        self._row = None
        self.fields.value = source.preparation if source else PrepareSettings()
        self.fields.show_detected(PrepareSettings())
        self.notes.clear()
        for action in (self.run_button, self.fbp_button):
            action.setEnabled(layer is not None)
        if source is not None:
            self._request_preview(source, stage=self.session.latest_run(layer) is None)
        elif layer is None:
            self.status.setText(_NO_SCAN)
            QTimer.singleShot(0, self._drop_orphan)  # the layer list may be in the middle of a removal
        else:
            self.status.setText("To use this image as projections, give its angles, such as 0:180.")

    def _drop_orphan(self) -> None:
        if self.session.is_open and self.scan.value is None:
            self.preview.remove()

    def _apply(self) -> ScanSource:
        """Put the settings on the layer, where Reconstruct finds them."""
        layer = self._layer
        source, settings = scan_source_of(layer), self.fields.value
        if source is None or source.preparation != settings:
            source = ScanSource(source.scan if source else scan_of_image(layer), settings)
            layer.metadata = {**layer.metadata, SOURCE: source}
        return source

    def _on_edited(self) -> None:
        try:
            self._request_preview(self._apply(), stage=True)
        except ValueError as error:
            self._previews.cancel()
            self._show_problem(error)

    def _on_row(self, row: int) -> None:
        self._row = row
        self._on_edited()

    def _request_preview(self, source: ScanSource, *, stage: bool) -> None:
        self._wants_stage = stage
        self.status.setText("Making the preview…")
        work = partial(preview, source.scan, source.preparation, self._row)
        self._previews.request(work, partial(self._show_preview, source.scan), self._show_problem)

    def _show_problem(self, error: Exception) -> None:
        """A half-filled form is no cause for a notification."""
        self.status.setText(for_window(error)) if isinstance(error, ValueError) else self.report(error)

    def _show_preview(self, scan: Scan, result: Preview) -> None:
        job, layer = result.plan, self._layer
        self.fields.center.columns = oriented(scan.frames, job.settings.axes or "vrc").shape[2]
        self.fields.show_detected(replace(job.settings, voxel_size=job.voxel_size[-1]))
        slider, (first, stop) = self.fields.preview_row, job.settings.rows or (0, 1)
        slider.blockSignals(True)
        slider.setRange(first, (stop or 1) - 1)
        slider.setValue(result.row if self._row is None else self._row)
        slider.blockSignals(False)
        self.notes.setText(for_window(" ".join((*scan.notes, *job.notes))))
        self.status.setText(_summary(job))
        if OURS in layer.metadata:
            # The viewer's sliders step by the finest scale among the layers, and its units must agree.
            layer.scale, layer.units = job.voxel_size, (job.settings.unit or "pixel",) * 3
        if self._wants_stage:
            self.preview.show(result, layer)

    def _on_run_changed(self, run: Run) -> None:
        if run.data_layer is self.scan.value and run.frame is None:
            self._wants_stage = False
        if isinstance(run.source, ScanSource):
            self._report_bad_pixels(run.source)

    def _report_bad_pixels(self, source: ScanSource) -> None:
        """They are counted only once the whole scan has been read."""
        if source.prepared is not None and source is not self._reported:
            self._reported = source
            if source.prepared.bad_readings:
                show_info(source.prepared.notes[-1])

    def _reconstruct(self) -> None:
        self._apply()
        self._wants_stage = False
        panel = open_widget(self.viewer, "Reconstruct", tab_of="Prepare")
        panel.data.value = self.scan.value
        panel.start()

    def _fbp(self) -> None:
        with self.reporting():
            source, layer = self._apply(), self._layer
            self._wants_stage = False

            def compute() -> LayerData:
                measurement = source.load()
                volume, options, kind = volume_layer(
                    filtered_back_projection(measurement), f"FBP of {layer.name}"
                )
                return volume, options | placement(measurement, None), kind

            def show(layer_data: LayerData) -> None:
                layer.visible = False
                bring_forward(self.viewer, add_layer(self.viewer, layer_data))
                self._report_bad_pixels(source)

            self.work("Back-projecting…", compute, show, self.fbp_button)


def _summary(job: Plan) -> str:
    try:
        require_room(job)
    except TooLargeError as error:
        return for_window(error)
    voxel = f"{job.voxel_size[-1]:.4g} {job.settings.unit or 'pixel'}"
    return f"The preview is one slice, by FBP.\nVolume: {sides(job.volume_shape)} voxels of {voxel}."
