"""The window that `tvrecon` opens."""

import napari
from qtpy.QtCore import QSize, Qt
from qtpy.QtWidgets import QTabBar, QTabWidget

from . import samples
from .docks import dock_of, main_window, open_widget
from .layers import LayerData, add_layer

# Two groups of tabs, one above the other. The first of each is in front.
CONTROLS = ("Reconstruct", "Prepare", "Phantom", "Projections", "Blur")
VIEWS = ("Convergence", "Slices", "Sweep", "Compare")
_SIZE = (1500, 900)


def launch() -> None:
    load_demo(open_window())
    napari.run()


def open_window() -> napari.Viewer:
    """A viewer with the plugin docked."""
    # Shown before the docks come: showing restores the saved layout, which would leave stray tab bars.
    viewer = napari.Viewer(title="TV Reconstruction")
    window = main_window(viewer)
    window.setTabPosition(Qt.DockWidgetArea.RightDockWidgetArea, QTabWidget.TabPosition.North)
    for first, *others in (CONTROLS, VIEWS):
        open_widget(viewer, first)
        for name in others:
            open_widget(viewer, name, tab_of=first)
    screen = window.screen().availableGeometry()
    if screen.width() < _SIZE[0] or screen.height() < _SIZE[1]:
        window.setGeometry(screen)
        window.showMaximized()
    else:
        window.resize(window.size().expandedTo(QSize(*_SIZE)))

    controls, view = open_widget(viewer, CONTROLS[0]), open_widget(viewer, VIEWS[0])
    docks, wish = [dock_of(controls), dock_of(view)], controls.sizeHint()
    height = wish.height() + dock_of(controls).titleBarWidget().sizeHint().height()
    height += controls.data.height()  # room for the row that an image adds
    window.resizeDocks(docks, [wish.width()] * 2, Qt.Orientation.Horizontal)
    window.resizeDocks(docks, [height, window.height() - height - 110], Qt.Orientation.Vertical)
    for tabs in window.findChildren(QTabBar):
        tabs.setDrawBase(False)  # a white line that napari's themes do not restyle
    return viewer


def load_demo(viewer: napari.Viewer) -> None:
    """Add a phantom and its projections, made in the background since the first time needs the compiler."""

    def show(layers: list[LayerData]) -> None:
        # A scan that the user has opened meanwhile keeps the stage.
        if not viewer.layers:
            for layer_data in layers:
                add_layer(viewer, layer_data)

    controls = open_widget(viewer, CONTROLS[0])
    controls.work("Simulating a scan to try…", samples.demo, show, controls.data)
