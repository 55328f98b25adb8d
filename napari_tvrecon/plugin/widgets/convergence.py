"""The Convergence dock."""

from itertools import pairwise

import numpy as np
from napari import Viewer
from qtpy.QtCore import Qt
from qtpy.QtWidgets import QTabBar

from ...saving import Leg, Record
from ...solvers import SOLVERS
from ..parts.numbers import format_number, rounded
from ..parts.plots import Plot, pen, pg
from ..parts.run_view import RunView
from ..parts.theme import Palette

# The title and tooltip of each tab.
QUANTITIES = {
    "gradient": (
        "Gradient ‖G‖",
        "How far the volume is from the best one. The run ends when this falls to ε.",
    ),
    "objective": (
        "Objective",
        "What the solver minimises: the misfit to the data plus α times the variation.",
    ),
    "error": (
        "Error",
        "The distance from the true volume, relative to its size. Known only in a simulation.",
    ),
    "steps": ("μ and L", "The solver's estimates of the least and greatest curvature, with its restarts."),
}
_MOST_MARKS = 30


class ConvergenceWidget(RunView):
    """Every iteration of the current run, on a log axis."""

    def __init__(self, napari_viewer: Viewer) -> None:
        super().__init__(napari_viewer)
        self.tabs = QTabBar()
        self.tabs.setDrawBase(False)
        self.tabs.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        for title, tooltip in QUANTITIES.values():
            self.tabs.setTabToolTip(self.tabs.addTab(title), f"<p>{tooltip}</p>")
        self.plot = Plot()
        self.canvas.addItem(self.plot)
        self.plot.setLogMode(y=True)
        self.plot.setLabel("bottom", "Iteration")
        self.plot.getAxis("left").setWidth(52)
        self.curve = self.plot.plot(connect="finite", antialias=True)
        self.second_curve = self.plot.plot(connect="finite", antialias=True)  # ε or μ
        self.restarts = self.plot.plot(pen=None, symbol="t", symbolSize=8, symbolPen=None)
        self.legend = self.plot.addLegend(offset=(-4, 2), colCount=3)
        self.note = pg.LabelItem(parent=self.plot.vb)
        self.note.anchor((0.5, 0.5), (0.5, 0.5))
        self.marks: list[pg.InfiniteLine] = []
        self._marked: list[Leg] = []
        self._named: list[str] = []
        self.tabs.currentChanged.connect(self._on_tab)
        self.assemble(self.tabs)

    def restyle(self, colors: Palette) -> None:
        self.plot.restyle(colors)
        self.legend.setBrush(colors.background)
        self.curve.setPen(pen(colors.curves[0]))
        self.restarts.setSymbolBrush(colors.curves[3])
        self._mark([])

    def draw(self) -> None:
        run, quantity = self.session.current, list(QUANTITIES)[self.tabs.currentIndex()]
        count = run.frame.state.iteration if run and run.frame else 0
        record = run.loop.record if run else Record()
        legs = [leg for leg in record.legs if leg.start < count]
        first, second, names = _curves(record, legs, quantity, count)
        iterations = np.arange(1, count + 1)
        restarted = np.flatnonzero(record.history.restarted[: count if quantity == "steps" else 0])
        self.curve.setData(iterations[: len(first)], first)
        self.second_curve.setPen(pen(self.colors.curves[1], dashed=quantity == "gradient"))
        self.second_curve.setData(iterations[: len(second)], second)
        self.restarts.setData(iterations[restarted], first[restarted])
        shown = (first, second, restarted)
        self._name([name if values.size else "" for name, values in zip(names, shown, strict=False)])
        self._mark(legs)

        note = (
            "The curve appears here when you reconstruct." if not count else "The true volume is not known."
        )
        self.note.setVisible(not first.size)
        if not first.size:
            self.note.setText(note, color=self.colors.text)
        for side in ("left", "bottom"):
            if self.plot.getAxis(side).isVisible() != bool(first.size):
                self.plot.showAxis(side, bool(first.size))

    def _on_tab(self) -> None:
        self.plot.enableAutoRange()
        self.refresh()

    def _name(self, names: list[str]) -> None:
        if names != self._named:
            self._named = names
            self.legend.clear()
            for item, name in zip((self.curve, self.second_curve, self.restarts), names, strict=False):
                if name:
                    self.legend.addItem(item, name)

    def _mark(self, legs: list[Leg]) -> None:
        """A line wherever the settings changed. The newest says what changed."""
        if legs == self._marked:
            return
        self._marked = legs
        while self.marks:
            self.plot.removeItem(self.marks.pop())
        changes = [(new.start, text) for old, new in pairwise(legs) if (text := describe_change(old, new))]
        for start, text in changes[-_MOST_MARKS:]:
            self.marks.append(
                pg.InfiniteLine(
                    start + 0.5,
                    pen=pen(self.colors.curves[2], dashed=True),
                    label=text if start == changes[-1][0] else None,
                    labelOpts={
                        "position": 0.8,
                        "color": self.colors.curves[2],
                        "fill": self.colors.background,
                    },
                )
            )
            self.plot.addItem(self.marks[-1], ignoreBounds=True)


def describe_change(before: Leg, after: Leg) -> str:
    old, new = before.requested, after.requested
    words = [SOLVERS[new.solver].label] if new.solver != old.solver else []
    for name, symbol in {"alpha": "α", "tau": "τ", "tol": "ε", "lower": "min", "upper": "max"}.items():
        if getattr(old, name) != getattr(new, name):
            value = getattr(after.settings, name)
            words.append(f"no {symbol}" if value is None else f"{symbol} = {format_number(rounded(value))}")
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
