"""Compiling ahead of need, by doing on tiny data what the user is likely to do first.

Where the kernels are on disk already, this only loads them.
"""

import gc
import time
from collections import deque
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from ...common.progress import Stopped, checkpoint, watching
from ...job.job import Job
from ...job.settings import SolveSettings
from ...job.sources import DataSource
from ...scan.prepare.preview import filtered_back_projection
from ...scan.simulate import ScanSettings, shepp_logan, simulate_scan
from ..look.cutaway import compile_ahead
from ..model.session import Session
from ..model.tasks import Task, ignore

_PAUSE = 0.1  # seconds between looks at whether the user's own work is done


def _reconstruct(shape: tuple[int, ...], **scan: Any) -> None:
    measurement = simulate_scan(shepp_logan(shape).astype(np.float32), ScanSettings(**scan))
    deque(Job(DataSource(measurement), SolveSettings()).events(), 0)
    checkpoint()
    filtered_back_projection(measurement)


# Those that are still to do in this process. The projector has kernels for 32, 16, 8 and single slices, and
# the phantom needs the first two: for itself, and for the slices that α is tried on.
REHEARSALS: list[Callable[[], None]] = [
    *(partial(_reconstruct, (slices, 16, 16), kind="parallel", views=24) for slices in (32, 16, 1, 8)),
    partial(_reconstruct, (16, 16, 16), kind="cone", views=96),
    compile_ahead,
]


def warm_up(session: Session) -> None:
    """It is no task of the session's, and waits for them: it would take the compiler and the cores."""

    def is_over() -> bool:
        return task.cancelled or not session.tasks.is_open

    def set_survivors_aside(phase: str, collection: dict[str, int]) -> None:
        """Each full garbage collection would walk all that the compiler has kept, and stall the window."""
        if phase == "stop" and collection["generation"] == 2 and not session.viewer.layers:
            gc.freeze()  # a frozen layer could not be freed

    def rehearse() -> None:
        gc.callbacks.append(set_survivors_aside)
        try:
            # It breaks off and begins again. Waiting within a rehearsal could hold a lock that a task needs.
            with watching(should_stop=lambda: session.tasks.busy or is_over()):
                while REHEARSALS and not is_over():
                    try:
                        checkpoint()
                        REHEARSALS[0]()
                        del REHEARSALS[:1]
                    except Stopped:
                        time.sleep(_PAUSE)
        finally:
            gc.callbacks.remove(set_survivors_aside)

    # Whatever fails here will fail in the user's own work, too, and is reported there.
    task = Task(session.tasks, rehearse, on_error=ignore)
    if REHEARSALS:
        session.closed.connect(gc.unfreeze)
        task.start()
