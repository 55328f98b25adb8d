"""From the settings that were asked for to a problem, with pictures on the way. For the worker thread."""

from collections.abc import Generator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...common.memory import require_memory, solve_bytes
from ...common.notes import Note
from ...inverse.measurement import Measurement
from ...inverse.operators import Projector, fbp
from ...inverse.solvers import Problem
from ...job.saving import Leg
from ...job.settings import SolveSettings
from ...job.tuning.glimpse import glimpse
from ...job.tuning.settle import Curve, Trial, settle
from ...scan.io.errors import sides

_SETTLED = ("alpha", "upper", "support")


class Search(NamedTuple):
    """How the choice of α stands."""

    curve: Curve
    alpha: float  # the one being tried, or at last the one chosen
    is_done: bool = False


class Sketch:
    """A picture from before the first iteration: a back-projection, with any slices on trial in place."""

    def __init__(self, measurement: Measurement) -> None:
        shape, data = measurement.volume_shape, measurement.data
        # The problem would refuse too, but only after a picture of that size had been made.
        needed = solve_bytes(shape, data.shape, data.dtype) - data.nbytes
        require_memory(needed, f"Reconstructing {sides(shape)} voxels")
        self._measurement = measurement
        self._ground = glimpse(measurement)
        self.trial: Trial | None = None

    @property
    def is_blank(self) -> bool:
        return self._ground is None and self.trial is None

    def draw(self) -> np.ndarray:
        """A new array each time, since a layer may still show the last."""
        trial, whole = self.trial, self._measurement
        if trial is not None and trial.volume.shape == whole.volume_shape:
            return trial.volume.copy()
        if self._ground is None:  # a scan that is quick to back-project whole, or an image
            scanned = whole.operator if isinstance(whole.operator, Projector) else None
            self._ground = whole.data if scanned is None else fbp(scanned, whole.data)
        picture = self._ground.copy()
        if trial is not None:
            picture[trial.first : trial.first + len(trial.volume)] = trial.volume
        return picture


class Poser:
    """Poses the problems of one run. What it has settled holds until the user changes that setting."""

    def __init__(self) -> None:
        self.problem: Problem | None = None
        self.search: Search | None = None
        self.notes: tuple[Note, ...] = ()
        self.last: Leg | None = None  # what was asked for last, and what that came to

    def follow(self, other: "Poser") -> None:
        """Take over what another run on the same data has settled."""
        self.last, self.search, self.notes = other.last, other.search, other.notes

    def pose(
        self, asked: SolveSettings, measurement: Measurement
    ) -> Generator[Trial, None, tuple[Problem, SolveSettings, np.ndarray | None]]:
        """The problem, the settings with all values written in, and perhaps a volume to start from."""
        last = self.last
        same = [name for name in _SETTLED if last and getattr(asked, name) == getattr(last.requested, name)]
        settings = replace(asked, **{name: getattr(last.settings, name) for name in same if last})
        self.notes = tuple(note for note in self.notes if note.setting in same)
        search = settle(settings, measurement)
        try:
            while True:
                trial = next(search)
                self.search = Search(trial.curve, trial.alpha)
                yield trial
        except StopIteration as end:
            settled = end.value
        finally:
            search.close()
            self.search = self.search and self.search._replace(is_done=True)
        problem = self.problem = settled.settings.problem(measurement, like=self.problem)
        self.notes += settled.notes
        if settled.curve:
            self.search = Search(settled.curve, problem.alpha, is_done=True)
        self.last = Leg(0, settled.settings.resolved(problem), asked)
        return problem, self.last.settings, settled.start
