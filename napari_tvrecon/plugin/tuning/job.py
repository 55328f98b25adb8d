"""A long job behind one button, which reads Stop while it runs."""

import time
from collections.abc import Callable, Generator
from contextlib import closing
from typing import Any

from qtpy.QtCore import QObject
from qtpy.QtWidgets import QLabel, QPushButton

from ...tuning.progress import Progress
from ..parts.panel import button
from ..runs.status import activity
from ..tasks import Callback, Task, Tasks, for_window, notify

_TELL_EVERY = 0.1  # seconds


class JobButton(QObject):
    """A click calls `begin`, which is to call `start`. Progress and bad input go to `status`."""

    def __init__(
        self, tasks: Tasks, status: QLabel, text: str, tooltip: str, begin: Callable[[], object]
    ) -> None:
        super().__init__()
        self.button: QPushButton = button(text, tooltip, self._on_click)
        self._tasks, self._status, self._text, self._begin = tasks, status, text, begin
        self._task: Task | None = None
        self._if_stopped = ""

    @property
    def busy(self) -> bool:
        return self._task is not None

    def start(
        self,
        work: Callable[[], Generator[Any, None, Any]],
        on_result: Callback,
        if_stopped: str,
        on_item: Callback = lambda _: None,
    ) -> None:
        """What `work` yields besides its progress goes to `on_item`, even just after a stop."""

        def take(item: Any) -> None:
            if not isinstance(item, Progress):
                on_item(item)
            elif self._task is not None and not self._task.cancelled:
                self._status.setText(f"{item}…")

        self._if_stopped = if_stopped
        self._task = self._tasks.start(
            lambda: _thinned(work()),
            on_item=take,
            on_result=on_result,
            on_error=self.report,
            on_end=self._end,
        )
        self.button.setText("Stop")
        self._status.setText(activity("Setting up…"))

    def stop(self) -> None:
        if self._task is not None:
            self._task.cancel()
            self._status.setText("Stopping…")

    def report(self, error: Exception) -> None:
        self._if_stopped = for_window(error)
        self._status.setText(for_window(error))
        notify(error)

    def _on_click(self) -> None:
        try:
            self.stop() if self.busy else self._begin()
        except ValueError as error:
            self.report(error)

    def _end(self) -> None:
        if self._task is not None and self._task.cancelled:
            self._status.setText(self._if_stopped)
        self._task = None
        self._show_state()

    def _show_state(self) -> None:
        self.button.setText("Stop" if self.busy else self._text)


def _thinned(job: Generator[Any, None, Any]) -> Generator[Any, None, Any]:
    """The job with no more progress than a label can show."""
    told = 0.0
    with closing(job):
        while True:
            try:
                item = next(job)
            except StopIteration as end:
                return end.value
            if not isinstance(item, Progress) or time.monotonic() - told > _TELL_EVERY:
                told = time.monotonic()
                yield item
