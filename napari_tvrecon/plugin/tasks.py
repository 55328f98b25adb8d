"""Work in a background thread, reported on the GUI thread.

napari's workers turn a RuntimeError into a warning, drop the result of a cancelled job and signal after the
viewer has closed. These tasks do none of that.
"""

import atexit
import inspect
import re
import threading
from collections.abc import Callable, Generator
from contextlib import closing
from functools import partial
from typing import Any

from napari.utils.notifications import notification_manager, show_error
from qtpy.QtCore import QObject, Qt, Signal

EXIT_PATIENCE = 30.0  # seconds that Python waits for a task when it exits

Callback = Callable[[Any], object]


def for_window(message: object) -> str:
    """An error or a note, less the command-line flags that it names in brackets."""
    return re.sub(r" \(--[a-z0-9-]+\)", "", str(message))


def notify(error: BaseException) -> None:
    """Show bad input as its message alone, and anything else with a traceback."""
    if isinstance(error, ValueError | OSError):
        show_error(for_window(error))
    else:
        notification_manager.receive_error(type(error), error, error.__traceback__)


def _ignore(*_: object) -> None:
    pass


class Task:
    """Calls `work` in a thread of its own. If that gives a generator, each item goes to `on_item`.

    Then comes either `on_result` or `on_error`, and at last `on_end`. A cancelled task has no result, and a
    generator is closed at its next item; `on_cancel` is for work that must be woken up to get there.
    """

    def __init__(
        self,
        work: Callable[[], Any],
        *,
        on_item: Callback = _ignore,
        on_result: Callback = _ignore,
        on_error: Callback = notify,
        on_end: Callable[[], object] = _ignore,
        on_cancel: Callable[[], object] = _ignore,
    ) -> None:
        self._work = work
        self._on_item, self._on_result, self._on_error = on_item, on_result, on_error
        self.on_end, self._on_cancel = on_end, on_cancel
        self.cancelled = False

    def cancel(self) -> None:
        self.cancelled = True
        self._on_cancel()

    def perform(self, post: Callback) -> None:
        try:
            result = self._work()
            if inspect.isgenerator(result):
                result = self._drain(result, post)
        except Exception as error:
            post(partial(self._on_error, error))
        else:
            post(lambda: self.cancelled or self._on_result(result))

    def _drain(self, items: Generator[Any, Any, Any], post: Callback) -> Any:
        with closing(items):
            while not self.cancelled:
                try:
                    post(partial(self._on_item, next(items)))
                except StopIteration as end:
                    return end.value
        return None


class Tasks(QObject):
    """The tasks of one viewer. No callback runs once `is_open` is false."""

    _posted = Signal(object)

    def __init__(self, is_open: Callable[[], bool]) -> None:
        super().__init__()
        self._is_open = is_open
        self._threads: dict[Task, threading.Thread] = {}
        self._posted.connect(self._deliver, Qt.ConnectionType.QueuedConnection)

    @property
    def busy(self) -> bool:
        return bool(self._threads)

    def start(self, work: Callable[[], Any], **callbacks: Callable[..., object]) -> Task:
        """Run `work` as a `Task` with these callbacks."""
        task = Task(work, **callbacks)
        thread = threading.Thread(target=self._perform, args=(task,), name="tvrecon task", daemon=True)
        self._threads[task] = _working[task] = thread
        thread.start()
        return task

    def cancel_all(self) -> None:
        for task in list(self._threads):
            task.cancel()

    def _perform(self, task: Task) -> None:
        try:
            task.perform(self._post)
        finally:
            self._post(partial(self._finish, task))
            del _working[task]

    def _post(self, call: Callable[[], object]) -> None:
        if self._is_open():
            self._posted.emit(call)

    def _deliver(self, call: Callable[[], object]) -> None:
        if self._is_open():
            call()

    def _finish(self, task: Task) -> None:
        del self._threads[task]
        task.on_end()


class Latest:
    """One task at a time, for previews: a request cancels the one at work and replaces any that waits."""

    def __init__(self, tasks: Tasks) -> None:
        self._tasks = tasks
        self._current: Task | None = None
        self._waiting: Callable[[], Task] | None = None

    def request(self, work: Callable[[], Any], on_result: Callback, on_error: Callback = notify) -> None:
        def fail(error: Exception) -> None:
            if self._current is not None and not self._current.cancelled:
                on_error(error)

        self.cancel()
        self._waiting = partial(
            self._tasks.start, work, on_result=on_result, on_error=fail, on_end=self._next
        )
        if self._current is None:
            self._next()

    def cancel(self) -> None:
        self._waiting = None
        if self._current is not None:
            self._current.cancel()

    def _next(self) -> None:
        start, self._waiting = self._waiting, None
        self._current = start() if start else None


_working: dict[Task, threading.Thread] = {}


@atexit.register
def _wind_up() -> None:
    """A thread that is cut off inside the compiler or a file write would crash or lose data."""
    working = _working.copy()
    for task in working:
        task.cancel()
    for thread in working.values():
        thread.join(EXIT_PATIENCE)
