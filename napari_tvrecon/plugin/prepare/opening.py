"""Bringing up the Prepare dock from a hook, to which napari gives no viewer."""

from collections.abc import Callable
from typing import Any

import napari
from qtpy.QtCore import QTimer

from ..docks import main_window, open_widget


def show_prepare_soon(then: Callable[[Any], object] | None = None) -> bool:
    """Bring up the dock once napari has added the layer that a hook returns. False if there is no window."""
    viewer = napari.current_viewer()

    def show() -> None:
        if viewer is not None and main_window(viewer) is not None:
            widget = open_widget(viewer, "Prepare", tab_of="Reconstruct")
            if then is not None:
                then(widget)

    if viewer is not None:
        QTimer.singleShot(0, show)
    return viewer is not None
