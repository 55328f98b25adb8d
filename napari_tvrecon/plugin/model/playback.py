"""Taking a job's events at the pace of the window, which can pause and step it. No Qt."""

import threading
from collections.abc import Callable, Iterator
from contextlib import closing

import numpy as np

from ...common.progress import Status, watching
from ...job.events import Iterate, Picture
from ...job.job import Job
from ...job.saving import Leg


class Playback:
    """`frames` runs in the worker thread; every other method may be called from any thread.

    Nobody is sent more frames than they can draw: after the first, one comes only when `want_frame` has asked
    for it, or when the job comes to rest. Calling `frames` again carries on from the last iterate.
    """

    def __init__(self, job: Job) -> None:
        self.job = job
        self.frame: Iterate | None = None  # a copy, fit for a layer
        self.doing = ""  # the job's phase
        self.status: Status | None = None  # of the slow step that the worker is in
        self._control = threading.Condition()
        self._allowance: int | None = None  # iterations left before a pause; None for no end
        self._wanted = True
        self.every_frame = False

    @property
    def paused(self) -> bool:
        return self._allowance is not None

    def pause(self) -> None:
        self._set(_allowance=0)

    def resume(self) -> None:
        self.job.is_stopping = False
        self._set(_allowance=None)

    def step(self) -> None:
        with self._control:
            self.job.is_stopping = False
            self._set(_allowance=(self._allowance or 0) + 1)

    def stop(self) -> None:
        self.job.stop()
        self._set()

    def want_frame(self) -> None:
        self._set(_wanted=True)

    def wait_for_frames(self, wait: bool) -> None:
        """Make every iteration a frame, by holding the solver until the next one is wanted."""
        self._set(every_frame=wait)

    def frames(self, observe: Callable[[Iterate], object] = lambda _: None) -> Iterator[Iterate | np.ndarray]:
        """Run the job until it ends. The last iterate is then `frame`, which need not have been yielded.

        Before the first frame there may be plain arrays, which are rough pictures. `observe` sees every
        iterate, whether or not it becomes a frame.
        """
        job, self.status = self.job, None
        self._wait()
        try:
            with watching(lambda status: setattr(self, "status", status)), closing(job.events()) as events:
                for event in events:
                    match event:
                        case Status():
                            self.doing = event.doing
                        case Picture() if self._wanted and (picture := event.draw()) is not None:
                            self._wanted = False
                            yield picture
                            del picture
                        case Leg():
                            self._wanted |= self.frame is None
                        case Iterate():
                            observe(event)
                            yield from self._offer()
        finally:
            self._copy_iterate()

    def _offer(self) -> Iterator[Iterate]:
        with self._control:
            self._allowance = self._allowance and self._allowance - 1
        if (self.job.ending is None or self.job.is_steered) and (self._wanted or self._is_held()):
            self._wanted = False
            self._copy_iterate()
            assert self.frame is not None
            yield self.frame
            self._wait()

    def _copy_iterate(self) -> None:
        last = self.job.iterate
        if last is not None and (self.frame is None or self.frame.state.iteration != last.state.iteration):
            self.frame = last.copy()

    def _wait(self) -> None:
        with self._control:
            self._control.wait_for(lambda: self.job.is_stopping or not self._is_held())

    def _is_held(self) -> bool:
        return self._allowance == 0 or (self.every_frame and not self._wanted)

    def _set(self, **flags: object) -> None:
        with self._control:
            vars(self).update(flags)
            self._control.notify_all()
