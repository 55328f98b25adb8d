"""Uses an installed copy of the plugin through napari's menus. The argument is the Qt binding to expect."""

import os
import sys
import time
from collections.abc import Callable
from importlib.util import find_spec
from pathlib import Path

import napari
import qtpy
from qtpy.QtWidgets import QApplication, QMenu

PLUGIN = "TV Reconstruction"


def entries(viewer: napari.Viewer, *path: str) -> dict:
    """The actions in a menu, by their text."""
    menu = viewer.window.main_menu
    for title in path:
        menu = next(action.menu() for action in menu.actions() if action.text().replace("&", "") == title)
        assert isinstance(menu, QMenu)
        menu.aboutToShow.emit()
    return {action.text(): action for action in menu.actions()}


def wait(condition: Callable[[], object]) -> None:
    deadline = time.monotonic() + 300
    while not condition():
        assert time.monotonic() < deadline, "timed out"
        QApplication.processEvents()
        time.sleep(0.01)


def main() -> None:
    assert sys.argv[1] == qtpy.API_NAME
    package = Path(find_spec("napari_tvrecon").origin).parent
    assert package.is_relative_to(sys.prefix), f"{package} is not an installed copy"
    viewer = napari.Viewer()
    widgets, samples = entries(viewer, "Plugins", PLUGIN), entries(viewer, "File", "Open Sample", PLUGIN)
    assert not [name for name in sys.modules if name.startswith("napari_tvrecon.")], "napari loaded us early"

    for action in widgets.values():
        action.trigger()
    assert len(viewer.window.dock_widgets) == len(widgets)
    panel = viewer.window.dock_widgets[f"Reconstruct ({PLUGIN})"]
    for name, action in samples.items():
        wait(lambda: not panel.session.tasks.busy)
        viewer.layers.clear()
        action.trigger()
        wait(lambda: panel.data.value is not None and panel.run_button.isEnabled())
        panel.run_button.click()
        wait(lambda: not panel.run.active)
        assert panel.run.error is None and panel.run.frame.state.converged, name
    viewer.close()
    access = "writable" if os.access(package, os.W_OK) else "read-only"
    print(f"{qtpy.API_NAME}, {access}: opened {len(widgets)} widgets, reconstructed {len(samples)} samples.")


main()
