"""Opening the plugin's docks from code, as the Plugins menu would."""

from typing import Any

from napari import Viewer
from npe2 import PluginManager
from qtpy.QtWidgets import QMainWindow

PLUGIN = "napari-tvrecon"


def main_window(viewer: Viewer) -> Any:
    """The viewer's QMainWindow, which napari does not offer in public; None once the viewer is closed."""
    return getattr(viewer.window, "_qt_window", None)


def is_closing(viewer: Viewer) -> bool:
    """Whether `viewer.close()` is under way. It sends no event, but first shuts down napari's slicing."""
    executor = getattr(getattr(viewer, "_layer_slicer", None), "_executor", None)
    return getattr(executor, "_shutdown", False)


def find_widget(viewer: Viewer, name: str) -> Any:
    """The open widget with this display name in the manifest, or None."""
    return viewer.window.dock_widgets.get(_dock_name(name))


def open_widget(viewer: Viewer, name: str, tab_of: str | None = None) -> Any:
    """Bring a widget to the front. If it is not open yet, it becomes a tab beside the widget `tab_of`."""
    widget = find_widget(viewer, name)
    if widget is None:
        offered = PluginManager.instance().get_manifest(PLUGIN).contributions.widgets or []
        widget = next(entry for entry in offered if entry.display_name == name).get_callable()(viewer)
        dock = viewer.window.add_dock_widget(widget, name=_dock_name(name), area="right")
        dock.setWindowTitle(name)  # the text of its tab
        neighbour = find_widget(viewer, tab_of) if tab_of else None
        if neighbour is not None:
            window: QMainWindow = main_window(viewer)
            window.tabifyDockWidget(dock_of(neighbour), dock)
    dock_of(widget).show()
    dock_of(widget).raise_()
    return widget


def dock_of(widget: Any) -> Any:
    return widget.parent()


def _dock_name(name: str) -> str:
    # The name under which the Plugins menu looks for a dock, so that it does not open a second one.
    return f"{name} ({PluginManager.instance().get_manifest(PLUGIN).display_name})"
