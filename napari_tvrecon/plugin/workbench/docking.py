"""A viewer's one workbench, and its dock."""

from collections.abc import Callable
from functools import partial

from napari import Viewer
from napari.layers import Layer
from qtpy.QtCore import QObject, QSize, Qt, QTimer, Signal
from qtpy.QtWidgets import QDockWidget

from ..model.bench import Bench
from ..model.session import Session
from ..parts.panel import WIDTH
from ..private import guard_layer_removal, list_of_levels, list_only, main_window, unwrapped
from .warm_up import warm_up
from .widget import Workbench

PLUGIN = "napari-tvrecon"
_DOCK = "TV Reconstruction"
_LEAST_WINDOW = QSize(1366, 768)
_WIDEST = 400
_SPLITTERS = 32  # pixels between the docks and the image

_workbenches: dict[int, Workbench] = {}


class QtLoop(QObject):
    """Qt's event loop as the models want it. It falls silent once the viewer has closed."""

    _posted = Signal(object)

    def __init__(self, viewer: Viewer) -> None:
        super().__init__()
        self._viewer = viewer
        self._posted.connect(self._deliver, Qt.ConnectionType.QueuedConnection)

    def call_soon_threadsafe(self, call: Callable[[], object]) -> None:
        self._posted.emit(call)

    def call_later(self, seconds: float, call: Callable[[], object]) -> None:
        timer = QTimer(self)  # PySide's singleShot takes no type of timer
        timer.setSingleShot(True)
        timer.setTimerType(Qt.TimerType.PreciseTimer)
        timer.timeout.connect(timer.deleteLater)
        timer.timeout.connect(lambda: self._deliver(call))
        timer.start(round(1000 * seconds))

    def _deliver(self, call: Callable[[], object]) -> None:
        if main_window(self._viewer) is not None:
            call()


def session_of(viewer: Viewer | None) -> Session | None:
    """None until the viewer has a workbench."""
    workbench = _workbenches.get(id(unwrapped(viewer)))
    return None if workbench is None else workbench.bench.session


def workbench_of(viewer: Viewer) -> Workbench:
    """It lasts as long as the viewer, so closing its dock loses nothing."""
    viewer = unwrapped(viewer)
    if id(viewer) not in _workbenches:
        guard_layer_removal(viewer)
        bench = Bench(viewer, QtLoop(viewer))
        _workbenches[id(viewer)] = Workbench(bench)
        bench.session.layer_added.connect(partial(_narrow_controls, viewer))
        list_only(PLUGIN, "workbench")
        warm_up(bench.session)
        main_window(viewer).destroyed.connect(lambda: _workbenches.pop(id(viewer)).bench.session.close())
    return _workbenches[id(viewer)]


def dock_of(workbench: Workbench) -> QDockWidget | None:
    parent = workbench.parent()
    return parent if isinstance(parent, QDockWidget) else None


def open_workbench(viewer: Viewer) -> Workbench:
    """Dock the workbench if it is not, and bring it to the front."""
    workbench = workbench_of(viewer)
    dock = dock_of(workbench)
    if dock is None:
        dock = workbench.bench.session.viewer.window.add_dock_widget(workbench, name=_DOCK, area="right")
        make_room(workbench)
    dock.show()
    dock.raise_()
    return workbench


def make_room(workbench: Workbench) -> None:
    """Enlarge a small window, and give the docks the widths that leave the image half of it."""
    window, dock = main_window(workbench.bench.session.viewer), dock_of(workbench)
    if window is None or dock is None:
        return
    screen = window.screen().availableGeometry()
    frame = window.frameGeometry().size() - window.size()
    wanted = window.size().expandedTo(_LEAST_WINDOW.boundedTo(screen.size() - frame))
    if wanted != window.size() and not window.isMaximized():
        window.resize(wanted)
        spare = screen.size() - frame - wanted
        window.move(screen.left() + max(spare.width(), 0) // 2, screen.top() + max(spare.height(), 0) // 2)
    width = min(max(WIDTH, window.width() // 4 - 20), _WIDEST)
    spare = window.width() // 2 - width - _SPLITTERS
    too_wide = [
        other
        for other in window.findChildren(QDockWidget)
        if window.dockWidgetArea(other) == Qt.DockWidgetArea.LeftDockWidgetArea and other.width() > spare
    ]
    too_wide = [other for other in too_wide if other.isVisible() and other is not dock]
    window.resizeDocks([dock, *too_wide], [width] + [spare] * len(too_wide), Qt.Orientation.Horizontal)


def _narrow_controls(viewer: Viewer, layer: Layer) -> None:
    """The list of a multiscale layer's levels would widen napari's docks for good, at the image's cost."""
    if (levels := list_of_levels(viewer, layer)) is None:
        return
    window = main_window(viewer)
    levels.view().setMinimumWidth(levels.sizeHint().width())
    levels.setMinimumWidth(1)
    for dock in window.findChildren(QDockWidget):
        if dock.isAncestorOf(levels):
            was_pushed = dock.width() <= dock.minimumWidth()
            dock.setMinimumWidth(1)  # which Qt raises as needed, but never lowers
            if was_pushed:
                window.resizeDocks([dock], [1], Qt.Orientation.Horizontal)
