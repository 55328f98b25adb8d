"""What a run reports: a state per iteration, their history, and the result."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np
from numpy.typing import ArrayLike


@dataclass(frozen=True, eq=False)
class State:
    """One iterate. Counts and time run from the start of the run."""

    volume: np.ndarray = field(repr=False)
    iteration: int  # from 1
    objective: float  # φ = data_term + tv_term
    data_term: float
    tv_term: float  # includes α
    gradient_map_norm: float  # during primal–dual steps, the size of the step stands in
    lipschitz: float  # L_k; for GPBB, one over the step length
    mu: float  # μ_k; NaN for a solver that has none
    restarted: bool
    forward_projections: int
    adjoint_projections: int
    seconds: float  # spent in the solver, so pauses do not count
    converged: bool
    progress: float = 0.0  # how near the stop is, from 0 to 1
    is_estimate: bool = False  # whether φ and its data term are estimates; never so in a run's last state


class History:
    """The numbers of every state, a column each: ``history.objective`` is an array with one per iteration."""

    COLUMNS = tuple(
        entry.name
        for entry in fields(State)
        if entry.name not in ("volume", "converged", "progress", "is_estimate")
    )

    def __init__(self, columns: Mapping[str, ArrayLike] | None = None) -> None:
        self._columns: dict[str, list[Any]] = {
            name: np.asarray(columns[name]).tolist() if columns else [] for name in self.COLUMNS
        }

    def append(self, state: State) -> None:
        for name, column in self._columns.items():
            column.append(getattr(state, name))

    def __len__(self) -> int:
        return len(self._columns["iteration"])

    def __getitem__(self, name: str) -> np.ndarray:
        return np.array(self._columns[name])

    def __getattr__(self, name: str) -> np.ndarray:
        if name not in self.COLUMNS:
            raise AttributeError(f"A history has no {name!r}. Its columns are {', '.join(self.COLUMNS)}.")
        return self[name]


@dataclass(frozen=True, eq=False)
class Result:
    """The last iterate of a run, and how the run went."""

    volume: np.ndarray = field(repr=False)
    objective: float
    iterations: int
    converged: bool
    history: History = field(repr=False)
