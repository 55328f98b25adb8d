"""A run file back in the window: its layers, its settings and its curves."""

from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from napari.components import ViewerModel

from ....inverse.operators import Blur
from ....job.recipes import ImageRecipe, ScanRecipe
from ....job.saving import SavedRun, load_run
from ....scan.io import read_scan
from ...layers import SOURCE, LayerData, contrast_of, placement
from ..data.choice import DataChoice
from ..data.simulated import result_layer, simulated_layer
from ..scan_layers import scan_layer
from ..solving import Solving


class Reopened:
    """Making one reads the file. Add its `layers` to the viewer, and then call `join`."""

    def __init__(self, path: str) -> None:
        self.path = Path(path).absolute()
        saved = load_run(path)
        saved = self._saved = replace(saved, inputs=(*saved.inputs, self.path))
        layers = {"data": _data_layer(saved)}
        placed = placement(saved.measurement, saved.origin) | {"rgb": False}
        recipe = saved.recipe
        if isinstance(recipe, ImageRecipe) and isinstance(saved.operator, Blur) and not recipe.sigma:
            options = {"name": f"PSF of {saved.name}", "visible": False}
            layers = {"psf": (saved.operator.psf, options | placed, "image"), **layers}
        if saved.volume is not None:
            layers["result"] = result_layer(
                saved.volume, saved.measurement, saved.origin, f"TV of {saved.name}"
            )
        if SOURCE in layers["data"][1].get("metadata", {}):
            layers["data"][1]["metadata"][SOURCE].adopt(saved)
        self.layers = layers  # by role

    def join(self, viewer: ViewerModel, data: DataChoice, solving: Solving) -> None:
        saved, given = self._saved, self.layers.items()
        layers = {
            role: layer for role, (array, *_) in given for layer in viewer.layers if layer.data is array
        }
        if len(layers) < len(given):  # they went to another viewer, or are gone again
            return
        data.choose(layers["data"])
        if isinstance(saved.recipe, ImageRecipe):
            if saved.recipe.sigma:
                data.model.set(kind="gaussian", sigma=saved.recipe.sigma)
            elif "psf" in layers:  # the stored PSF has lost its background already
                data.model.set(kind="psf", psf=layers["psf"], background=0)
            data.require().adopt(saved)
        solving.settings.value = saved.requested
        if "result" in layers:
            layers["data"].visible = False
            solving.new_run(data.require()).restore(saved, layers["result"])


def _data_layer(saved: SavedRun) -> LayerData:
    if isinstance(saved.recipe, ImageRecipe):  # a plain image, so that its model can be changed again
        options = {"name": saved.name, "rgb": False, "contrast_limits": contrast_of(saved.data)}
        return saved.data, options | placement(saved.measurement, saved.origin), "image"
    if isinstance(saved.recipe, ScanRecipe):
        with suppress(ValueError):  # the raw scan if it is still there, so that Prepare shows its steps
            scan = replace(read_scan(**vars(saved.recipe.source)), name=saved.name)
            return scan_layer(scan, saved.recipe.preparation)
    return simulated_layer(saved.measurement, saved.name, origin=saved.origin)
