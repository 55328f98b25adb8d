"""The Phantom page."""

from typing import Any

from magicgui.widgets import SpinBox

from ...scan.simulate import PHANTOMS
from ..layers import LayerData, add_layer, bring_forward
from ..model.bench import Bench
from ..model.data.simulated import phantom_layer
from ..parts.choices import Dropdown, described
from ..parts.panel import Panel, paragraph, watch
from .presets import PresetChoice


class PhantomPage(Panel):
    """Makes a test object."""

    def __init__(self, bench: Bench) -> None:
        super().__init__(bench)
        self.preset = PresetChoice(self.form, self._fill_in)
        self.phantom = self.form.add("Phantom", Dropdown(described(PHANTOMS)), "The test object to make.")
        self.side = self.form.add(
            "Size", SpinBox(value=64, min=4, max=4096, step=8), "The number of voxels along each side."
        )
        self.ndim = self.form.add(
            "Dimensions",
            Dropdown({3: "3D volume", 2: "2D image"}),
            "A 2D image is scanned into one sinogram.",
        )
        self.summary = paragraph(style="quiet")
        self.form.add_wide(self.summary)
        self.make_button = self.add_main_button("Make phantom", "Add the phantom as a layer.", self.make)
        self.preset.watch(self.phantom, self.side, self.ndim)
        watch(lambda: self.summary.setText(PHANTOMS[self.phantom.value].summary), self.phantom.changed)

    def make(self) -> None:
        name, shape = self.phantom.value, (self.side.value,) * self.ndim.value
        self.activity.start("Making the phantom", lambda: phantom_layer(name, shape), self._show)

    def _show(self, layer_data: LayerData) -> None:
        bring_forward(self.viewer, add_layer(self.viewer, layer_data))
        self.bench.place.value = "Projections"

    def _fill_in(self, preset: Any) -> None:
        self.phantom.value, self.side.value, self.ndim.value = (
            preset.phantom,
            preset.shape[0],
            len(preset.shape),
        )
