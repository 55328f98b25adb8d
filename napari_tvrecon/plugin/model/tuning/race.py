"""Several solvers on one problem, one after the other so that their times compare."""

from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from weakref import WeakKeyDictionary

from napari.layers import Layer

from ....common.progress import finish
from ....inverse.solvers import SOLVERS
from ....job.events import Ending
from ....job.settings import SolveSettings
from ....job.sources import DataSource
from ....job.tuning.paper import Experiment
from ....job.tuning.race import lowest_objective
from ....job.tuning.settle import settle
from ...layers import LayerData, add_layer
from ..activity import Activity
from ..data import simulated
from ..run import Run
from ..solving import Solving
from ..tasks import Timer
from ..values import Value

_STOPPED = "Stopped. What had finished is kept."


def problem_of(settings: SolveSettings) -> tuple[object, ...]:
    """The settings that φ depends on."""
    return settings.alpha, settings.tau, settings.lower, settings.upper, settings.support, settings.boundary


class Race:
    """Finds φ*, and then makes an ordinary run of the session for each of `solvers`."""

    def __init__(self, solving: Solving) -> None:
        self._session, self._data, self._solving = solving.session, solving.data, solving
        self.solvers: Value[tuple[str, ...]] = Value(("fista", "upn", "gpbb"))
        self.activity = Activity(solving.session.tasks)
        self._lowest: WeakKeyDictionary[DataSource, dict[tuple, float]] = WeakKeyDictionary()
        self._waiting: list[tuple[Layer, DataSource, SolveSettings]] = []
        self._run: Run | None = None
        self._soon = Timer(solving.session.tasks, 0, self._next)
        solving.session.run_changed.connect(self._on_run_changed)

    @property
    def busy(self) -> bool:
        return self.activity.busy or self._run is not None

    def start(self) -> None:
        solvers, source, layer = self.solvers.value, self._data.require(), self._data.layer
        if not solvers:
            raise ValueError("No solver is ticked. Tick those that are to race.")
        asked = self._solving.settings.value
        self._solving.live.value = False

        def reference() -> tuple[SolveSettings, SolveSettings, float]:
            measurement = source.load_for(asked)
            settled = finish(settle(asked, measurement)).settings
            problem = settled.problem(measurement)
            tol = problem.default_tol if asked.tol is None else asked.tol
            return settled, settled.resolved(problem), lowest_objective(problem, tol)

        def go(found: tuple[SolveSettings, SolveSettings, float]) -> None:
            settled, resolved, lowest = found
            self._lowest.setdefault(source, {})[problem_of(resolved)] = lowest
            plain = replace(settled, mu=None, lipschitz=None)
            entries = [replace(settled if name == "nesterov" else plain, solver=name) for name in solvers]
            self._waiting = [(layer, source, entry) for entry in entries]
            self._next()

        self.activity.start("Finding the least objective", reference, go, if_stopped=_STOPPED)

    def stop(self) -> None:
        self.activity.stop()
        self._waiting = []
        if self._run is not None:
            self._run.stop()

    def set_up(self, experiment: Experiment) -> None:
        """Choose the data, settings and solvers of one of the paper's experiments."""
        viewer, name = self._session.viewer, simulated.PRESET_NAME.format(experiment.scan)

        def choose(layers: Iterable[LayerData] = ()) -> None:
            for layer_data in layers:
                add_layer(viewer, layer_data)
            self._solving.live.value = False
            self._data.choose(viewer.layers[name])
            self._solving.settings.value = experiment.settings(experiment.solvers[-1])
            self.solvers.value = tuple(experiment.solvers)
            then = ", then see the plot of μ and L under Settings" if experiment.figure == 3 else ""
            self.activity.say(f"{experiment.title}. Press Race{then}.")

        make = partial(simulated.preset_layers, experiment.scan)
        choose() if name in viewer.layers else self.activity.start("Simulating", make, choose)

    def restore(self, run: Run) -> None:
        """Choose a run's data and settings again."""
        if run.frame is not None:
            self._data.choose(run.data_layer)
            self._solving.settings.value = run.frame.leg.requested
            self.activity.say("This run's settings are back under Settings.")

    def rivals(self) -> tuple[dict[str, Run], float]:
        """Each solver's latest run on the raced problem that is current or else newest, and its φ*."""
        runs = [run for run in (*self._session.runs, self._session.current) if run and run.frame]
        raced = [(run, lowest) for run in runs if (lowest := self._lowest_of(run)) is not None]
        if not raced:
            return {}, 0.0
        leader, lowest = raced[-1]
        rivals = {}
        for run, its_lowest in raced:
            solvers = {leg.settings.solver for leg in run.job.record.legs}
            if run.source is leader.source and its_lowest == lowest and len(solvers) == 1:
                rivals[solvers.pop()] = run
        return rivals, min([lowest, *(run.job.record.history.objective.min() for run in rivals.values())])

    def _lowest_of(self, run: Run) -> float | None:
        """φ* of a run's problem, if a race has found it and the run has kept to that problem."""
        problems = {problem_of(leg.settings) for leg in run.job.record.legs}
        return self._lowest.get(run.source, {}).get(problems.pop()) if len(problems) == 1 else None

    def _next(self) -> None:
        run, self._run = self._run, None
        is_stopped = run is not None and (run.job.is_stopping or run.job.ending is Ending.STOPPED)
        if self._waiting and not is_stopped and self._waiting[0][0] in self._session.viewer.layers:
            data_layer, source, settings = self._waiting.pop(0)
            self._run = self._session.new_run(data_layer, source, settings)
            self._run.resume()
            more = f", {len(self._waiting)} more to come" if self._waiting else ""
            self.activity.say(f"Running {SOLVERS[settings.solver].label}{more}…")
        else:
            is_cut_short, self._waiting = is_stopped or bool(self._waiting), []
            self.activity.say(_STOPPED if is_cut_short else "Done. The table of runs lists them.")

    def _on_run_changed(self, run: Run) -> None:
        if run is self._run and not run.active:
            self._soon.start()  # once the run has finished ending
