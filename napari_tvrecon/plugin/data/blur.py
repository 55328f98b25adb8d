"""The Blur page."""

from dataclasses import replace

from napari.layers import Image

from ...job.recipes import image_settings
from ...scan.simulate.blur import simulate_blur
from ..layers import LayerData, add_layer, source_of
from ..model.bench import Bench
from ..model.data.image_model import ImageModel
from ..model.data.simulated import simulated_layer
from ..model.values import Draft
from ..parts.choices import LayerChoice
from ..parts.image_fields import KINDS, ImageFields
from ..parts.panel import Fold, Panel, paragraph
from .noise import SimulationFields


class BlurPage(Panel):
    """Makes a blurred, noisy copy of any image layer, for Reconstruct to restore."""

    def __init__(self, bench: Bench) -> None:
        super().__init__(bench)
        form, self.advanced = self.form, Fold("Advanced")
        form.add_wide(paragraph("Make a blurred, noisy copy of an image.", "quiet"))
        self.image = form.add(
            "Image",
            LayerChoice(
                self.session, lambda layer: isinstance(layer, Image) and not source_of(layer), "No image yet"
            ),
            "The image to blur. Its scale is the voxel size.",
        )
        kinds = {kind: KINDS[kind] for kind in ("gaussian", "psf", "noise")}
        self.model = Draft(ImageModel("gaussian"))
        self.fields = ImageFields(self.session, self.model, form, self.advanced.form, kinds)
        self.noise = SimulationFields()
        self.noise.add_noise(form, self.advanced.form)
        form.add_wide(self.advanced)
        form.add_wide(self.advanced.form)
        self.blur_button = self.main_button("Blur", "Add the blurred copy as a layer.", self.blur)
        self.footer.addWidget(self.blur_button)
        self.image.changed.connect(self._show_relevant)
        self._show_relevant()

    def blur(self) -> None:
        layer = self.image.value
        if layer is None:
            raise ValueError("There is no image to blur. Open one, or make one under Phantom.")
        image, model = self.model.value.image_of(layer), self.model.value.model_for(layer)
        noise = self.noise.entries()
        deblurring = self.model["kind"] != "noise"
        name = f"{layer.name}, {'blurred' if deblurring else 'noisy'}"

        def simulate() -> LayerData:
            truth = image.read()
            made = simulate_blur(truth, model.operator(image), **noise)
            settings = image_settings(deblurring=deblurring, low=truth.min(), high=truth.max())
            return simulated_layer(replace(made, unit=image.unit), name, settings, image.origin)

        def show(layer_data: LayerData) -> None:
            layer.visible = False
            add_layer(self.viewer, layer_data)

        self.work("Blurring…", simulate, show, self.blur_button)

    def _show_relevant(self) -> None:
        self.fields.show_for(self.image.value)
