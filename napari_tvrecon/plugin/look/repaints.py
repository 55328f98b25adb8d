"""One repaint of the window for each frame of a run."""

from typing import Any

from qtpy.QtCore import QCoreApplication, QEvent, QObject, Qt, QTimer

_HOLD = 4  # ms


class RepaintGate(QObject):
    """After `hold`, a window's next repaint waits a moment, so that all widgets have asked by then.

    A frame reaches the stage, the plots and the layer list in different turns of the event loop. Qt would
    repaint after each, and every repaint sends the whole window through OpenGL, which in software takes
    20 ms of the solver's cores.
    """

    def __init__(self, window: Any) -> None:
        super().__init__(window)
        self._window = window
        self._is_owed = False
        self._timer = QTimer(self)
        self._timer.setSingleShot(True)
        self._timer.setTimerType(Qt.TimerType.PreciseTimer)
        self._timer.timeout.connect(self._release)
        window.installEventFilter(self)

    def hold(self) -> None:
        if not self._is_owed:  # or a stream of frames could put the repaint off for ever
            self._timer.start(_HOLD)

    def eventFilter(self, window: Any, event: Any) -> bool:
        is_held = event.type() == QEvent.Type.UpdateRequest and self._timer.isActive()
        self._is_owed |= is_held
        return is_held

    def _release(self) -> None:
        if self._is_owed:
            self._is_owed = False
            QCoreApplication.sendEvent(self._window, QEvent(QEvent.Type.UpdateRequest))
