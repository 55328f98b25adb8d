"""The plot of a run's progress, and of the choice of α."""

from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...common.notes import is_warning
from ...inverse.solvers import SOLVERS
from ...job.events import Iterate
from ...job.saving import Leg, Record
from ...scan.priors import is_file
from ..model.bench import Bench
from ..model.numbers import format_number, rounded
from ..parts.panel import column, watch
from ..parts.plot_view import ROOMY, Numbers, PlotView
from ..parts.plots import Chart, Curve, Mark, with_estimates

# The title and tooltip of each.
QUANTITIES = {
    "objective": (
        "Convergence: objective",
        "What the solver minimises: the misfit to the data plus α times the variation. Where it is "
        "dashed, the solver has estimated it from a few views.",
    ),
    "gradient": (
        "Convergence: gradient ‖G‖",
        "How far the volume is from the best one. A run with a tolerance ends when this falls to it. "
        "Without one, the automatic solver only estimates it until the last iteration.",
    ),
    "error": (
        "Convergence: true error",
        "The distance from the true volume, relative to its size. Known only in a simulation.",
    ),
    "steps": (
        "Curvatures μ and L",
        "The solver's estimates of the least and greatest curvature, with its restarts.",
    ),
    "alpha": (
        "Choice of α: lowest is best",
        "How far each α that was tried misses data that was held back. Lowest is best.",
    ),
}
_MOST_MARKS = 30  # a drag makes hundreds, which would hide the curve


class ConvergencePlot(PlotView):
    """Every iteration of the current run, on a log axis. While α is being chosen, it turns to that curve."""

    def __init__(self, bench: Bench) -> None:
        super().__init__(bench, QUANTITIES, bench.solving.activity)
        self._left: tuple[str, Iterate | None] | None = None  # the quantity and the frame before the search
        bench.solving.search.changed.connect(self._on_search)
        self.session.current_changed.connect(self._turn_back)
        column(self.head, self.canvas, stretch=(0, 1), within=self)
        watch(self._give_way, bench.solving.changed)

    def _give_way(self) -> None:
        """On a small screen, a warning above the plot needs the room more."""
        self.canvas.setMinimumHeight(ROOMY // 2 if any(map(is_warning, self.bench.solving.notes)) else ROOMY)

    def numbers(self) -> Numbers:
        if self.quantity.value == "alpha":
            search = self.bench.solving.search.value
            return ("alpha", "held_back_residual"), search.curve if search else ()
        record, count = self._record()
        return Record.COLUMNS, record.rows(count)

    def chart(self) -> Chart | str:
        is_by_alpha = self.quantity.value == "alpha"
        self.plot.getAxis("left").setWidth(68 if is_by_alpha else 52)
        self.plot.vb.setLimits(minXRange=None if is_by_alpha else 6)  # whole iterations
        return self._of_search() if is_by_alpha else self._of_run(*self._record())

    def _record(self) -> tuple[Record, int]:
        """Of the current run, and how many of its iterations have been shown."""
        run = self.session.current
        return (run.job.record, run.frame.state.iteration) if run and run.frame else (Record(), 0)

    def _of_search(self) -> Chart | str:
        search, colors = self.bench.solving.search.value, self.canvas.colors.curves
        points = [point for point in (search.curve if search else ()) if min(point) > 0]
        if search is None or not points:
            return "The curve grows here while α is chosen."
        tried = Curve([alpha for alpha, _ in points], [miss for _, miss in points], colors[0], symbol="o")
        mark = Mark(search.alpha, colors[1], f"{'α =' if search.is_done else 'trying'} {search.alpha:.3g}")
        return Chart([tried], [mark], "α", "Miss on held-back data", log="xy")

    def _of_run(self, record: Record, count: int) -> Chart | str:
        if not count:
            return "The curve appears here during a run."
        history, quantity, colors = record.history, self.quantity.value, self.canvas.colors.curves
        legs, iterations = [leg for leg in record.legs if leg.start < count], np.arange(1, count + 1)

        def curve(values: ArrayLike, color: int, *style: Any) -> Curve:
            """With gaps where a log axis has no place."""
            shown = np.asarray(values, float)[:count]
            return Curve(iterations[: len(shown)], np.where(shown > 0, shown, np.nan), colors[color], *style)

        if quantity == "gradient":
            lengths = np.diff([*(leg.start for leg in legs), count])
            tolerance = np.repeat([leg.settings.tol or 0.0 for leg in legs], lengths)
            curves = [curve(history.gradient_map_norm, 0, "‖G‖"), curve(tolerance, 1, "ε", "--")]
        elif quantity == "steps":
            restarts = curve(history.lipschitz[:count] * history.restarted[:count], 3, "restart", "", "t")
            curves = [curve(history.lipschitz, 0, "L"), curve(history.mu, 1, "μ"), restarts]
        elif quantity == "objective":
            curves = with_estimates(curve(history.objective, 0), record.are_estimates(count), "estimated")
        else:
            curves = [curve(record.errors, 0)]
        if not (curves := [each for each in curves if np.isfinite(each.y).any()]):
            return "The true volume is not known."
        return Chart(curves, self._marks(legs), "Iteration", log="y")

    def _marks(self, legs: list[Leg]) -> list[Mark]:
        """A line wherever the settings changed. The newest says what changed."""
        changes = [(new.start, text) for old, new in pairwise(legs) if (text := describe_change(old, new))]
        return [
            Mark(start + 0.5, self.canvas.colors.curves[2], text if start == changes[-1][0] else "")
            for start, text in changes[-_MOST_MARKS:]
        ]

    def _on_search(self) -> None:
        search, run = self.bench.solving.search.value, self.session.current
        if search is not None and not search.is_done and self.quantity.value != "alpha":
            self._left = self.quantity.value, run.frame if run else None
            self.quantity.value = "alpha"
        self.refresh()

    def _turn_back(self) -> None:
        run, search = self.session.current, self.bench.solving.search.value
        is_searching = self.bench.solving.activity.busy and search is not None and not search.is_done
        if self._left and run and run.frame and run.frame is not self._left[1] and not is_searching:
            quantity, self._left = self._left[0], None
            if self.quantity.value == "alpha":
                self.quantity.value = quantity


def describe_change(before: Leg, after: Leg) -> str:
    old, new = before.requested, after.requested
    words = [SOLVERS[new.solver].label] if new.solver != old.solver else []
    for name, symbol in {"alpha": "α", "tau": "τ", "tol": "ε", "lower": "min", "upper": "max"}.items():
        if getattr(old, name) != getattr(new, name):
            value = getattr(after.settings, name)
            words.append(f"no {symbol}" if value is None else f"{symbol} = {format_number(rounded(value))}")
    if new.support != old.support:
        words.append("mask" if is_file(new.support) else f"support {new.support or 'off'}")
    if new.boundary != old.boundary:
        words.append(new.boundary)
    return ", ".join(words)
