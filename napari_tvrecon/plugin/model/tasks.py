"""Work in a background thread, reported on the event loop's thread.

napari's workers turn a RuntimeError into a warning, drop the result of a cancelled job and signal after the
viewer has closed. These tasks do none of that.
"""

import atexit
import inspect
import threading
from collections.abc import Callable, Generator
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from typing import Any, Protocol

from napari.utils.notifications import notification_manager, show_error

from ...common.notes import Mention, reworded, without_hints
from ...common.progress import Status, Stopped, watching
from ...settings import BY_NAME

EXIT_PATIENCE = 30.0  # seconds that Python waits for a task when it exits

Callback = Callable[[Any], object]


class EventLoop(Protocol):
    """What the models need of an event loop. asyncio's has it, and Qt's is adapted to it."""

    def call_soon_threadsafe(self, call: Callable[[], object], /) -> object: ...

    def call_later(self, seconds: float, call: Callable[[], object], /) -> object: ...


def for_window(message: object) -> str:
    """An error or a note, less the settings that it names in brackets. Others go by their labels."""

    def label(mention: Mention) -> str:
        return f"“{BY_NAME[mention.name].label if mention.name in BY_NAME else mention.name}”"

    return reworded(without_hints(str(message)), label)


def notify(error: BaseException) -> None:
    """Show bad input as its message alone, and anything else with a traceback."""
    if isinstance(error, ValueError | OSError):
        show_error(for_window(error))
    else:
        notification_manager.receive_error(type(error), error, error.__traceback__)


def ignore(*_: object) -> None:
    pass


@dataclass(eq=False)
class Task(threading.Thread):
    """Calls `work` in a thread of its own. If that gives a generator, each item goes to `on_item`.

    Then comes either `on_result` or `on_error`, and at last `on_end`. A cancelled task has no result, and
    ends at its next item or checkpoint; `on_cancel` is for work that must be woken up to get there. `status`
    is that of the slow phase that the work is in, if any.
    """

    tasks: "Tasks"
    work: Callable[[], Any]
    on_item: Callback = ignore
    on_result: Callback = ignore
    on_error: Callback = notify
    on_end: Callable[[], object] = ignore
    on_cancel: Callable[[], object] = ignore
    cancelled: bool = False
    status: Status | None = None

    def __post_init__(self) -> None:
        super().__init__(name="tvrecon task", daemon=True)

    def cancel(self) -> None:
        self.cancelled = True
        self.on_cancel()

    def run(self) -> None:
        post = self.tasks.post
        try:
            with watching(partial(setattr, self, "status"), lambda: self.cancelled):
                result = self.work()
                if inspect.isgenerator(result):
                    result = self._drain(result)
        except Stopped:
            pass
        except Exception as error:
            post(partial(self.on_error, error))
        else:
            post(lambda: self.cancelled or self.on_result(result))
        finally:
            post(self._end)

    def _end(self) -> None:
        self.tasks.running.discard(self)
        self.on_end()

    def _drain(self, items: Generator[Any, Any, Any]) -> Any:
        with closing(items):
            while not self.cancelled:
                try:
                    self.tasks.post(partial(self.on_item, next(items)))
                except StopIteration as end:
                    return end.value
        return None


class Tasks:
    """The tasks of one viewer. No callback runs after `close`."""

    def __init__(self, loop: EventLoop) -> None:
        self.is_open = True
        self._loop = loop
        self.running: set[Task] = set()

    @property
    def busy(self) -> bool:
        return bool(self.running)

    def start(self, work: Callable[[], Any], **callbacks: Any) -> Task:
        """Run `work` as a `Task` with these callbacks."""
        self.running.add(task := Task(self, work, **callbacks))
        task.start()
        return task

    def cancel_all(self) -> None:
        for task in list(self.running):
            task.cancel()

    def close(self) -> None:
        self.is_open = False
        self.cancel_all()

    def later(self, seconds: float, call: Callable[[], object]) -> None:
        self._loop.call_later(seconds, partial(self._deliver, call))

    def post(self, call: Callable[[], object]) -> None:
        """Have the event loop call this. Any thread may ask."""
        if self.is_open:
            self._loop.call_soon_threadsafe(partial(self._deliver, call))

    def _deliver(self, call: Callable[[], object]) -> None:
        if self.is_open:
            call()


class Timer:
    """Calls `action` once, this many seconds after the last `start`."""

    def __init__(self, tasks: Tasks, seconds: float, action: Callable[[], object]) -> None:
        self._tasks, self._seconds, self._action = tasks, seconds, action
        self._ticket: object | None = None

    @property
    def active(self) -> bool:
        return self._ticket is not None

    def start(self, seconds: float | None = None) -> None:
        self._ticket = object()
        self._tasks.later(self._seconds if seconds is None else seconds, partial(self._fire, self._ticket))

    def stop(self) -> None:
        self._ticket = None

    def _fire(self, ticket: object) -> None:
        if ticket is self._ticket:
            self._ticket = None
            self._action()


@atexit.register
def _wind_up() -> None:
    """A thread that is cut off inside the compiler or a file write would crash or lose data."""
    working = [thread for thread in threading.enumerate() if isinstance(thread, Task)]
    for task in working:
        task.cancel()
    for task in working:
        task.join(EXIT_PATIENCE)
