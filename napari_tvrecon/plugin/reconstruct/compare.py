"""The Compare page."""

from functools import partial

from qtpy.QtWidgets import QCheckBox, QGridLayout, QMenu, QPushButton, QWidget

from ...inverse.solvers import SOLVERS
from ...job.tuning.paper import EXPERIMENTS
from ...job.tuning.race import AXES, effort, gaps
from ..model.bench import Bench
from ..model.tuning.race import Race
from ..parts.panel import button, column, explain, paragraph, row, watch
from ..parts.plot_view import Numbers, PlotView
from ..parts.plots import Chart, Curve, with_estimates
from .figures import GAP_LABEL, RACERS
from .run_table import HISTORY_HEADER, RunTable

_QUANTITIES = {
    "iterations": ("Race by iterations", "How far φ is above its least value φ*, after each iteration."),
    "projections": (
        "Race by projections",
        "The same against forward plus back projections, the bulk of the work.",
    ),
    "seconds": ("Race by time", "The same against the time spent in the solver."),
    "table": ("Table of runs", "All recent runs, with their settings and quality."),
}
_HOW = (
    "Tick some solvers and press Race.<br>They start once a long solve has<br>found the least objective, φ*."
)


class ComparePage(PlotView):
    """Races solvers with the chosen data and settings, and lists the session's runs."""

    def __init__(self, bench: Bench) -> None:
        race = Race(bench.solving)
        super().__init__(bench, _QUANTITIES, race.activity)
        self.race, self.table = race, RunTable(self.session, race.restore)
        self.table.hide()
        self.ticks = {name: QCheckBox(SOLVERS[name].label) for name in RACERS}
        self.presets = QPushButton("From the paper")
        explain(self.presets, "Set up one of the experiments of Jensen et al.")
        menu = QMenu(self.presets)
        self.presets.setMenu(menu)
        for experiment in EXPERIMENTS:
            text = f"Figure {experiment.figure}: {experiment.title}"
            menu.addAction(text, partial(race.set_up, experiment))

        self.run_button = button(
            "Race", "Run the ticked solvers, one after the other.", self._start_or_stop, "main"
        )
        self.presets.setObjectName("large")
        self.status = paragraph()

        controls = QWidget()
        grid = QGridLayout(controls)
        grid.setContentsMargins(0, 0, 0, 0)
        grid.setSpacing(4)
        grid.addWidget(paragraph("Race solvers on the same problem.", "quiet"), 0, 0, 1, 3)
        for index, (name, tick) in enumerate(self.ticks.items()):
            explain(tick, SOLVERS[name].summary)
            tick.clicked.connect(self._take_ticks)
            grid.addWidget(tick, *divmod(index + 3, 3))
        grid.addWidget(self.head, 4, 0, 1, 3)

        self.session.run_changed.connect(self.refresh)
        self.session.layers_changed.connect(self.refresh)
        watch(self._update, race.activity.changed, race.solvers.changed)
        buttons = row(self.run_button, self.presets)
        column(controls, self.canvas, self.table, self.status, buttons, stretch=(0, 1, 1), within=self)

    def numbers(self) -> Numbers:
        return HISTORY_HEADER, self.table.histories()

    def draw(self) -> None:
        is_table = self.quantity.value == "table"
        self.canvas.setVisible(not is_table)
        self.table.setVisible(is_table)
        self.table.fill() if is_table else super().draw()
        self.save_button.setEnabled(bool(self.table.runs))

    def chart(self) -> Chart | str:
        (rivals, lowest), axis, curves = self.race.rivals(), self.quantity.value, []
        for name, color in zip(RACERS, self.canvas.colors.curves, strict=True):
            if (run := rivals.get(name)) is not None and run.frame is not None:
                history, count = run.job.record.history, run.frame.state.iteration
                above = gaps(history.objective[:count], lowest)
                curve = Curve(effort(history, axis, count), above, color, SOLVERS[name].label)
                curves += with_estimates(curve, run.job.record.are_estimates(count), "estimated")
        return Chart(curves, x_label=AXES[axis], y_label=GAP_LABEL, log="y") if curves else _HOW

    def _take_ticks(self) -> None:
        self.race.solvers.value = tuple(name for name, tick in self.ticks.items() if tick.isChecked())

    def _start_or_stop(self) -> None:
        self.plot.enableAutoRange()
        with self.race.activity.reporting():
            self.race.stop() if self.race.busy else self.race.start()

    def _update(self) -> None:
        for name, tick in self.ticks.items():
            tick.setChecked(name in self.race.solvers.value)
        self.run_button.setText("Stop" if self.race.busy else "Race")
        self.status.setText(self.race.activity.text)
