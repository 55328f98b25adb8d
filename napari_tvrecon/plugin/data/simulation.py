"""What the pages that simulate data from an image share."""

from collections.abc import Callable
from typing import Any

from napari.layers import Image, Layer

from ...settings import ScanSettings
from ..layers import LayerData, add_layer, source_of
from ..model.bench import Bench
from ..model.numbers import format_number
from ..parts.choices import Dropdown, named
from ..parts.declared import DeclaredFields
from ..parts.numbers import NumberField
from ..parts.panel import Fold, Panel, paragraph, watch


class PercentField(NumberField):
    """A share, typed in percent."""

    @property
    def value(self) -> Any:
        return super().value / 100

    @value.setter
    def value(self, share: float) -> None:
        self.enter(format_number(round(100 * share, 12)))


class SimulationPage(Panel):
    """`image` lists the plain images. It follows the layer list's selection, but not to a result."""

    def __init__(self, bench: Bench, purpose: str, verb: str, about_image: str) -> None:
        super().__init__(bench)
        self._verb, self.advanced = verb, Fold("Advanced")
        self.fields = DeclaredFields(ScanSettings, level=PercentField("The noise level", 0.02))
        self.form.add_wide(paragraph(purpose, "quiet"))
        self.image = self.form.add("Image", Dropdown({}, "No image yet"), about_image)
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
        form.add_wide(self.advanced, self.advanced.form)
        watch(self._show_noise, fields.noise.changed)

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

    def _show_noise(self) -> None:
        self.form.show_row(self.fields.level, self.fields.noise.value == "gaussian")
        self.form.show_row(self.fields.photons, self.fields.noise.value == "poisson")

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
