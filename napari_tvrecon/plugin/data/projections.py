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
from ..parts.choices import LayerChoice, choice
from ..parts.numbers import NumberField
from ..parts.panel import Fold, Panel, paragraph, row
from ..source import source_of
from .presets import PresetChoice

_BEAMS = {"parallel": "Parallel", "cone": "Cone or fan", "sphere": "From all sides"}
_NOISES = {"none": "None", "gaussian": "Gaussian", "poisson": "Poisson"}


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
        self.kind = form.add("Beam", choice(_BEAMS), "How the rays pass through the object.")
        self.views = form.add("Views", SpinBox(value=1, min=1, max=100_000), "The number of projections.")
        self.arc = form.add(
            "Arc (°)",
            NumberField("The arc", empty="full scan"),
            "The angle that the views span. A full scan is 180°, or 360° for a cone.",
        )
        self.source_origin = form.add(
            "Source to axis",
            NumberField("Source to axis", empty="auto"),
            "From the source to the rotation axis, in the unit of the image's scale.",
        )
        self.source_detector = form.add(
            "Source to detector",
            NumberField("Source to detector", empty="auto"),
            "From the source to the detector, in the unit of the image's scale.",
        )
        self.noise = form.add(
            "Noise", choice(_NOISES), "Gaussian noise is even; Poisson noise is that of photons."
        )
        self.percent = form.add(
            "Level (%)", NumberField("The noise level"), "The noise relative to the data."
        )
        self.photons = form.add(
            "Photons", NumberField("Photons"), "The count in a pixel that sees only air. Fewer is noisier."
        )
        form.add_wide(self.advanced)
        form.add_wide(more)
        self.rows, self.columns = (SpinBox(value=0, min=0, max=100_000) for _ in range(2))
        for side in (self.rows, self.columns):
            side.native.setSpecialValueText("auto")
        more.add(
            "Detector", row(self.rows, "×", self.columns), "Rows × columns. Auto covers the whole object."
        )
        self.center_offset = more.add(
            "Axis offset",
            NumberField("The axis offset"),
            "Columns from the detector's middle to the rotation axis.",
        )
        self.seed = more.add(
            "Seed", SpinBox(value=0, min=0, max=2**31 - 1), "The same seed gives the same noise."
        )
        self.project_button = self.main_button("Project", "Add the projections as a layer.", self.project)
        self.footer.addWidget(self.project_button)

        self.set_settings(DEMO_SCAN)
        self.preset.watch(
            *(self.kind, self.views, self.arc, self.noise, self.percent, self.rows, self.columns, self.seed)
        )
        self.kind.changed.connect(self._show_relevant)
        self.noise.changed.connect(self._show_relevant)
        self._show_relevant()

    def settings(self, ndim: int) -> ScanSettings:
        sides = (self.rows.value, self.columns.value)[3 - ndim :]
        if any(sides) and not all(sides):
            raise ValueError("Give the detector both its rows and its columns, or set both to auto.")
        return ScanSettings(
            kind=self.kind.value,
            views=self.views.value,
            arc_deg=self.arc.value,
            detector_shape=sides if any(sides) else None,
            source_origin=self.source_origin.value,
            source_detector=self.source_detector.value,
            center_offset=self.center_offset.value,
            noise=self.noise.value,
            level=self.percent.value / 100,
            photons=self.photons.value,
            seed=self.seed.value,
        )

    def set_settings(self, scan: ScanSettings) -> None:
        for name in (
            "kind",
            "views",
            "source_origin",
            "source_detector",
            "center_offset",
            "noise",
            "photons",
            "seed",
        ):
            getattr(self, name).value = getattr(scan, name)
        self.arc.value, self.percent.value = scan.arc_deg, round(100 * scan.level, 12)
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
        kind, noise = self.kind.value, self.noise.value
        self.form.show_row(self.arc, kind != "sphere")
        self.advanced.form.show_row(self.center_offset, kind != "sphere")
        self.form.show_row(self.source_origin, kind == "cone")
        self.form.show_row(self.source_detector, kind == "cone")
        self.form.show_row(self.percent, noise == "gaussian")
        self.form.show_row(self.photons, noise == "poisson")


def _is_object(layer: Layer) -> bool:
    return isinstance(layer, Image) and source_of(layer) is None
