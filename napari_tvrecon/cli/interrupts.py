"""Ctrl-C, and the signals by which a batch system or a closed terminal ends a job."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

INTERRUPTED = 130
DOUBTFUL = 3  # a volume was written, but it is empty or explains little of the data


@dataclass
class Stop:
    requested: bool = False
    insist: bool = True  # whether a second signal raises KeyboardInterrupt at once


@contextmanager
def stop_requests() -> Iterator[Stop]:
    """Note the first signal instead of raising, so that the work stops where that is safe."""
    stop = Stop()

    def note(*_: object) -> None:
        if stop.requested and stop.insist:
            raise KeyboardInterrupt
        stop.requested = True

    names = ("SIGINT", "SIGTERM", "SIGHUP") if threading.current_thread() is threading.main_thread() else ()
    numbers = [getattr(signal, name) for name in names if hasattr(signal, name)]
    # What nohup has set to be ignored stays so.
    earlier = {
        number: signal.signal(number, note)
        for number in numbers
        if signal.getsignal(number) != signal.SIG_IGN
    }
    try:
        yield stop
    finally:
        for number, handler in earlier.items():
            signal.signal(number, handler)
