"""The pages that simulate data: a phantom, a scan of an image, and a blurred copy of one."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from magicgui.widgets import SpinBox
from napari.layers import Image, Layer

from ...common.memory import require_memory
from ...job.presets import PRESETS, Preset
from ...job.recipes import image_settings
from ...scan.simulate import PHANTOMS, simulate_scan
from ...scan.simulate.blur import simulate_blur
from ...settings import ScanSettings, Settings
from ..grid import grid_of
from ..layers import LayerData, add_layer, pixels_of, present, require_grey, source_of
from ..model.bench import Bench
from ..model.data.images import ImageModel
from ..model.data.simulated import DEMO_SCAN, phantom_layer, simulated_layer
from ..model.numbers import format_number
from ..model.values import Draft
from ..parts.choices import Dropdown, described, named
from ..parts.declared import DeclaredFields
from ..parts.fields import TextField
from ..parts.image_fields import KINDS, ImageFields
from ..parts.panel import Fold, Form, Panel, paragraph, watch


def add_presets(form: Form, draft: Draft, value_of: Callable[[Preset], Any]) -> Dropdown:
    """The row that fills a draft in with one of the paper's problems. An edit turns it back to Custom."""
    labels = {name: f"{name}: the paper's {preset.scan.views} views" for name, preset in PRESETS.items()}
    box = form.add("Preset", Dropdown({"": "Custom", **labels}), "The test problems of Jensen et al.")

    def fill_in() -> None:
        if name := box.value:
            draft.value = value_of(PRESETS[name])
            box.offer(box.titles, name)

    box.changed.connect(fill_in)
    draft.changed.connect(lambda: box.offer(box.titles, ""))
    return box


@dataclass(frozen=True)
class _Phantom:
    name: str = next(iter(PHANTOMS))
    side: int = 64
    ndim: int = 3


class PhantomPage(Panel):
    def __init__(self, bench: Bench) -> None:
        super().__init__(bench)
        form, draft = self.form, Draft(_Phantom())
        self.preset = add_presets(form, draft, lambda it: _Phantom(it.phantom, it.shape[0], len(it.shape)))
        dimensions = Dropdown({3: "3D volume", 2: "2D image"})
        self.fields = DeclaredFields(
            draft,
            Settings,
            name=form.add("Phantom", Dropdown(described(PHANTOMS)), "The test object to make."),
            side=form.add("Size", SpinBox(min=4, max=4096, step=8), "The number of voxels along each side."),
            ndim=form.add("Dimensions", dimensions, "A 2D image is scanned into one sinogram."),
        )
        form.add_wide(summary := paragraph(style="quiet"))
        self.make_button = self.add_main_button("Make phantom", "Add the phantom as a layer.", self.make)
        watch(lambda: summary.setText(PHANTOMS[draft["name"]].summary), draft.changed)

    def make(self) -> None:
        asked = self.fields.draft.value
        shape = (asked.side,) * asked.ndim
        self.activity.start("Making the phantom", lambda: phantom_layer(asked.name, shape), self._show)

    def _show(self, layer_data: LayerData) -> None:
        present(self.viewer, layer_data)
        self.bench.place.value = "Projections"


class PercentField(TextField):
    """A share, typed in percent."""

    def parse(self, text: str) -> float:
        return super().parse(text) / 100

    def format(self, share: float) -> str:
        return format_number(round(100 * share, 12))


class _ImagePage(Panel):
    """`image` lists the plain images. It follows the layer list's selection, but not to a result."""

    def __init__(self, bench: Bench, purpose: str, verb: str, settings: ScanSettings) -> None:
        super().__init__(bench)
        self._verb, self.advanced, self.settings = verb, Fold("Advanced"), Draft(settings)
        level = PercentField(ScanSettings.declared()["level"])
        self.fields = DeclaredFields(self.settings, ScanSettings, level=level)
        self.form.add_wide(paragraph(purpose, "quiet"))
        about = f"The 2D or 3D image to {verb}. Its scale is the voxel size."
        self.image = self.form.add("Image", Dropdown({}, "No image yet"), about)
        self._follow(self.viewer.layers.selection.active)
        self.session.layers_changed.connect(self._list_images)
        self.session.layer_selected.connect(self._follow)

    def add_noise(self) -> None:
        """The last rows of the form."""
        form, fields = self.form, self.fields
        fields.add(form, "noise")
        fields.add(form, "level", label="Level (%)")
        fields.add(self.advanced.form, "seed")
        fields.add_group(form, "Noise")
        fields.show_if("noise", ("gaussian",), "level")
        fields.show_if("noise", ("poisson",), "photons")
        form.add_wide(self.advanced, self.advanced.form)

    def require_image(self) -> Image:
        if self.image.value is None:
            raise ValueError(f"There is no image to {self._verb}. Open one, or make one under Phantom.")
        return self.image.value

    def simulate(self, doing: str, work: Callable[[], LayerData]) -> None:
        """The layer that `work` makes comes into view in place of the image."""
        image = self.require_image()

        def show(layer_data: LayerData) -> None:
            image.visible = False
            add_layer(self.viewer, layer_data)

        self.activity.start(doing, work, show)

    def _list_images(self) -> None:
        before = self.image.value
        images = [layer for layer in self.viewer.layers if isinstance(layer, Image) and not source_of(layer)]
        self.image.offer(named(images), before if before in images or not images else images[-1])
        if self.image.value is not before:
            self.image.changed.emit()

    def _follow(self, layer: Layer | None) -> None:
        self._list_images()
        if layer in self.image.entries and self.session.run_of(layer) is None:
            self.image.value = layer


class ProjectionsPage(_ImagePage):
    def __init__(self, bench: Bench) -> None:
        super().__init__(bench, "Simulate a scan of a phantom or any image.", "scan", DEMO_SCAN)
        fields = self.fields
        self.preset = add_presets(self.form, self.settings, lambda preset: preset.scan)
        fields.add(self.advanced.form, "detector_shape")
        fields.add(self.advanced.form, "center_offset")
        fields.add(self.advanced.form, "laminography")
        fields.add(self.advanced.form, "pitch")
        fields.add_group(self.form, "Scan")
        fields.show_if("kind", ("parallel", "cone"), "arc_deg", "center_offset", "laminography", "pitch")
        fields.show_if("kind", ("cone",), "source_origin", "source_detector")
        self.add_noise()
        self.project_button = self.add_main_button("Project", "Add the projections as a layer.", self.project)

    def project(self) -> None:
        layer = self.require_image()
        require_grey(layer, "scanned")
        image, settings, preset = pixels_of(layer), self.settings.value, PRESETS.get(self.preset.value)
        voxel_size, origin, unit = grid_of(layer)
        name = f"{layer.name}, {settings.views} views"

        def scan() -> LayerData:
            require_memory(2 * image.nbytes, "Scanning this image", "Crop or bin it first.")
            measurement = simulate_scan(np.array(image), settings, voxel_size)
            return simulated_layer(replace(measurement, unit=unit), name, preset and preset.solve, origin)

        self.simulate("Projecting", scan)


class BlurPage(_ImagePage):
    def __init__(self, bench: Bench) -> None:
        super().__init__(bench, "Make a blurred, noisy copy of an image.", "blur", ScanSettings(level=0.02))
        kinds = {kind: KINDS[kind] for kind in ("gaussian", "psf", "noise")}
        self.model = Draft(ImageModel("gaussian"))
        self.image_fields = ImageFields(self.session, self.model, self.form, self.advanced.form, kinds)
        self.add_noise()
        self.blur_button = self.add_main_button("Blur", "Add the blurred copy as a layer.", self.blur)
        watch(lambda: self.image_fields.show_for(self.image.value), self.image.changed)

    def blur(self) -> None:
        layer, model, noise = self.require_image(), self.model.value, self.settings.value.changed()
        image, operator, origin = model.image_of(layer), model.operator_for(layer), grid_of(layer).origin
        name = f"{layer.name}, {'noisy' if model.kind == 'noise' else 'blurred'}"

        def simulate() -> LayerData:
            truth = image.read()
            made = simulate_blur(truth, operator(), **noise)
            settings = image_settings(deblurring=model.kind != "noise", low=truth.min(), high=truth.max())
            return simulated_layer(replace(made, unit=image.unit), name, settings, origin)

        self.simulate("Blurring", simulate)
