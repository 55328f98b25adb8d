"""The Projections page."""

from dataclasses import replace
from typing import Any

import numpy as np
from magicgui.widgets import SpinBox
from napari.layers import Image, Layer

from ...common.memory import require_memory
from ...scan.simulate import ScanSettings, simulate_scan
from ..grid import grid_of
from ..layers import LayerData, add_layer
from ..model.bench import Bench
from ..model.data.simulated import DEMO_SCAN, simulated_layer
from ..parts.choices import LayerChoice
from ..parts.panel import Fold, Panel, paragraph, row
from ..source import source_of
from .noise import SimulationFields
from .presets import PresetChoice


class ProjectionsPage(Panel):
    """Simulates a scan of any image layer."""

    def __init__(self, bench: Bench) -> None:
        super().__init__(bench)
        form, self.advanced = self.form, Fold("Advanced")
        more = self.advanced.form
        form.add_wide(paragraph("Simulate a scan of a phantom or any image.", "quiet"))
        self.image = form.add(
            "Image",
            LayerChoice(self.session, _is_object, "No image yet"),
            "The 2D or 3D image to scan. Its scale is the voxel size.",
        )
        self.preset = PresetChoice(form, self._fill_in)
        fields = self.fields = SimulationFields(detector_shape=None)
        self.rows, self.columns = (SpinBox(value=0, min=0, max=100_000) for _ in range(2))
        for side in (self.rows, self.columns):
            side.native.setSpecialValueText("auto")
        detector = fields.declared["detector_shape"]
        more.add(detector.label, row(self.rows, "×", self.columns), detector.sentence)
        fields.add(more, "center_offset")
        fields.add_group(form, "Scan")
        fields.add_noise(form, more)
        form.add_wide(self.advanced)
        form.add_wide(more)
        self.project_button = self.main_button("Project", "Add the projections as a layer.", self.project)
        self.footer.addWidget(self.project_button)

        self.set_settings(DEMO_SCAN)
        watched = ("kind", "views", "arc_deg", "noise", "level", "seed")
        self.preset.watch(self.rows, self.columns, *(fields.made[name] for name in watched))
        fields.kind.changed.connect(self._show_relevant)
        self._show_relevant()

    def settings(self, ndim: int) -> ScanSettings:
        sides = (self.rows.value, self.columns.value)[3 - ndim :]
        if any(sides) and not all(sides):
            raise ValueError("Give the detector both its rows and its columns, or set both to auto.")
        return ScanSettings(**self.fields.entries(), detector_shape=sides if any(sides) else None)

    def set_settings(self, scan: ScanSettings) -> None:
        for name, field in self.fields.made.items():
            field.value = getattr(scan, name)
        self.rows.value, self.columns.value = (0, *(scan.detector_shape or (0, 0)))[-2:]

    def project(self) -> None:
        layer = self.image.value
        if layer is None:
            raise ValueError("There is no image to scan. Open one, or make one under Phantom.")
        if layer.rgb or layer.ndim not in (2, 3):
            what = "a colour image. Split its channels" if layer.rgb else f"{layer.ndim}D. Split the stack"
            raise ValueError(f"Only 2D and 3D grey images can be scanned, but {layer.name} is {what} first.")
        image = layer.data[0] if layer.multiscale else layer.data
        settings, preset = self.settings(layer.ndim), self.preset.preset
        voxel_size, origin, unit = grid_of(layer)
        name = f"{layer.name}, {settings.views} views"

        def scan() -> LayerData:
            require_memory(
                2 * image.size * image.dtype.itemsize, "Scanning this image", "Crop or bin it first."
            )
            measurement = simulate_scan(np.array(image), settings, voxel_size)
            return simulated_layer(replace(measurement, unit=unit), name, preset and preset.solve, origin)

        def show(layer_data: LayerData) -> None:
            layer.visible = False
            add_layer(self.viewer, layer_data)

        self.work("Projecting…", scan, show, self.project_button)

    def _fill_in(self, preset: Any) -> None:
        self.set_settings(preset.scan)

    def _show_relevant(self) -> None:
        fields, kind = self.fields, self.fields.kind.value
        self.form.show_row(fields.arc_deg, kind != "sphere")
        self.advanced.form.show_row(fields.center_offset, kind != "sphere")
        self.form.show_row(fields.source_origin, kind == "cone")
        self.form.show_row(fields.source_detector, kind == "cone")


def _is_object(layer: Layer) -> bool:
    return isinstance(layer, Image) and source_of(layer) is None
