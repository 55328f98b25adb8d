"""The plot of a run's progress, and of the choice of α."""

from collections.abc import Iterable, Sequence
from itertools import chain, pairwise, repeat

import numpy as np

from ...inverse.solvers import SOLVERS, History
from ...job.events import Iterate
from ...job.saving import Leg, Record
from ...scan.priors import is_file
from ..model.bench import Bench
from ..model.numbers import format_number, rounded
from ..parts.plot_view import PlotView
from ..parts.plots import pen, pg

# The title and tooltip of each.
QUANTITIES = {
    "objective": (
        "Convergence: objective",
        "What the solver minimises: the misfit to the data plus α times the variation.",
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
        self.curve = self.plot.add_curve(0)
        self.second_curve = self.plot.add_curve(1)  # ε or μ
        self.restarts = self.plot.plot(pen=None, symbol="t", symbolSize=8, symbolPen=None)
        self.plot.addLegend(offset=(-4, 2), colCount=3)
        self.tried = self.plot.add_curve(0, symbol="o", symbolSize=7)
        self.alpha_mark = pg.InfiniteLine(label="α", labelOpts={"position": 0.92})
        self.plot.addItem(self.alpha_mark)
        self.marks: list[pg.InfiniteLine] = []
        self._marked: list[Leg] = []
        self._is_by_alpha: bool | None = None
        self._left: tuple[str, Iterate | None] | None = None  # the quantity and the frame before the search
        bench.solving.search.changed.connect(self._on_search)
        self.session.current_changed.connect(self._turn_back)
        self.assemble(self.head)

    def numbers(self) -> tuple[Sequence[str], Iterable[Iterable[object]]]:
        if self.quantity.value == "alpha":
            search = self.bench.solving.search.value
            return ("alpha", "held_back_residual"), search.curve if search else ()
        record, count = self._record()
        columns = [record.history[name][:count].tolist() for name in History.COLUMNS]
        return (*History.COLUMNS, "relative_error"), zip(
            *columns, chain(record.errors, repeat(None)), strict=False
        )

    def restyle(self) -> None:
        self._mark([])
        super().restyle()
        colors = self.plot.colors.curves
        self.restarts.setSymbolBrush(colors[3])
        self.alpha_mark.setPen(pen(colors[1], dashed=True))
        self.alpha_mark.label.setColor(colors[1])

    def draw(self) -> None:
        quantity = self.quantity.value
        if self._is_by_alpha != (quantity == "alpha"):
            self._is_by_alpha = quantity == "alpha"
            self.plot.setLabel("bottom", "α" if self._is_by_alpha else "Iteration")
            self.plot.setLabel("left", "Miss on held-back data" if self._is_by_alpha else "")
            self.plot.showLabel("left", self._is_by_alpha)
            self.plot.getAxis("left").setWidth(68 if self._is_by_alpha else 52)
            self.plot.vb.setLimits(minXRange=None if self._is_by_alpha else 6)  # whole iterations
            self.plot.setLogMode(x=self._is_by_alpha, y=True)
        has_search, has_run = self._draw_search(), self._draw_run(quantity)
        note = (
            "The true volume is not known." if self._record()[1] else "The curve appears here during a run."
        )
        if self._is_by_alpha:
            note = "The curve grows here while α is chosen."
        self.show_note("" if has_search or has_run else note)
        self.save_button.setEnabled(has_search or has_run)

    def _record(self) -> tuple[Record, int]:
        """Of the current run, and how many of its iterations have been shown."""
        run = self.session.current
        return (run.job.record, run.frame.state.iteration) if run and run.frame else (Record(), 0)

    def _draw_search(self) -> bool:
        search = self.bench.solving.search.value if self._is_by_alpha else None
        points = [point for point in (search.curve if search else ()) if min(point) > 0]
        self.tried.setData(*np.reshape(points, (-1, 2)).T)
        self.alpha_mark.setVisible(bool(points))
        if search is not None and points:
            self.alpha_mark.label.setFormat(f"{'α =' if search.is_done else 'trying'} {search.alpha:.3g}")
            self.alpha_mark.setValue(np.log10(search.alpha))
            self.alpha_mark.label.valueChanged()
        return bool(points)

    def _draw_run(self, quantity: str) -> bool:
        record, count = (Record(), 0) if quantity == "alpha" else self._record()
        legs = [leg for leg in record.legs if leg.start < count]
        first, second, names = _curves(record, legs, quantity, count)
        iterations = np.arange(1, count + 1)
        restarted = np.flatnonzero(record.history.restarted[: count if quantity == "steps" else 0])
        self.curve.setData(iterations[: len(first)], first)
        self.second_curve.setPen(pen(self.plot.colors.curves[1], dashed=quantity == "gradient"))
        self.second_curve.setData(iterations[: len(second)], second)
        self.restarts.setData(iterations[restarted], first[restarted])
        shown = zip(
            (self.curve, self.second_curve, self.restarts), names, (first, second, restarted), strict=False
        )
        self.plot.list_curves({curve: name for curve, name, values in shown if values.size})
        self._mark(legs)
        return bool(first.size)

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

    def _mark(self, legs: list[Leg]) -> None:
        """A line wherever the settings changed. The newest says what changed."""
        if legs == self._marked:
            return
        self._marked = legs
        while self.marks:
            self.plot.removeItem(self.marks.pop())
        changes = [(new.start, text) for old, new in pairwise(legs) if (text := describe_change(old, new))]
        for start, text in changes[-_MOST_MARKS:]:
            color, fill = self.plot.colors.curves[2], self.plot.colors.background
            mark = pg.InfiniteLine(
                start + 0.5,
                pen=pen(color, dashed=True),
                label=text if start == changes[-1][0] else None,
                labelOpts={"position": 0.8, "color": color, "fill": fill},
            )
            self.marks.append(mark)
            self.plot.addItem(mark, ignoreBounds=True)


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


def _curves(
    record: Record, legs: list[Leg], quantity: str, count: int
) -> tuple[np.ndarray, np.ndarray, list[str]]:
    """The main curve, the one beside it, and their names."""
    history, nothing = record.history, np.empty(0)
    if not count:
        return nothing, nothing, []
    if quantity == "gradient":
        lengths = np.diff([*(leg.start for leg in legs), count])
        tolerance = np.repeat([leg.settings.tol or 0.0 for leg in legs], lengths)
        return _loggable(history.gradient_map_norm[:count]), _loggable(tolerance), ["‖G‖", "ε"]
    if quantity == "steps":
        return _loggable(history.lipschitz[:count]), _loggable(history.mu[:count]), ["L", "μ", "restart"]
    values = history.objective if quantity == "objective" else np.array(record.errors)
    return _loggable(values[:count]), nothing, []


def _loggable(values: np.ndarray) -> np.ndarray:
    """With gaps where a log axis has no place, or empty if nothing is left."""
    shown = np.isfinite(values) & (values > 0)
    return np.where(shown, values, np.nan) if shown.any() else np.empty(0)
