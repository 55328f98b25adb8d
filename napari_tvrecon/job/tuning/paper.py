"""The experiments in section 8 of the paper by Jensen, Jørgensen, Hansen and Jensen."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from ...common.progress import phase
from ...inverse.measurement import Measurement
from ...inverse.solvers import SOLVERS, History
from ...scan.simulate import PHANTOMS, simulate_scan
from ..presets import PRESETS
from ..settings import SolveSettings
from .race import gaps, lowest_objective

_FOUR = ("gp", "gpbb", "upn0", "upn")
_T1_MU = 2.19e-5  # λmin(AᵀA), as the paper gives it
_TOLERANCE = 0.03  # times α: this ends a run at about (φ − φ*)/φ* = 1e-8
_MAX_ITER = {"T1": 1500, "T2": 2500}
_ACCURACIES = (1e-2, 1e-4, 1e-6)


class Experiment(NamedTuple):
    figure: int
    scan: str  # a key of PRESETS
    alpha: float
    tau: float
    solvers: tuple[str, ...]

    @property
    def title(self) -> str:
        return f"{self.scan}, α = {self.alpha:g}, τ = 1e{math.log10(self.tau):.0f}"

    def settings(self, solver: str) -> SolveSettings:
        return replace(
            PRESETS[self.scan].solve,
            solver=solver,
            alpha=self.alpha,
            tau=self.tau,
            tol=float(f"{_TOLERANCE * self.alpha:.3g}"),
            max_iter=_MAX_ITER[self.scan],
            mu=_T1_MU if solver == "nesterov" else None,
        )


EXPERIMENTS = (
    Experiment(1, "T1", 1.0, 1e-4, ("upn",)),
    *(Experiment(2, "T1", alpha, tau, _FOUR) for alpha in (0.01, 0.1, 1.0) for tau in (1e-2, 1e-4, 1e-6)),
    Experiment(3, "T1", 100.0, 1e-4, ("upn",)),
    Experiment(3, "T1", 1.0, 1e-4, ("upn",)),
    Experiment(4, "T2", 1.0, 1e-4, _FOUR),
    Experiment(4, "T1", 1.0, 1e-4, ("upn", "nesterov")),
)


def simulate_preset(name: str) -> Measurement:
    preset = PRESETS[name]
    return simulate_scan(PHANTOMS[preset.phantom].make(preset.shape), preset.scan)


@dataclass
class Findings:
    """The outcome of the experiments so far, by their titles. Figures share runs, which are made once."""

    max_iter: int | None = None  # in place of each experiment's own limit
    lowest: dict[str, float] = field(default_factory=dict)
    histories: dict[tuple[str, str], History] = field(default_factory=dict)  # by title and solver
    volume: np.ndarray | None = None  # of figure 1

    def gather(self, experiment: Experiment, scan: Measurement) -> None:
        title, problem = experiment.title, experiment.settings("auto").problem(scan)
        for solver in experiment.solvers:
            if (title, solver) not in self.histories:
                settings, history = experiment.settings(solver), History()
                settings = replace(settings, max_iter=self.max_iter or settings.max_iter)
                with phase(SOLVERS[solver].label, settings.max_iter) as advance:
                    for state in settings.states(problem):
                        history.append(state)
                        advance()
                self.histories[title, solver] = history
                if experiment.figure == 1:
                    self.volume = state.volume.copy()
        if experiment.figure in (2, 4) and title not in self.lowest:
            self.lowest[title] = lowest_objective(problem, experiment.settings("auto").tol)

    def gaps(self, title: str, solver: str) -> np.ndarray:
        seen = [history.objective.min() for (other, _), history in self.histories.items() if other == title]
        return gaps(self.histories[title, solver].objective, min(self.lowest[title], *seen))

    def summary(self) -> Iterator[list[object]]:
        """A header, then for each run its restarts and the iterations that it took to each accuracy."""
        yield ["problem", "solver", "iterations", "restarts", "phi_star", *(f"to_{a:g}" for a in _ACCURACIES)]
        for (title, solver), history in self.histories.items():
            row = [title, solver, len(history), int(history.restarted.sum()), self.lowest.get(title)]
            for accuracy in _ACCURACIES if title in self.lowest else ():
                reached = np.flatnonzero(~(self.gaps(title, solver) > accuracy))
                row.append(int(reached[0]) + 1 if reached.size else None)
            yield row

    def rows(self) -> Iterator[list[object]]:
        """A header, then every iteration of every run."""
        yield ["problem", "solver", *History.COLUMNS]
        for run, history in self.histories.items():
            for numbers in zip(*(history[name].tolist() for name in History.COLUMNS), strict=True):
                yield [*run, *numbers]


def table_1(scans: dict[str, Measurement]) -> Iterator[list[object]]:
    """A header, then the size of each problem. Rows of A are the rays that meet the volume."""
    yield ["problem", "voxels_per_side", "detector_side", "views", "rows", "columns", "largest_eigenvalue"]
    for name, scan in scans.items():
        rows = np.count_nonzero(scan.operator.forward(np.ones(scan.volume_shape)) > 1e-9)
        sides = [scan.volume_shape[0], scan.data.shape[-1], len(scan.data)]
        yield [name, *sides, rows, math.prod(scan.volume_shape), round(_largest_eigenvalue(scan), 1)]


def _largest_eigenvalue(scan: Measurement) -> float:
    """Of AᵀA."""
    from scipy.sparse.linalg import LinearOperator, eigsh  # slow to import

    def product(x: np.ndarray) -> np.ndarray:
        return scan.operator.adjoint(scan.operator.forward(x.reshape(scan.volume_shape))).ravel()

    size = math.prod(scan.volume_shape)
    normal = LinearOperator((size, size), product, dtype=float)
    return float(eigsh(normal, 1, v0=np.ones(size), tol=1e-8, return_eigenvectors=False)[0])
