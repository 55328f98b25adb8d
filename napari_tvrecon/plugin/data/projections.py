"""The Projections page."""

from dataclasses import replace
from typing import Any

import numpy as np
from napari.layers import Image, Layer

from ...common.memory import require_memory
from ...scan.simulate import simulate_scan
from ..grid import grid_of
from ..layers import LayerData, add_layer, require_grey, source_of
from ..model.bench import Bench
from ..model.data.simulated import DEMO_SCAN, simulated_layer
from ..model.values import Draft
from ..parts.choices import LayerChoice
from ..parts.fields import Binding
from ..parts.panel import Fold, Panel, paragraph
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
        fields = self.fields = SimulationFields()
        fields.add(more, "detector_shape")
        fields.add(more, "center_offset")
        fields.add_group(form, "Scan")
        fields.add_noise(form, more)
        form.add_wide(self.advanced)
        form.add_wide(more)
        self.project_button = self.main_button("Project", "Add the projections as a layer.", self.project)
        self.footer.addWidget(self.project_button)

        self.settings = Draft(DEMO_SCAN)
        self._binding = Binding(self.settings, fields.made)
        self.preset.watch(self.settings)
        fields.kind.changed.connect(self._show_relevant)
        self._show_relevant()

    def project(self) -> None:
        layer = self.image.value
        if layer is None:
            raise ValueError("There is no image to scan. Open one, or make one under Phantom.")
        require_grey(layer, "scanned")
        image = layer.data[0] if layer.multiscale else layer.data
        settings, preset = self.settings.value, self.preset.preset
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
        self.settings.value = preset.scan

    def _show_relevant(self) -> None:
        fields, kind = self.fields, self.fields.kind.value
        self.form.show_row(fields.arc_deg, kind != "sphere")
        self.advanced.form.show_row(fields.center_offset, kind != "sphere")
        self.form.show_row(fields.source_origin, kind == "cone")
        self.form.show_row(fields.source_detector, kind == "cone")


def _is_object(layer: Layer) -> bool:
    return isinstance(layer, Image) and source_of(layer) is None
