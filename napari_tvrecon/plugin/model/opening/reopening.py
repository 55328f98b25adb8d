"""A run file back in the window: its layers, its settings and its curves."""

from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from ....inverse.operators import Blur
from ....job.recipes import ImageRecipe, ScanRecipe
from ....job.saving import SavedRun, load_run
from ....scan.io import read_scan
from ...layers import SOURCE, LayerData, contrast_of, placement
from ..data.simulated import simulated_layer
from ..scan_layers import scan_layer
from ..solving import Solving


class Reopened:
    """Making one reads the file. Add its `layers` to the viewer, and then `join` adds the result."""

    def __init__(self, path: str) -> None:
        self.path = Path(path).absolute()
        saved = load_run(path)
        saved = self._saved = replace(saved, inputs=(*saved.inputs, self.path))
        self.layers, recipe = [_data_layer(saved)], saved.recipe  # the data comes last
        if source := self.layers[0][1].get("metadata", {}).get(SOURCE):
            source.adopt(saved)
        if isinstance(recipe, ImageRecipe) and isinstance(saved.operator, Blur) and not recipe.sigma:
            options = placement(saved.measurement, saved.origin) | {"visible": False, "rgb": False}
            self.layers.insert(0, (saved.operator.psf, options | {"name": f"PSF of {saved.name}"}, "image"))

    def join(self, solving: Solving) -> None:
        saved, data, shown = self._saved, solving.data, solving.session.viewer.layers
        layers = [layer for array, *_ in self.layers for layer in shown if layer.data is array]
        if len(layers) < len(self.layers):  # they went to another viewer, or are gone again
            return
        data.choose(layers[-1])
        if isinstance(saved.recipe, ImageRecipe):
            if saved.recipe.sigma:
                data.model.set(kind="gaussian", sigma=saved.recipe.sigma)
            elif len(layers) > 1:  # the stored PSF has lost its background already
                data.model.set(kind="psf", psf=layers[0], background=0)
            data.require().adopt(saved)
        solving.settings.value = saved.requested
        if saved.state is not None:
            solving.new_run(data.require()).restore(saved)


def _data_layer(saved: SavedRun) -> LayerData:
    if isinstance(saved.recipe, ImageRecipe):  # a plain image, so that its model can be changed again
        options = {"name": saved.name, "rgb": False, "contrast_limits": contrast_of(saved.data)}
        return saved.data, options | placement(saved.measurement, saved.origin), "image"
    if isinstance(saved.recipe, ScanRecipe):
        with suppress(ValueError):  # the raw scan if it is still there, so that Prepare shows its steps
            scan = replace(read_scan(**vars(saved.recipe.source)), name=saved.name)
            return scan_layer(scan, saved.recipe.preparation)
    return simulated_layer(saved.measurement, saved.name, origin=saved.origin)
