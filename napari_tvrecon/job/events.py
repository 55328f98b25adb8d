"""What a job yields while it runs."""

from dataclasses import dataclass, replace
from enum import Enum, auto
from typing import NamedTuple, Self

import numpy as np

from ..common.memory import require_memory, solve_bytes
from ..common.notes import Note, counted
from ..common.progress import Status, duration
from ..inverse.measurement import Measurement
from ..inverse.operators import Projector, fbp
from ..inverse.solvers import State
from ..scan.io.errors import sides
from .result import Reconstruction
from .saving import Leg
from .tuning.coarse_fbp import coarse_fbp
from .tuning.prediction import Curve


class Picture:
    """From before the first iteration: a back-projection, or what there is of a rough volume.

    It costs nothing until it is drawn.
    """

    def __init__(self, measurement: Measurement) -> None:
        self._measurement = measurement
        self._ground: np.ndarray | None = None
        self._rough: tuple[np.ndarray, int] | None = None

    def showing(self, slices: np.ndarray, first: int = 0) -> Self:
        """From now on, with these slices of a rough volume in place."""
        self._rough = slices, first
        return self

    def draw(self) -> np.ndarray | None:
        """A new array each time, since a layer may still show the last. None if there is nothing yet."""
        (rough, first), whole = self._rough or (None, 0), self._measurement
        if rough is not None and rough.shape == whole.volume_shape:
            return rough.copy()
        if self._ground is None:
            # The problem would refuse too, but only after a picture of that size had been made.
            needed = solve_bytes(whole.volume_shape, whole.data.shape, whole.data.dtype, is_lean=True)
            require_memory(needed - whole.data.nbytes, f"Reconstructing {sides(whole.volume_shape)} voxels")
            self._ground = coarse_fbp(whole)
        if self._ground is None:  # a scan that is quick to back-project whole, or an image
            if rough is None:
                return None
            operator = whole.operator
            self._ground = fbp(operator, whole.data) if isinstance(operator, Projector) else whole.data
        picture = self._ground.copy()
        if rough is not None:
            picture[first : first + len(rough)] = rough
        return picture


@dataclass(frozen=True, eq=False)
class Iterate:
    state: State  # counted from the start of the run
    leg: Leg
    measurement: Measurement  # with the mask of that leg's settings

    def copy(self) -> Self:
        """With a writable volume of its own, which keeps none of the solver's arrays alive."""
        return replace(self, state=replace(self.state, volume=self.state.volume.copy()))


@dataclass(frozen=True)
class SlabProgress:
    """`slabs` is 0 until the output exists."""

    finished: int = 0
    slabs: int = 0
    seconds_left: float | None = None
    iteration: int = 0  # of the slab in hand, where that is known

    def __str__(self) -> str:
        parts = [f"{self.finished} of {counted(self.slabs, 'slab')}"]
        if self.finished < self.slabs:
            parts += [f"iteration {self.iteration}"] if self.iteration else []
            parts += [f"about {duration(self.seconds_left)} left"] if self.seconds_left else []
        return ", ".join(parts)


@dataclass(frozen=True, eq=False)
class SeriesProgress:
    finished: int
    frames: int
    volumes: np.ndarray  # (time, z, y, x), once a frame is finished; zero for those to come
    iteration: int = 0  # of the frame in hand

    def at(self, state: State) -> Self:
        return replace(self, iteration=state.iteration)

    def __str__(self) -> str:
        return f"{self.finished} of {self.frames} frames" + f", iteration {self.iteration}" * bool(
            self.iteration
        )


# A `Status` begins a phase. Slow code within it reports to the thread's watcher, with the same type.
# A `Leg` holds the settings, with all values found, of the iterates that follow.
Event = Status | Note | Picture | Leg | Iterate | SlabProgress | SeriesProgress | Reconstruction


class Ending(Enum):
    CONVERGED = auto()
    LIMIT = auto()
    STOPPED = auto()


class Search(NamedTuple):
    """How the choice of α stands."""

    curve: Curve
    alpha: float  # the one being tried, or at last the one chosen
    is_done: bool = False
