"""How slow code tells how far it is, and learns that it should stop.

Whoever starts the work installs a watcher for its thread, so no callback passes through the layers between::

    with watching(show, stop_button.is_set):
        for block in steps(blocks, "Reading the frames"):   # at any depth of calls
            ...

Without a watcher, all of this does nothing.
"""

import time
from bisect import bisect_right
from collections.abc import Callable, Collection, Generator, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeVar

Item = TypeVar("Item")

_INTERVAL = 0.2  # seconds before a phase is first reported, and between reports
_CLEARLY = 0.25  # of the time left; the pace of a solver wavers by as much from one iteration to the next


class Stopped(BaseException):
    """The watcher asked to stop. Like KeyboardInterrupt, it passes through ``except Exception``."""


class Status(NamedTuple):
    doing: str
    fraction: float | None = None
    seconds_left: float | None = None

    def __str__(self) -> str:
        done = "" if self.fraction is None else f", {100 * self.fraction:.0f} %"
        left = f", about {duration(self.seconds_left)} left" if self.seconds_left else ""
        return f"{self.doing}{done}{left}"


class Forecast:
    """The time that work has left, by its pace in the latter half of the time so far.

    It counts down until that pace tells clearly otherwise, so it does not stand still while progress does.
    """

    def __init__(self) -> None:
        self._marks = [(0.0, 0.0)]  # the time and the fraction at each advance
        self._end = 0.0

    def left(self, elapsed: float, fraction: float) -> float | None:
        """None while too little is done to tell, and once the work is overdue."""
        if fraction > self._marks[-1][1]:
            then, done = self._marks[bisect_right(self._marks, (elapsed / 2, 1)) - 1]
            self._marks.append((elapsed, fraction))
            left = (1 - fraction) * (elapsed - then) / (fraction - done)
            if abs(elapsed + left - self._end) > _CLEARLY * left:
                self._end = elapsed + left
        return self._end - elapsed if fraction >= 0.02 and self._end >= elapsed else None


@dataclass(eq=False)
class _Phase:
    doing: str
    total: float | None
    done: float = 0
    furthest: float = 0  # so that the fraction never falls back when an inner phase begins anew
    began: float = field(default_factory=lambda: time.monotonic())
    forecast: Forecast = field(default_factory=Forecast)


@dataclass
class _Watcher:
    report: Callable[[Status | None], None]
    should_stop: Callable[[], bool]
    phases: list[_Phase] = field(default_factory=list)
    reported: float | None = None  # when, if the outermost phase has been

    def tell(self) -> None:
        """Report the outermost phase, with the inner ones as parts of its current step."""
        now, outer = time.monotonic(), self.phases[0]
        if now - (self.reported or outer.began) < _INTERVAL:
            return
        fraction = 0.0
        for inner in reversed(self.phases):
            fraction = min(1, (inner.done + fraction) / inner.total) if inner.total else 0
        fraction = outer.furthest = max(fraction, outer.furthest)
        left = outer.forecast.left(now - outer.began, fraction)
        self.reported = now
        self.report(Status(outer.doing, fraction if outer.total else None, left))


_watcher: ContextVar[_Watcher | None] = ContextVar("watcher", default=None)


@contextmanager
def watching(
    report: Callable[[Status | None], None] | None = None, should_stop: Callable[[], bool] = lambda: False
) -> Iterator[None]:
    """`report` gets a status a few times a second during a slow phase, and None when that phase is over."""
    token = _watcher.set(_Watcher(report or (lambda _: None), should_stop))
    try:
        yield
    finally:
        _watcher.reset(token)


@contextmanager
def stopping_when(condition: Callable[[], bool]) -> Iterator[None]:
    """One more reason to stop, beside those of the thread's watcher."""
    watcher = _watcher.get() or _Watcher(lambda _: None, bool)
    token, earlier = _watcher.set(watcher), watcher.should_stop
    watcher.should_stop = lambda: condition() or earlier()
    try:
        yield
    finally:
        watcher.should_stop = earlier
        _watcher.reset(token)


def checkpoint() -> None:
    """A place where it is safe to stop: raises `Stopped` if the watcher wants that."""
    if (watcher := _watcher.get()) is None:
        return
    if watcher.should_stop():
        raise Stopped
    if watcher.phases:
        watcher.tell()


@contextmanager
def phase(doing: str, total: float | None = None) -> Iterator[Callable[..., None]]:
    """Gives ``advance(amount=1)``, which counts towards `total` and is a checkpoint."""
    watcher, current = _watcher.get() or _Watcher(lambda _: None, bool), _Phase(doing, total)

    def advance(amount: float = 1) -> None:
        current.done += amount
        checkpoint()

    watcher.phases.append(current)
    try:
        checkpoint()
        yield advance
    finally:
        watcher.phases.remove(current)
        if not watcher.phases and watcher.reported is not None:
            watcher.reported = None
            watcher.report(None)


def steps(items: Collection[Item], doing: str) -> Iterator[Item]:
    """A phase with one step for each item."""
    with phase(doing, len(items)) as advance:
        for item in items:
            yield item
            advance()


def finish(work: Generator[Any, None, Item]) -> Item:
    """The outcome of work that yields pictures or iterates on its way, where nobody wants those."""
    while True:
        try:
            next(work)
        except StopIteration as end:
            return end.value


def duration(seconds: float) -> str:
    minutes = round(seconds / 60)
    if minutes < 2:
        return f"{max(seconds, 1):.0f} s"
    return f"{minutes} min" if minutes < 60 else f"{minutes // 60} h {minutes % 60} min"
