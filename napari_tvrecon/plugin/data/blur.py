"""The Blur page."""

from dataclasses import replace

from ...job.recipes import image_settings
from ...scan.simulate.blur import simulate_blur
from ..layers import LayerData
from ..model.bench import Bench
from ..model.data.image_model import ImageModel
from ..model.data.simulated import simulated_layer
from ..model.values import Draft
from ..parts.image_fields import KINDS, ImageFields
from ..parts.panel import watch
from .simulation import SimulationPage


class BlurPage(SimulationPage):
    """Makes a blurred, noisy copy of any image layer, for Reconstruct to restore."""

    def __init__(self, bench: Bench) -> None:
        about_image = "The image to blur. Its scale is the voxel size."
        super().__init__(bench, "Make a blurred, noisy copy of an image.", "blur", about_image)
        kinds = {kind: KINDS[kind] for kind in ("gaussian", "psf", "noise")}
        self.model = Draft(ImageModel("gaussian"))
        self.image_fields = ImageFields(self.session, self.model, self.form, self.advanced.form, kinds)
        self.add_noise()
        self.blur_button = self.add_main_button("Blur", "Add the blurred copy as a layer.", self.blur)
        watch(lambda: self.image_fields.show_for(self.image.value), self.image.changed)

    def blur(self) -> None:
        layer = self.require_image()
        image, model = self.model.value.image_of(layer), self.model.value.model_for(layer)
        noise = self.fields.entries()
        deblurring = self.model["kind"] != "noise"
        name = f"{layer.name}, {'blurred' if deblurring else 'noisy'}"

        def simulate() -> LayerData:
            truth = image.read()
            made = simulate_blur(truth, model.operator(image), **noise)
            settings = image_settings(deblurring=deblurring, low=truth.min(), high=truth.max())
            return simulated_layer(replace(made, unit=image.unit), name, settings, image.origin)

        self.simulate("Blurring", simulate)
