"""The models of a real viewer, driven by Qt's event loop."""

from collections.abc import Callable

from napari import Viewer
from qtpy.QtCore import QObject, Qt, QTimer, Signal

from ..model.bench import Bench
from ..private import guard_layer_removal, main_window, unwrapped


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


_benches: dict[int, Bench] = {}


def bench_of(viewer: Viewer) -> Bench:
    viewer = unwrapped(viewer)
    if id(viewer) not in _benches:
        guard_layer_removal(viewer)
        _benches[id(viewer)] = Bench(viewer, QtLoop(viewer))
        main_window(viewer).destroyed.connect(lambda: _benches.pop(id(viewer)).session.close())
    return _benches[id(viewer)]
