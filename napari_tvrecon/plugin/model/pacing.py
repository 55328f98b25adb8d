"""How often to draw, judged by what drawing costs."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from .tasks import Tasks, Timer

# Of the time, while a solver runs. The solver loses more than this, since the display's own work is not seen.
DRAWING_SHARE = 0.12
SHORTEST_REST, LONGEST_REST = 0.02, 4.0  # seconds
FIRST_REST = 0.5  # at most: the first frame also pays for making the layer, and early iterates change most

_TICK = 0.008  # seconds: half a frame at 60 Hz, so that a paint makes a tick late
_MOST_TICKS = 6  # an event loop that is still late by then is busy with something else


class Pacer:
    """Calls `ready` once a frame has been painted and the solver has had its share of the time.

    A frame takes a millisecond on a graphics card and up to seconds with software OpenGL. Qt paints it later
    in the event loop, so its cost is read from how late the ticks of a short timer come.
    """

    def __init__(self, tasks: Tasks, ready: Callable[[], object]) -> None:
        self._ready = ready
        self._timer = Timer(tasks, _TICK, self._tick)
        self._cost = self._due = 0.0
        self._longest = FIRST_REST
        self._ticks = self._punctual = 0
        self._resting = self._hurried = False

    @contextmanager
    def drawing(self, *, hurried: bool) -> Iterator[None]:
        """Wraps the drawing of a frame. If `hurried`, the next is wanted as soon as this one is painted."""
        start = time.perf_counter()
        try:
            yield
        finally:
            self._cost = time.perf_counter() - start
            self._ticks = self._punctual = 0
            self._resting, self._hurried = False, hurried
            self._wait(_TICK)

    def hurry(self) -> None:
        """Cut the present rest short."""
        self._hurried = True
        if self._resting and self._timer.active:
            self._wait(0)

    def _wait(self, seconds: float) -> None:
        self._due = time.perf_counter() + seconds
        self._timer.start(seconds)

    def _tick(self) -> None:
        if self._resting:
            self._ready()
            return
        late = max(time.perf_counter() - self._due, 0)
        self._cost += late
        self._ticks += 1
        self._punctual = self._punctual + 1 if late < _TICK else 0
        if self._punctual < 2 and self._ticks < _MOST_TICKS:
            self._wait(_TICK)
            return
        self._resting = True
        rest = min(max(self._cost * (1 / DRAWING_SHARE - 1), SHORTEST_REST), self._longest)
        self._longest = LONGEST_REST
        self._wait(0 if self._hurried else rest)
