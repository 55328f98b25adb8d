"""The loop that a worker thread runs: a solver that can be paused, stepped, stopped and steered. No Qt."""

import threading
from collections.abc import Callable, Generator, Iterator
from contextlib import closing, suppress
from dataclasses import dataclass, replace
from enum import Enum, auto
from functools import partial

import numpy as np

from ...common.progress import Status, Stopped, checkpoint, watching
from ...inverse.measurement import Measurement
from ...inverse.solvers import State
from ...job.saving import Leg, Record
from ...job.settings import SolveSettings
from ...job.verdict import Verdict, judge
from ..source import DataSource
from .posing import Poser, Sketch

Observer = Callable[[State], object]


class Ending(Enum):
    CONVERGED = auto()
    LIMIT = auto()
    STOPPED = auto()


@dataclass(frozen=True)
class Frame:
    """A state with a writable volume of its own, fit for a layer."""

    state: State
    leg: Leg


class RunLoop:
    """`frames` runs in the worker thread; every other method may be called from any thread.

    Nobody is sent more frames than they can draw: after the first, one comes only when `want_frame` has asked
    for it, or when the loop comes to rest. Calling `frames` again carries on from the last iterate.
    """

    def __init__(self, source: DataSource, settings: SolveSettings) -> None:
        self.settings = settings  # the newest that were asked for
        self.record = Record()
        self.frame: Frame | None = None
        self.ending: Ending | None = None
        self.verdict: Verdict | None = None  # on a volume that was not stopped early
        self.status: Status | None = None  # of the slow phase that the worker is in
        self.poser = Poser()
        self.posing = False  # and not iterating
        self._source = source
        self._measurement: Measurement | None = None  # with the mask of the settings in force
        self._posed: SolveSettings | None = None
        self._control = threading.Condition()
        self._allowance: int | None = None  # iterations left before a pause; None for no end
        self._stopping = False
        self._wanted = True
        self._every_frame = False

    @property
    def paused(self) -> bool:
        return self._allowance is not None

    @property
    def stopping(self) -> bool:
        return self._stopping

    @property
    def steered(self) -> bool:
        """Whether there are settings that the solver has not yet taken up."""
        return self.settings != self._posed

    def pause(self) -> None:
        self._set(_allowance=0)

    def resume(self) -> None:
        self._set(_allowance=None, _stopping=False)

    def step(self) -> None:
        with self._control:
            self._set(_allowance=(self._allowance or 0) + 1, _stopping=False)

    def stop(self) -> None:
        self._set(_stopping=True)

    def steer(self, settings: SolveSettings) -> None:
        """Carry on from the current volume with these settings, or with later ones if they come in time."""
        self._set(settings=settings)

    def release(self) -> None:
        """Free the problem's work arrays. They are made again if the run is carried on."""
        self.poser.problem = None

    def want_frame(self) -> None:
        self._set(_wanted=True)

    def wait_for_frames(self, wait: bool) -> None:
        """Make every iteration a frame, by holding the solver until the next one is wanted."""
        self._set(_every_frame=wait)

    def _set(self, **flags: object) -> None:
        with self._control:
            vars(self).update(flags)
            self._control.notify_all()

    def frames(self, observe: Observer = lambda _: None) -> Iterator[Frame | np.ndarray]:
        """Iterate until the run ends. The last iterate is then `frame`, which need not have been yielded.

        Before the first frame there may be plain arrays, which are rough pictures. `observe` sees every
        state, whether or not it becomes a frame.
        """
        self.ending = self.verdict = self.status = None
        with watching(partial(setattr, self, "status"), self._is_overtaken):
            yield from self._iterate(observe)
            if self.ending is not Ending.STOPPED and self._measurement and self.frame and not self.steered:
                with suppress(Stopped):
                    self.verdict = judge(self._measurement, self.frame.state.volume)

    def _iterate(self, observe: Observer) -> Iterator[Frame | np.ndarray]:
        states: Iterator[State] | None = None
        unsent: State | None = None
        while self.ending is None:
            if unsent is not None and (self._wanted or self._held()):
                frame, unsent, self._wanted = self._keep(unsent), None, False
                yield frame
            if unsent is None:
                with self._control:
                    self._control.wait_for(lambda: self._stopping or not self._held())
            try:
                if self._stopping:
                    self.ending = Ending.STOPPED
                    break
                if states is None or self.steered:
                    if unsent is not None:
                        self._keep(unsent)
                    states = unsent = None  # frees the old solver's arrays before the new one makes its own
                    states = yield from self._begin_leg()
                unsent = self._advance(states, observe)
            except Stopped:
                states = None
            finally:
                self.posing = False
        if unsent is not None:
            self._keep(unsent)

    def _is_overtaken(self) -> bool:
        """New settings cut a search short, but not an iteration: a steady drag would then never see one."""
        search = self.poser.search
        return self._stopping or (self.steered and search is not None and not search.is_done)

    def _held(self) -> bool:
        return self._allowance == 0 or (self._every_frame and not self._wanted)

    def _begin_leg(self) -> Generator[np.ndarray, None, Iterator[State]]:
        settings = self._posed = self.settings
        self.posing = True
        measurement = self._measurement = self._source.load_for(settings)
        sketch = Sketch(measurement) if self.frame is None else None
        with closing(self.poser.pose(settings, measurement)) as trials:
            while True:
                if sketch is not None and self._wanted and not sketch.is_blank:
                    self._wanted = False
                    yield sketch.draw()
                checkpoint()
                try:
                    trial = next(trials)
                except StopIteration as end:
                    problem, resolved, start = end.value
                    break
                if sketch is not None:
                    sketch.trial = trial
        states = resolved.states(problem, self.frame.state.volume if self.frame else start)
        self.record.begin_leg(resolved, settings)
        self._wanted |= self.frame is None
        checkpoint()
        return states

    def _advance(self, states: Iterator[State], observe: Observer) -> State:
        state = next(states)
        if state.converged:
            self.ending = Ending.CONVERGED
        elif state.iteration >= self.record.legs[-1].settings.max_iter:
            self.ending = Ending.LIMIT
        state = self.record.add(state, self._source.load().truth)
        observe(state)
        with self._control:
            if self._allowance:
                self._allowance -= 1
        return state

    def _keep(self, state: State) -> Frame:
        self.frame = Frame(replace(state, volume=state.volume.copy()), self.record.legs[-1])
        return self.frame
