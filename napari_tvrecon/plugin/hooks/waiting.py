"""napari wants a hook's result on return. So slow work goes to a thread, while the event loop carries on."""

import gc
import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import cache, partial
from importlib import import_module
from typing import TYPE_CHECKING, Any, TypeVar

import napari

from ..private import main_window

if TYPE_CHECKING:
    from ..workbench.widget import Workbench

Result = TypeVar("Result")

_UNNOTICED = 500  # ms after which a note says what is going on


def wait_for(doing: str, work: Callable[[], Result]) -> Result:
    window = main_window(napari.current_viewer())
    if window is None or threading.current_thread() is not threading.main_thread():
        return work()
    from qtpy.QtCore import QEventLoop, QMetaObject, Qt  # without a window, there may be no Qt
    from qtpy.QtWidgets import QProgressDialog

    events, note = QEventLoop(), QProgressDialog(f"{doing}…", None, 0, 0, window)
    note.setWindowTitle("TV Reconstruction")
    note.setWindowModality(Qt.WindowModality.WindowModal)
    note.setMinimumDuration(_UNNOTICED)
    note.setValue(0)
    with ThreadPoolExecutor(1) as pool:
        outcome = pool.submit(work)
        queued = Qt.ConnectionType.QueuedConnection
        outcome.add_done_callback(lambda _: QMetaObject.invokeMethod(events, "quit", queued))
        events.exec()
    with suppress(RuntimeError):  # the window has been closed meanwhile
        note.reset()
        note.deleteLater()
    return outcome.result()


@cache
def load() -> None:
    """Import the workbench and the libraries behind it, which takes a second or more."""
    viewer: Any = napari.current_viewer()
    if main_window(viewer) is not None:
        wait_for("Loading", _import_libraries)
    # A full garbage collection would walk all these libraries, for 0.3 s. Frozen layers could not be freed.
    if (window := main_window(viewer)) is not None and not viewer.layers:
        gc.freeze()
        window.destroyed.connect(lambda: gc.unfreeze())


def _import_libraries() -> None:
    import_module("..workbench.docking", __package__)
    napari.layers.Image(import_module("dask.array").eye(2))  # the first layer loads more of them


def bring_up(viewer: Any) -> "Workbench | None":
    """The workbench, in front. None if there is no window, or if that is closed meanwhile."""
    load()
    if main_window(viewer) is None:
        return None
    from ..workbench.docking import dock_of, open_workbench, workbench_of

    workbench = workbench_of(viewer)
    if dock_of(workbench) is not None:
        return open_workbench(viewer)
    pages = (partial(workbench.page, name) for name in ("Prepare", "Reconstruct"))  # ready for the first data
    for step in (partial(open_workbench, viewer), *pages):
        _breathe()
        if main_window(viewer) is None:
            return None
        step()
    return workbench


def _breathe() -> None:
    """Let the window paint and answer."""
    wait_for("Loading", partial(time.sleep, 0.02))
