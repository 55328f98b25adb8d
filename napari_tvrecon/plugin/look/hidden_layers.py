"""Keeps hidden layers out of napari's sliders and its warning about units."""

from typing import Any

import numpy as np
from napari.components import ViewerModel
from napari.utils.notifications import show_warning

from ..layers import HEIGHTS, world_factors
from ..model.session import Session
from ..model.tasks import Timer
from ..private import on_inconsistent_units


def warn_of_visible_units_only(session: Session) -> None:
    """napari looks as soon as a layer comes, before the last one has been hidden. So we look later."""
    layers = session.viewer.layers

    def warn() -> None:
        if len({layer.units[-1] for layer in layers if layer.visible}) > 1 and layers.units is None:
            show_warning("Inconsistent units across the visible layers, so each is drawn in its own.")

    on_inconsistent_units(session.viewer, Timer(session.tasks, 0, warn).start)


def fit_sliders_to_visible_layers(viewer: ViewerModel) -> None:
    """From now on."""

    def fit() -> None:
        if (ranges := _visible_ranges(viewer)) is not None and ranges != viewer.dims.range:
            viewer.dims.range = ranges

    def on_layer_event(event: Any) -> None:
        if event.type in ("visible", "inserted", "removed"):
            fit()

    viewer.layers.events.connect(on_layer_event)
    # napari sets them anew at every change of a layer. Its sliders must not hear of that before we do.
    viewer.dims.events.range.connect(fit, position="first")
    fit()


def _visible_ranges(viewer: ViewerModel) -> tuple[tuple[float, float, float], ...] | None:
    """Start, stop and step of each axis. One that no visible layer has stays put, and loses its slider."""
    shown = [layer for layer in viewer.layers if layer.visible]
    if not shown or viewer.layers.ndim != viewer.dims.ndim:
        return None
    spans: list[list[np.ndarray]] = [[] for _ in range(viewer.dims.ndim)]
    for layer in shown:
        own = np.column_stack([*layer.extent.world, layer.extent.step])
        if HEIGHTS in layer.metadata and layer.ndim >= 3:
            own[-3, :2] = layer.metadata[HEIGHTS]
        for axis, span in enumerate(own * world_factors(viewer, layer)[:, None], -layer.ndim):
            if np.isfinite(span).all():  # a layer of points or shapes may be empty
                spans[axis].append(span)
    return tuple(
        _union(np.array(found)) if found else (point, point, 1.0)
        for found, point in zip(spans, viewer.dims.point, strict=True)
    )


def _union(spans: np.ndarray) -> tuple[float, float, float]:
    """Its steps fall on the slices of the finest layer."""
    anchor, _, step = spans[spans[:, 2].argmin()]
    first, last = (round((end - anchor) / step) for end in (spans[:, 0].min(), spans[:, 1].max()))
    # napari counts the steps by rounding down, so rounding error would cost the last slice.
    return float(anchor + first * step), float(anchor + (last + 1e-9) * step), float(step)
