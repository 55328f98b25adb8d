"""Work in the background, with a line that says how it is going."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

from numba.core import event
from psygnal import Signal

from .tasks import Callback, Task, Tasks, Timer, for_window, ignore, notify

TICK = 0.2  # seconds between looks at a worker's status


class _Compilations(event.Listener):
    """Counts the functions that Numba is compiling, in any thread. Loading from its cache is not counted."""

    under_way = 0

    def on_start(self, _: Any) -> None:
        self.under_way += 1

    def on_end(self, _: Any) -> None:
        self.under_way = max(self.under_way - 1, 0)


_compilations = _Compilations()
event.register("numba:compile", _compilations)


def unless_compiling(otherwise: str) -> str:
    """What a busy worker should be said to be doing."""
    return "Compiling for this computer. This happens only once…" if _compilations.under_way else otherwise


class Activity:
    """One piece of work at a time; starting another cancels it. `text` also holds the last outcome."""

    changed = Signal()

    def __init__(self, tasks: Tasks) -> None:
        self.doing = ""  # shown while the work reports no phase; any thread may set it
        self.done: float | None = None  # likewise, the share of it that is done
        self.ticks = 0  # for how many the work has been going on
        self._outcome = self.if_stopped = ""
        self._tasks = tasks
        self._task: Task | None = None  # the one at work, which may have been cancelled
        self._waiting: Callable[[], Task] | None = None  # for that one to end
        self._tick = Timer(tasks, TICK, self._on_tick)
        self._stopping = False

    @property
    def busy(self) -> bool:
        return self._task is not None

    @property
    def text(self) -> str:
        task = self._task
        if task is None or self._outcome:
            return self._outcome
        return (
            "Stopping…" if self._stopping else unless_compiling(for_window(f"{task.status or self.doing}…"))
        )

    @property
    def fraction(self) -> float | None:
        task = self._task
        return task.status.fraction if task is not None and task.status is not None else self.done

    def start(
        self,
        doing: str,
        work: Callable[[], Any],
        on_result: Callback,
        *,
        on_item: Callback = ignore,
        on_error: Callback | None = None,
        if_stopped: str = "Stopped.",
    ) -> None:
        """`work` and the callbacks are those of a `Task`."""

        def fail(error: Exception) -> None:
            if self._task is not None and not self._task.cancelled:
                (on_error or self.report)(error)

        self.doing, self._outcome, self.if_stopped, self._stopping = doing, "", if_stopped, False
        self.ticks, self.done = 0, None
        callbacks = {"on_result": on_result, "on_error": fail, "on_item": on_item, "on_end": self._next}
        self._waiting = partial(self._tasks.start, work, **callbacks)
        self._next() if self._task is None else self._task.cancel()
        self._on_tick()

    def stop(self) -> None:
        if self._task is not None:
            self._stopping, self._waiting = True, None
            self._task.cancel()
            self.changed.emit()

    def clear(self) -> None:
        """Drop the work, and say nothing of it."""
        self.if_stopped = ""
        self.stop()
        self.say("")

    def say(self, text: object) -> None:
        self._outcome = for_window(text)
        self.changed.emit()

    def report(self, error: Exception) -> None:
        self.say(error)
        notify(error)

    @contextmanager
    def reporting(self) -> Iterator[None]:
        """Turns bad input into a message."""
        try:
            yield
        except ValueError as error:
            self.report(error)

    def guarded(self, action: Callable[[], object]) -> Callable[[], object]:
        """The same action, with bad input reported."""
        return self.reporting()(action)

    def _on_tick(self) -> None:
        if self.busy:
            self.ticks += 1
            self._tick.start()
            self.changed.emit()

    def _next(self) -> None:
        start, self._waiting = self._waiting, None
        self._task = start() if start else None
        if self._task is None:
            self.say(self._outcome or (self.if_stopped if self._stopping else ""))
