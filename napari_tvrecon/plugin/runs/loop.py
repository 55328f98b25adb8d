"""The loop that a worker thread runs: a solver that can be paused, stepped, stopped and steered. No Qt."""

import threading
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from enum import Enum, auto

import numpy as np

from ...measurement import Measurement
from ...saving import Leg, Record
from ...settings import SolveSettings
from ...solvers import Problem, State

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

    def __init__(self, load: Callable[[], Measurement], settings: SolveSettings) -> None:
        self.settings = settings  # the newest that were asked for
        self.record = Record()
        self.frame: Frame | None = None
        self.ending: Ending | None = None
        self._load = load
        self._problem: Problem | None = None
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
        self._problem = None

    def want_frame(self) -> None:
        self._set(_wanted=True)

    def wait_for_frames(self, wait: bool) -> None:
        """Make every iteration a frame, by holding the solver until the next one is wanted."""
        self._set(_every_frame=wait)

    def _set(self, **flags: object) -> None:
        with self._control:
            vars(self).update(flags)
            self._control.notify_all()

    def frames(self, observe: Observer = lambda _: None) -> Iterator[Frame]:
        """Iterate until the run ends. The last iterate is then `frame`, which need not have been yielded.

        `observe` sees every state, whether or not it becomes a frame.
        """
        self.ending = None
        measurement = self._load()
        states: Iterator[State] | None = None
        unsent: State | None = None
        while self.ending is None:
            if unsent is not None and (self._wanted or self._held()):
                frame, unsent, self._wanted = self._keep(unsent), None, False
                yield frame
            if unsent is None:
                with self._control:
                    self._control.wait_for(lambda: self._stopping or not self._held())
            if self._stopping:
                self.ending = Ending.STOPPED
            elif states is None or self.steered:
                if unsent is not None:
                    self._keep(unsent)
                states = unsent = None  # frees the old solver's arrays before the new one makes its own
                states = self._begin_leg(measurement)
                if not self._stopping:
                    unsent = self._advance(states, measurement.truth, observe)
            else:
                unsent = self._advance(states, measurement.truth, observe)
        if unsent is not None:
            self._keep(unsent)

    def _held(self) -> bool:
        return self._allowance == 0 or (self._every_frame and not self._wanted)

    def _begin_leg(self, measurement: Measurement) -> Iterator[State]:
        settings = self._posed = self.settings
        if (problem := self._problem) is None:
            problem = settings.problem(measurement)
        else:
            problem = problem.replace(
                alpha=settings.alpha,
                tau=settings.tau,
                bounds=(settings.lower, settings.upper),
                boundary=settings.boundary,
            )
        self._problem = problem
        resolved = settings.resolved(problem)
        states = resolved.states(problem, self.frame.state.volume if self.frame else None)
        self.record.begin_leg(resolved, settings)
        return states

    def _advance(self, states: Iterator[State], truth: np.ndarray | None, observe: Observer) -> State:
        state = next(states)
        if state.converged:
            self.ending = Ending.CONVERGED
        elif state.iteration >= self.record.legs[-1].settings.max_iter:
            self.ending = Ending.LIMIT
        state = self.record.add(state, truth)
        observe(state)
        with self._control:
            if self._allowance:
                self._allowance -= 1
        return state

    def _keep(self, state: State) -> Frame:
        self.frame = Frame(replace(state, volume=state.volume.copy()), self.record.legs[-1])
        return self.frame
