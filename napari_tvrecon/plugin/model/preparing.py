"""The preparation of the chosen scan, and its preview."""

from collections.abc import Generator
from dataclasses import replace
from functools import partial
from typing import Any

from napari.layers import Image
from psygnal import Signal

from ...common.memory import TooLargeError
from ...job.region import scan_source
from ...job.sources import ScanSource
from ...scan.io.errors import sides
from ...scan.prepare import Plan, PrepareSettings, plan
from ...scan.prepare.pipeline import drafted, require_room
from ...scan.prepare.preview import Preview, filtered_back_projection, preview
from ..layers import OURS, SOURCE, LayerData, present, result_layer
from ..private import change_layer
from .activity import Activity
from .data.choice import NO_DATA, DataChoice
from .preview_layer import PreviewLayer
from .run import Run
from .scan_layers import can_be_prepared, scan_of_image, scan_source_of
from .session import Session
from .values import Draft, Value


class Preparing:
    """Keeps `settings` on the chosen layer, where a run finds them, and previews one slice with them."""

    changed = Signal()  # the plan or the notes

    def __init__(self, session: Session, data: DataChoice) -> None:
        self.settings = Draft(PrepareSettings())
        self.row: Value[int | None] = Value(None)  # of the detector, that the user wants previewed
        self.shown: Preview | None = None
        self.preview = PreviewLayer(session)
        self.activity = Activity(session.tasks)  # the preview, an alignment, a fit or an FBP
        self._session, self._data = session, data
        self._layer: Image | None = None
        self._wants_stage = False  # whether the coming preview may cover what the viewer shows
        self._loading = False
        self._announced: object = None  # the whole scan's preparation, once a run has made it
        self.settings.changed.connect(self._on_edited)
        self.row.changed.connect(self._on_edited)
        data.changed.connect(self._on_data)
        session.run_changed.connect(self._on_run_changed)
        self.activity.say(NO_DATA)

    @property
    def is_possible(self) -> bool:
        return self._layer is not None

    @property
    def source(self) -> ScanSource | None:
        return scan_source_of(self._layer)

    @property
    def plan(self) -> Plan | None:
        return self.shown.plan if self.shown else None

    @property
    def notes(self) -> tuple[str, ...]:
        """Some things, such as bad pixels, are counted only once the whole scan has been read."""
        if self.source is None:
            return ()
        if self.source.prepared is not None:
            return self.source.prepared.notes
        return (*self.source.scan.notes, *(self.plan.notes if self.plan else ()))

    def align(self) -> None:
        """Find each view's shift."""
        self._try("Aligning the views", align=True, shifts=None)

    def refine(self) -> None:
        """Fit the geometry to the views."""
        self._try("Refining the geometry", refine=True)

    def _try(self, doing: str, **changes: Any) -> None:
        """The settings change only once the slow work that they ask for has succeeded."""
        source = self._apply()
        self.activity.start(
            doing,
            partial(plan, source.scan, replace(source.preparation, **changes)),
            lambda _: self.settings.set(**changes),
            if_stopped="Stopped. The views are as they were.",
        )

    def back_project(self) -> None:
        """Add the whole volume's FBP as a layer."""
        source, layer = self._apply(), self._data.layer
        assert layer is not None
        name = f"FBP of {layer.name}"

        def compute() -> LayerData:
            measurement = source.load()
            return result_layer(filtered_back_projection(measurement), measurement, source.origin, name)

        def show(layer_data: LayerData) -> None:
            layer.visible = False
            present(self._session.viewer, layer_data)
            self.activity.say(f"{name} is now a layer.")
            self.changed.emit()

        self.activity.start("Back-projecting", compute, show)

    def leave_view(self) -> None:
        """Let the coming preview cover nothing."""
        self._wants_stage = False

    def _apply(self) -> ScanSource:
        layer, source, settings = self._layer, self.source, self.settings.value
        if layer is None:
            raise ValueError(self._why_not())
        if source is None or source.preparation != settings:
            old, source = source, scan_source(source.scan if source else scan_of_image(layer), settings)
            source.settings = old.settings if old else source.settings
            layer.metadata = {**layer.metadata, SOURCE: source}
        return source

    def _why_not(self) -> str:
        return NO_DATA if self._data.layer is None else "This data is ready, and needs no preparation."

    def _on_data(self) -> None:
        layer = self._data.layer if self._data.layer and can_be_prepared(self._data.layer) else None
        if layer is self._layer and layer is not None:
            return
        self._layer, self.shown, self._loading = layer, None, True
        self.row.value = None
        self.settings.value = self.source.preparation if self.source else PrepareSettings()
        self._loading = False
        self.activity.clear()
        if self.source is not None:
            self._request_preview(self.source, stage=self._session.latest_run(layer) is None)
        elif layer is None:
            self.activity.say(self._why_not())
        else:
            self.activity.say("To use this image as projections, give its angles, such as 0:180.")
        self.changed.emit()

    def _on_edited(self) -> None:
        if self._loading:
            return
        try:
            self._request_preview(self._apply(), stage=True)
        except ValueError as error:
            self.activity.clear()
            self.activity.say(error)

    def _request_preview(self, source: ScanSource, *, stage: bool) -> None:
        self._wants_stage = stage
        row, is_first = self.row.value, self.shown is None

        def work() -> Generator[Preview, None, Preview]:
            if is_first and (draft := drafted(source.scan, source.preparation)):
                yield preview(source.scan, draft, row)
            return preview(source.scan, source.preparation, row)

        show = partial(self._show, source)
        self.activity.start("Making the preview", work, show, on_item=self._stage, on_error=self._on_error)

    def _stage(self, shown: Preview) -> None:
        if self._wants_stage and self._layer is not None:
            self.preview.show(shown, self._layer)

    def _on_error(self, error: Exception) -> None:
        """A half-filled form is no cause for a notification."""
        self.activity.say(error) if isinstance(error, ValueError) else self.activity.report(error)

    def _show(self, source: ScanSource, shown: Preview) -> None:
        layer, found = self._layer, shown.plan.settings
        assert layer is not None
        self.shown = shown
        source.settings = source.settings.suited(found)
        if OURS in layer.metadata and found.unit:
            # The viewer's sliders step by the finest scale among the layers, and its units must agree.
            change_layer(self._session.viewer, layer, scale=shown.plan.voxel_size, units=(found.unit,) * 3)
        self._stage(shown)
        self.activity.say(_summary(shown.plan))
        self.changed.emit()

    def _on_run_changed(self, run: Run) -> None:
        if run.data_layer is self._layer:
            if run.frame is None:
                self.leave_view()
            if self.source is not None and (prepared := id(self.source.prepared)) != self._announced:
                self._announced = prepared
                self.changed.emit()


def _summary(whole: Plan) -> str:
    try:
        require_room(whole)
    except TooLargeError as error:
        if whole.volume_shape[0] == 1:  # of a larger volume, the offer of an overview tells
            return str(error)
    side, unit = whole.voxel_size[-1], whole.settings.unit
    size = f" of {side:.3g} {unit}" if unit else ""  # without a unit, it says nothing
    return f"The preview is one slice, by FBP.\nVolume: {sides(whole.volume_shape)} voxels{size}."
