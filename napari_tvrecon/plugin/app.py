"""The window that `tvrecon` opens."""

import napari

from .hooks.waiting import bring_up


def launch() -> None:
    open_window()
    napari.run()


def open_window() -> napari.Viewer:
    """A viewer with the workbench docked."""
    viewer = napari.Viewer(title="TV Reconstruction")
    bring_up(viewer)
    return viewer
