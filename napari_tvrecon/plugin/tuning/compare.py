"""The Compare dock."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import partial
from typing import cast

from napari import Viewer
from qtpy.QtWidgets import QCheckBox, QGridLayout, QMenu, QPushButton, QVBoxLayout, QWidget

from ...solvers import SOLVERS
from ...tuning.paper import EXPERIMENTS, Experiment
from ...tuning.race import AXES, effort, gaps
from .. import samples
from ..layers import LayerData, add_layer
from ..parts.panel import explain
from ..parts.plots import pen
from ..parts.theme import Palette
from ..runs.run import Run
from ..source import source_of
from .figures import GAP_LABEL, RACERS
from .race import Race
from .run_table import HISTORY_HEADER, RunTable
from .view import TuningView

_TABS = {
    "iterations": ("Iterations", "How far φ is above its least value φ*, after each iteration."),
    "projections": ("Projections", "The same against forward plus back projections, the bulk of the work."),
    "seconds": ("Time", "The same against the time spent in the solver."),
    "table": ("Table", "All recent runs, with their settings and quality."),
}
_HOW = (
    "Tick some solvers and press Race.<br>They start once a long solve has<br>found the least objective, φ*."
)
_PRESET = "tvrecon preset"  # in the metadata of a layer made here: the name of its test problem


class CompareWidget(TuningView):
    """Races solvers with the data and settings of the Reconstruct dock, and lists the session's runs."""

    def __init__(self, napari_viewer: Viewer) -> None:
        super().__init__(napari_viewer, _TABS)
        self.race = Race(self.session, self.status, self._begin)
        self.table = RunTable(self.session, self._restore)
        self.table.hide()
        self.ticks = {name: QCheckBox(SOLVERS[name].label) for name in RACERS}
        self.presets = QPushButton("Paper")
        explain(self.presets, "Set up one of the experiments of Jensen et al.")
        menu = QMenu(self.presets)
        self.presets.setMenu(menu)
        for experiment in EXPERIMENTS:
            text = f"Figure {experiment.figure}: {experiment.title}"
            menu.addAction(text, partial(self.set_up, experiment))

        controls = QWidget()
        grid = QGridLayout(controls)
        grid.setContentsMargins(0, 0, 0, 0)
        grid.setSpacing(2)
        for index, (name, tick) in enumerate(self.ticks.items()):
            explain(tick, SOLVERS[name].summary)
            tick.setChecked(name in ("fista", "upn", "gpbb"))
            grid.addWidget(tick, *divmod(index, 3))
        grid.addWidget(self.race.button, 0, 3)
        grid.addWidget(self.presets, 1, 3)
        grid.addWidget(self.tab_row, 2, 0, 1, 4)

        self.plot.setLogMode(y=True)
        self.curves = {name: self.plot.plot(connect="finite", antialias=True) for name in RACERS}
        self.legend = self.plot.addLegend(offset=(-1, 1), colCount=2, verSpacing=-6)
        self._named: list[str] = []
        self.session.run_changed.connect(self._on_run_changed)
        self.session.layers_changed.connect(self.refresh)
        self.assemble(controls, self.table, self.status)
        cast(QVBoxLayout, self.layout()).setStretchFactor(self.table, 1)

    def set_up(self, experiment: Experiment) -> None:
        """Choose the experiment's data, settings and solvers."""

        def choose(layers: Iterable[LayerData] = ()) -> None:
            for layer_data in layers:
                added = add_layer(self.viewer, layer_data)
                if source_of(added) is not None:
                    added.metadata[_PRESET] = experiment.scan
            self.panel.live.switch.value = False
            self.panel.data.value = scans()[-1]
            self.panel.fields.value = experiment.settings(experiment.solvers[-1])
            for name, tick in self.ticks.items():
                tick.setChecked(name in experiment.solvers)
            then = ", then see Convergence > μ and L" if experiment.figure == 3 else ""
            self.status.setText(f"{experiment.title}. Press Race{then}.")

        def scans() -> list:
            return [layer for layer in self.viewer.layers if layer.metadata.get(_PRESET) == experiment.scan]

        if scans():
            choose()
        else:
            self.status.setText(f"Simulating {experiment.scan}…")
            make = {"T1": samples.t1, "T2": samples.t2}[experiment.scan]
            self.session.tasks.start(make, on_result=choose, on_error=self.race.report)

    def numbers(self) -> tuple[Sequence[str], Iterable[Iterable[object]]]:
        return HISTORY_HEADER, self.table.histories()

    def restyle(self, colors: Palette) -> None:
        self.plot.restyle(colors)
        self.legend.setBrush(colors.background)
        for curve, color in zip(self.curves.values(), colors.curves, strict=True):
            curve.setPen(pen(color))

    def draw(self) -> None:
        is_table = self.tab == "table"
        self.canvas.setVisible(not is_table)
        self.table.setVisible(is_table)
        self.save_button.setEnabled(bool(self.table.runs))
        self.table.fill() if is_table else self._draw_curves()

    def _draw_curves(self) -> None:
        rivals, lowest = self._rivals()
        for name, curve in self.curves.items():
            run = rivals.get(name)
            if run is None or run.frame is None:
                curve.setData([], [])
            else:
                history, count = run.loop.record.history, run.frame.state.iteration
                curve.setData(effort(history, self.tab, count), gaps(history.objective[:count], lowest))
        if self._named != (names := [name for name in RACERS if name in rivals]):
            self._named = names
            self.legend.clear()
            for name in names:
                self.legend.addItem(self.curves[name], SOLVERS[name].label)
        if rivals:
            self.plot.setLabel("bottom", AXES[self.tab])
            self.plot.setLabel("left", GAP_LABEL)
        self.show_note("" if rivals else _HOW)

    def _rivals(self) -> tuple[dict[str, Run], float]:
        """Each solver's latest run on the raced problem that is current or else newest, and its φ*."""
        runs = [run for run in (*self.session.runs, self.session.current) if run and run.frame]
        raced = [(run, lowest) for run in runs if (lowest := self.race.lowest(run)) is not None]
        if not raced:
            return {}, 0.0
        leader, lowest = raced[-1]
        rivals = {}
        for run, its_lowest in raced:
            solvers = {leg.settings.solver for leg in run.loop.record.legs}
            if run.source is leader.source and its_lowest == lowest and len(solvers) == 1:
                rivals[solvers.pop().replace("auto", "fista")] = run
        return rivals, min([lowest, *(run.loop.record.history.objective.min() for run in rivals.values())])

    def _begin(self) -> None:
        panel, solvers = self.panel, [name for name, tick in self.ticks.items() if tick.isChecked()]
        if not solvers:
            raise ValueError("No solver is ticked. Tick those that are to race.")
        source, fields = panel.chosen_source(), panel.fields
        known = {"nesterov": {"mu": fields.mu.value, "lipschitz": fields.lipschitz.value}}
        plain = replace(fields.value, mu=None, lipschitz=None)
        entries = [replace(plain, solver=name, **known.get(name, {})) for name in solvers]
        panel.live.switch.value = False
        self.plot.enableAutoRange()
        self.race.enter(panel.data.value, source, entries)

    def _restore(self, run: Run) -> None:
        if run.frame is not None:
            self.panel.data.value = run.data_layer
            self.panel.fields.value = run.frame.leg.requested
            self.panel.live.update()
            self.status.setText("The settings are back under Reconstruct.")

    def _on_run_changed(self, run: Run) -> None:
        if run is not self.session.current:
            self.refresh()
