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
    from napari_tvrecon.plugin.workbench.docking import workbench_of
    from napari_tvrecon.scan.io import Source

    workbench = workbench_of(viewer)
    bench, button = workbench.bench, workbench.run_bar.run_button
    folder = Source(str(package / "sample_data" / "scanner_folder"))
    openers = {"a scanner's folder": lambda: bench.opening.open(folder)}
    openers |= {name: action.trigger for name, action in samples.items()}
    for name, open_data in openers.items():
        wait(lambda: not bench.session.tasks.busy)
        viewer.layers.clear()
        open_data()
        wait(lambda: bench.data.source is not None and button.isEnabled())
        button.click()
        wait(lambda: bench.solving.run is not None and not bench.solving.run.active)
        run = bench.solving.run
        assert run.error is None and run.frame.state.converged and not run.job.verdict.notes, name
    viewer.close()
    access = "writable" if os.access(package, os.W_OK) else "read-only"
    print(f"{qtpy.API_NAME}, {access}: opened {len(widgets)} widgets, reconstructed {len(openers)} scans.")


main()
