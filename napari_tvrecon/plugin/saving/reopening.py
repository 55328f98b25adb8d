"""A run file back in the window: its layers, the docks' fields and the plot."""

from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import napari
from napari.layers import Layer
from qtpy.QtCore import QTimer

from ...io import read_scan
from ...operators import Blur
from ...recipes import ImageRecipe, ScanRecipe
from ...saving import SavedRun, load_run
from ..docks import main_window, open_widget
from ..images.fields import ModelFields
from ..layers import LayerData, contrast_of, placement, rendering_of, volume_layer
from ..prepare.scan_layers import scan_layer
from ..samples import simulated_layer
from ..source import SOURCE


def read_run(path: str) -> list[Any]:
    """The layers. The run joins them once napari has added them."""
    saved = load_run(path)
    saved = replace(saved, inputs=(*saved.inputs, Path(path).absolute()))
    layers = {"data": _data_layer(saved)}
    placed = placement(saved.measurement, saved.origin) | {"rgb": False}
    if isinstance(saved.recipe, ImageRecipe) and isinstance(saved.operator, Blur) and not saved.recipe.sigma:
        options = {"name": f"PSF of {saved.name}", "visible": False}
        layers = {"psf": (saved.operator.psf, options | placed, "image"), **layers}
    if saved.volume is not None:
        volume, options, kind = volume_layer(saved.volume, f"TV of {saved.name}")
        layers["result"] = volume, options | placed | {"rendering": rendering_of(saved.measurement)}, kind
    if SOURCE in layers["data"][1].get("metadata", {}):
        layers["data"][1]["metadata"][SOURCE].adopt(saved)
    if (viewer := napari.current_viewer()) is not None:
        QTimer.singleShot(0, lambda: _join(viewer, saved, layers))
    return list(layers.values())


def _data_layer(saved: SavedRun) -> LayerData:
    if isinstance(saved.recipe, ImageRecipe):  # a plain image, so that its model can be changed again
        options = {"name": saved.name, "rgb": False, "contrast_limits": contrast_of(saved.data)}
        return saved.data, options | placement(saved.measurement, saved.origin), "image"
    if isinstance(
        saved.recipe, ScanRecipe
    ):  # the raw scan if it is still there, so that Prepare shows its steps
        with suppress(ValueError):
            scan = replace(read_scan(**vars(saved.recipe.source)), name=saved.name)
            return scan_layer(scan, saved.recipe.preparation)
    return simulated_layer(saved.measurement, saved.name, origin=saved.origin)


def _join(viewer: napari.Viewer, saved: SavedRun, given: dict[str, LayerData]) -> None:
    if main_window(viewer) is None:
        return
    layers = {
        role: layer for role, (data, *_) in given.items() for layer in viewer.layers if layer.data is data
    }
    if len(layers) < len(given):  # they went to another viewer, or are gone again
        return
    panel = open_widget(viewer, "Reconstruct", tab_of="Prepare")
    panel.live.switch.value = False
    panel.data.value = layers["data"]
    if isinstance(saved.recipe, ImageRecipe):
        _show_model(panel.images.fields, saved.recipe, layers.get("psf"))
        panel.chosen_source().adopt(saved)
    panel.fields.value = saved.requested
    if "result" in layers:
        layers["data"].visible = False
        panel.new_run(panel.chosen_source()).restore(saved, layers["result"])


def _show_model(fields: ModelFields, recipe: ImageRecipe, psf: Layer | None) -> None:
    if recipe.sigma:
        fields.kind.value = "gaussian"
        fields.set_sigma(recipe.sigma)
    elif psf is not None:
        fields.kind.value = "psf"
        fields.psf.value, fields.background.value = psf, 0  # the stored PSF has lost its background already
