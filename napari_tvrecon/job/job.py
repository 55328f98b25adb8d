"""The one way from data to a volume: read, settle what is open, solve, judge, write."""

from collections.abc import Callable, Generator, Iterator
from contextlib import closing
from dataclasses import replace
from typing import TypeVar

import numpy as np

from ..common.notes import Note, as_notes
from ..common.power import staying_awake
from ..common.progress import Status, Stopped, checkpoint, finish, stopping_when, watching
from ..inverse.measurement import Measurement
from ..inverse.solvers import Problem, State
from ..scan.detector.report import notes_on
from ..scan.prepare.preview import filtered_back_projection
from ..scan.priors import file_of
from .events import Ending, Event, Iterate, Picture, Search
from .output import OutputFile
from .result import Reconstruction
from .saving import Leg, Record, SavedRun
from .settings import SolveSettings
from .sources import DataSource
from .tuning.settle import SETTLED, settle
from .verdict import Verdict, judge

Told = TypeVar("Told")


class Job:
    """A source and settings. One thread takes the `events`; any may stop or steer the job, or read from it.

    It works only while its events are taken, so whoever takes them can pause it. Taking them again after it
    has ended carries on from the last iterate.
    """

    def __init__(
        self,
        source: DataSource,
        settings: SolveSettings,
        output: OutputFile | None = None,
        *,
        fbp: bool = False,
    ) -> None:
        self.source, self.output, self.name, self.is_fbp = source, output, source.name, fbp
        self.path = None if output is None else output.path  # that the result is written to
        self.overwrite = output is not None and output.overwrite
        self.settings = settings  # the newest that were asked for
        self.record = Record()
        self.iterate: Iterate | None = None  # the last
        self.ending: Ending | None = None
        self.limit: str | None = None  # the name of the setting that ended it, if one did
        self.verdict: Verdict | None = None  # on a volume that was not stopped early
        self.is_stopping = False
        self.is_settling = False  # and not iterating
        self.search: Search | None = None
        self.settled: Leg | None = None  # what was asked for last, and what that came to
        self.found: tuple[Note, ...] = ()  # what there is to say of that
        self.mends: tuple[Note, ...] = ()  # what the model of the detector has found
        self._taken_up: SolveSettings | None = None
        self._problem: Problem | None = None

    @property
    def notes(self) -> tuple[Note, ...]:
        doubts = self.verdict.notes if self.verdict else ()
        return (*as_notes(self.source.notes), *self.mends, *self.found, *doubts)

    @property
    def has_failed(self) -> bool:
        return self.verdict is not None and self.verdict.failed

    @property
    def is_steered(self) -> bool:
        """Whether there are settings that the solver has not yet taken up."""
        return self.settings != self._taken_up

    def stop(self) -> None:
        self.is_stopping = True

    def steer(self, settings: SolveSettings) -> None:
        """Carry on from the current volume with these settings, or with later ones if they come in time."""
        self.settings = settings

    def follow(self, other: "Job") -> None:
        """Take over what another job on the same data has settled."""
        self.settled, self.search, self.found = other.settled, other.search, other.found

    def resume(self, saved: SavedRun) -> None:
        """Stand where a saved run stood."""
        if saved.state is not None:
            leg = saved.record.legs[-1]
            self.record, self.iterate = saved.record, Iterate(saved.state, leg, saved.measurement)
            self._note_ending(replace(saved.state, **saved.record.since(leg)), leg.settings)
            self.ending = self.ending or Ending.STOPPED

    def release(self) -> None:
        """Free the problem's work arrays. They are made again if the job is carried on."""
        self._problem = None

    def snapshot(self, iterate: Iterate | None = None) -> SavedRun:
        """The run up to one of its iterates, or before any, for a run file."""
        source, asked = self.source, iterate.leg.requested if iterate else self.settings
        inputs = tuple(dict.fromkeys(filter(None, [*source.inputs, file_of(asked.support)])))
        measurement = iterate.measurement if iterate else source.load_for(asked, as_measured=True)
        state = iterate.state if iterate else None
        record = self.record.until(state.iteration if state else 0)
        return SavedRun(measurement, asked, self.name, state, record, source.recipe, inputs, source.origin)

    def events(self) -> Generator[Event, None, None]:
        """The last is the result, unless the job is stopped: by `stop`, or by the thread's watcher."""
        self.ending = self.limit = self.verdict = None
        with staying_awake(), closing(self._steps()) as steps:
            try:
                while True:
                    with stopping_when(self._is_interrupted):
                        event = next(steps)
                    yield event
            except StopIteration:
                pass
            except Stopped:
                self.ending = Ending.STOPPED

    def as_part(self, tell: Callable[[State], Told]) -> Generator[Told, None, Reconstruction]:
        """Run within larger work, which hears only what it makes of each iterate, and is stopped with it."""
        with closing(self.events()) as events:
            for event in events:
                if isinstance(event, Iterate):
                    yield tell(event.state)
        if not isinstance(event, Reconstruction):
            raise Stopped
        return event

    def _steps(self) -> Generator[Event, None, None]:
        yield Status("Reading and preparing the data")
        measurement = self.source.load()
        if self.output is not None and not self.is_fbp:
            self.output.require_room(self.snapshot())
        yield from as_notes(self.source.notes)
        yield from self._back_project(measurement) if self.is_fbp else self._solve()

    def _back_project(self, measurement: Measurement) -> Iterator[Event]:
        yield Status("Back-projecting")
        volume = measurement.trimmed(filtered_back_projection(measurement))
        grid = measurement.voxel_size, measurement.unit
        self.ending = Ending.CONVERGED
        written = as_notes(filter(None, [self.output.write_volume(volume, *grid)] if self.output else []))
        yield from written
        yield Reconstruction(volume, *grid, notes=self.notes + written, _inputs=self.source.inputs)

    def _solve(self) -> Iterator[Event]:
        done = len(self.record.history)
        try:
            yield from self._iterates()
            assert self.iterate is not None
            yield Status("Judging the result")
            self.verdict = judge(self.iterate.measurement, self.iterate.state.volume)
        except (Stopped, KeyboardInterrupt, GeneratorExit):
            self.ending = Ending.STOPPED
            if len(self.record.history) > done:
                self._checkpoint()
            raise
        run = self.snapshot(self.iterate.copy())
        with watching():  # a stop must not cut this short
            written = as_notes(filter(None, [self.output.write(run)] if self.output else []))
        yield from self.verdict.notes + written
        yield Reconstruction._of(run, self.notes + written)

    def _iterates(self) -> Iterator[Event]:
        states: Iterator[State] | None = None
        while self.ending is None or self.is_steered:
            checkpoint()
            try:
                if states is None or self.is_steered:
                    # This frees the old solver's arrays before the new one makes its own.
                    states = self.ending = None
                    states, measurement = yield from self._begin_leg()
                self._advance(next(states), measurement)
            except Stopped:  # by new settings, unless the checkpoint above says otherwise
                states = None
                continue
            finally:
                self.is_settling = False
            assert self.iterate is not None
            yield self.iterate

    def _begin_leg(self) -> Generator[Event, None, tuple[Iterator[State], Measurement]]:
        asked = self._taken_up = self.settings
        self.is_settling = True
        yield Status("Setting up")
        picture = Picture(self.source.load())
        yield from self._mend(picture)
        measurement = self.source.load_for(asked)
        settings, start = yield from self._settle(asked, measurement, picture)
        problem = self._problem = settings.problem(measurement, like=self._problem)
        self.settled = Leg(0, settings.resolved(problem), asked)
        states = self.settled.settings.states(problem, self.iterate.state.volume if self.iterate else start)
        checkpoint()
        self.record.begin_leg(self.settled.settings, asked)
        yield self.record.legs[-1]
        return states, measurement

    def _mend(self, picture: Picture) -> Iterator[Event]:
        """Hold the readings against the model of the detector, unless the source has done so before."""
        if self.iterate is None:
            yield picture
        with closing(self.source.mend()) as rough_volumes:
            for volume in rough_volumes:
                yield picture.showing(volume)
        said, self.mends = self.mends, notes_on(finish(self.source.mend()))
        yield from (note for note in self.mends if note not in said)

    def _settle(
        self, asked: SolveSettings, measurement: Measurement, picture: Picture
    ) -> Generator[Event, None, tuple[SolveSettings, np.ndarray | None]]:
        """Find what is open, and perhaps a volume to start from. That holds until its setting is changed."""
        last = self.settled
        same = [name for name in SETTLED if last and getattr(asked, name) == getattr(last.requested, name)]
        settings = replace(asked, **{name: getattr(last.settings, name) for name in same if last})
        self.found = tuple(note for note in self.found if note.setting in same)
        try:
            with closing(settle(settings, measurement)) as trials:
                while True:
                    checkpoint()
                    trial = next(trials)
                    self.search = Search(trial.curve, trial.alpha)
                    if self.iterate is None:
                        yield picture.showing(trial.volume, trial.first)
        except StopIteration as end:
            settled = end.value
        finally:
            self.search = self.search and self.search._replace(is_done=True)
        if settled.curve:
            self.search = Search(settled.curve, settled.settings.alpha, is_done=True)
        self.found += settled.notes
        yield from settled.notes
        return settled.settings, self.source.start if settled.start is None else settled.start

    def _advance(self, state: State, measurement: Measurement) -> None:
        leg = self.record.legs[-1]
        self.iterate = Iterate(self.record.add(state, measurement.truth), leg, measurement)
        self._note_ending(state, leg.settings)
        if self.output is not None and self.output.checkpoints.due and self.ending is None:
            self._checkpoint()

    def _note_ending(self, state: State, settings: SolveSettings) -> None:
        self.limit = None if state.converged else settings.limit_reached(state)
        self.ending = Ending.CONVERGED if state.converged else Ending.LIMIT if self.limit else None

    def _checkpoint(self) -> None:
        if self.output is not None and self.iterate is not None:
            self.output.checkpoints.write(self.snapshot(self.iterate))

    def _is_interrupted(self) -> bool:
        """New settings cut a search short, but not an iteration: a steady drag would then never see one."""
        return self.is_stopping or (self.search is not None and not self.search.is_done and self.is_steered)
