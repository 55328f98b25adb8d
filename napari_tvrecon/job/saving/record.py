"""What there is to know about a run."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import chain, repeat
from pathlib import Path
from typing import Any, Self

import numpy as np

from ...inverse.measurement import Measurement, relative_error
from ...inverse.operators import Operator
from ...inverse.solvers import History, State
from ..recipes import Recipe
from ..settings import SolveSettings

_COUNTERS = ("iteration", "forward_projections", "adjoint_projections", "seconds")


@dataclass(frozen=True)
class Leg:
    """A stretch of iterations under one set of settings."""

    start: int  # how many iterations came before it
    settings: SolveSettings  # with the derived values written in
    requested: SolveSettings


@dataclass
class Record:
    """The numbers of a run. The solver's thread only appends, so rows up to a state are safe to read."""

    COLUMNS = (*History.COLUMNS, "relative_error", "is_estimate")

    history: History = field(default_factory=History)
    errors: list[float] = field(default_factory=list)  # relative to the truth; empty where that is unknown
    legs: list[Leg] = field(default_factory=list)
    estimated: list[int] = field(default_factory=list)  # the iterations whose objective is an estimate
    _before: dict[str, float] = field(default_factory=dict, repr=False)  # the counters when this leg began

    def begin_leg(self, settings: SolveSettings, requested: SolveSettings) -> None:
        history = self.history
        self._before = {name: history[name][-1].item() if len(history) else 0 for name in _COUNTERS}
        self.legs.append(Leg(len(history), settings, requested))

    def add(self, state: State, truth: np.ndarray | None) -> State:
        """Note a state of the newest leg, and give it back counted from the start of the first."""
        state = replace(state, **{name: getattr(state, name) + self._before[name] for name in _COUNTERS})
        self.history.append(state)
        if state.is_estimate:
            self.estimated.append(state.iteration)
        if truth is not None:
            self.errors.append(relative_error(state.volume, truth))
        return state

    def since(self, leg: Leg) -> dict[str, Any]:
        """The counters, from the start of this leg on."""
        columns = {name: [0, *self.history[name].tolist()] for name in _COUNTERS}
        return {name: column[-1] - column[leg.start] for name, column in columns.items()}

    def are_estimates(self, count: int) -> np.ndarray:
        """For each of the first `count` iterations."""
        return np.isin(np.arange(1, count + 1), self.estimated[:count])

    def rows(self, count: int) -> Iterator[tuple[Any, ...]]:
        """The first `count` iterations, under `COLUMNS`."""
        columns = (self.history[name][:count].tolist() for name in History.COLUMNS)
        estimates = self.are_estimates(count).tolist()
        return zip(*columns, chain(self.errors, repeat(None)), estimates, strict=False)

    def until(self, iteration: int) -> Self:
        """A copy that ends with this iteration."""
        history = History({name: self.history[name][:iteration] for name in History.COLUMNS})
        legs = [leg for leg in self.legs if leg.start < iteration]
        estimated = [each for each in self.estimated if each <= iteration]
        return type(self)(history, self.errors[:iteration], legs, estimated)


@dataclass(frozen=True, eq=False)
class SavedRun:
    """What a run file holds. Before the first iteration there is no `state`, and so no volume."""

    measurement: Measurement
    requested: SolveSettings  # the newest settings, with None where a value is derived from the data
    name: str = "data"
    state: State | None = None  # the last iterate
    record: Record = field(default_factory=Record)
    recipe: Recipe | None = None  # None for data that came from no file
    inputs: tuple[Path, ...] = ()  # the files that the data came from, which no output may replace
    origin: tuple[float, ...] | None = None  # of the volume's first voxel, in the window

    @property
    def operator(self) -> Operator:
        return self.measurement.operator

    @property
    def data(self) -> np.ndarray:
        return self.measurement.data

    @property
    def weights(self) -> np.ndarray | None:
        return self.measurement.weights

    @property
    def volume(self) -> np.ndarray | None:
        return None if self.state is None else self.state.volume

    @property
    def history(self) -> History:
        return self.record.history

    @property
    def settings(self) -> SolveSettings:
        """The settings of the last iterate, with the derived values written in."""
        return self.record.legs[-1].settings if self.record.legs else self.requested
