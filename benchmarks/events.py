"""Running Qt's event loop from a script."""

import os
from collections.abc import Callable

from qtpy.QtCore import QEventLoop, QTimer


def own_settings(home: str) -> dict[str, str]:
    """An environment in which neither the user's settings of napari nor their recent files play a part."""
    return os.environ | {"NAPARI_CONFIG": "", "TVRECON_HOME": home}


def wait(condition: Callable[[], object]) -> None:
    """Run the event loop as napari does, asleep between events."""
    events = QEventLoop()
    while not condition():
        events.processEvents(QEventLoop.ProcessEventsFlag.WaitForMoreEvents)


def idle(duration: float) -> None:
    events = QEventLoop()
    QTimer.singleShot(round(1000 * duration), events.quit)
    events.exec()
