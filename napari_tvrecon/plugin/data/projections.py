"""The Projections page."""

from dataclasses import replace
from typing import Any

import numpy as np

from ...common.memory import require_memory
from ...scan.simulate import simulate_scan
from ..grid import grid_of
from ..layers import LayerData, require_grey
from ..model.bench import Bench
from ..model.data.simulated import DEMO_SCAN, simulated_layer
from ..model.values import Draft
from ..parts.fields import Binding
from ..parts.panel import watch
from .presets import PresetChoice
from .simulation import SimulationPage


class ProjectionsPage(SimulationPage):
    """Simulates a scan of any image layer."""

    def __init__(self, bench: Bench) -> None:
        about_image = "The 2D or 3D image to scan. Its scale is the voxel size."
        super().__init__(bench, "Simulate a scan of a phantom or any image.", "scan", about_image)
        form, more, fields = self.form, self.advanced.form, self.fields
        self.preset = PresetChoice(form, self._fill_in)
        fields.add(more, "detector_shape")
        fields.add(more, "center_offset")
        fields.add_group(form, "Scan")
        self.add_noise()
        self.project_button = self.add_main_button("Project", "Add the projections as a layer.", self.project)

        self.settings = Draft(DEMO_SCAN)
        self._binding = Binding(self.settings, fields.made)
        self.preset.watch(self.settings)
        watch(self._show_relevant, fields.kind.changed)

    def project(self) -> None:
        layer = self.require_image()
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

        self.simulate("Projecting", scan)

    def _fill_in(self, preset: Any) -> None:
        self.settings.value = preset.scan

    def _show_relevant(self) -> None:
        fields, kind = self.fields, self.fields.kind.value
        self.form.show_row(fields.arc_deg, kind != "sphere")
        self.advanced.form.show_row(fields.center_offset, kind != "sphere")
        self.form.show_row(fields.source_origin, kind == "cone")
        self.form.show_row(fields.source_detector, kind == "cone")
