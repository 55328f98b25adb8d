"""Ctrl-C, Ctrl-Break, and the signals by which a batch system or a closed terminal ends a job."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

INTERRUPTED = 130  # as shells report Ctrl-C
DOUBTFUL = 3  # a volume was written, but it is empty or explains little of the data
_SIGNALS = ("SIGINT", "SIGBREAK", "SIGTERM", "SIGHUP")


@contextmanager
def stopping_on_signals(stop: Callable[[], object], may_insist: Callable[[], bool]) -> Iterator[None]:
    """The first signal calls `stop`, so that the work ends where that is safe. A second may interrupt it."""
    is_asked = False

    def note(*_: object) -> None:
        nonlocal is_asked
        if is_asked and may_insist():
            raise KeyboardInterrupt
        is_asked = True
        stop()

    names = _SIGNALS if threading.current_thread() is threading.main_thread() else ()
    numbers = [getattr(signal, name) for name in names if hasattr(signal, name)]
    # What nohup has set to be ignored stays so.
    earlier = {
        number: signal.signal(number, note)
        for number in numbers
        if signal.getsignal(number) != signal.SIG_IGN
    }
    try:
        yield
    except KeyboardInterrupt:  # the caller reports it as it would a stop
        pass
    finally:
        for number, handler in earlier.items():
            signal.signal(number, handler)
