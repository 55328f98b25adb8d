"""Several solvers on one problem, one after the other so that their times compare."""

from collections.abc import Generator
from typing import Any
from weakref import WeakKeyDictionary

from qtpy.QtCore import QTimer
from qtpy.QtWidgets import QLabel

from ...settings import SolveSettings
from ...solvers import SOLVERS
from ...tuning.progress import Progress
from ...tuning.race import lowest_objective
from ..runs.loop import Ending
from ..runs.run import Run
from ..session import Session
from ..source import DataSource
from .job import JobButton

_STOPPED = "Stopped. What had finished is kept."


def problem_of(settings: SolveSettings) -> tuple[object, ...]:
    """The settings that φ depends on."""
    return settings.alpha, settings.tau, settings.lower, settings.upper, settings.boundary


class Race(JobButton):
    """Finds φ*, and then makes an ordinary run of the session for each solver."""

    def __init__(self, session: Session, status: QLabel, begin: Any) -> None:
        tooltip = "Run each ticked solver from the same start, with the data and settings under Reconstruct."
        super().__init__(session.tasks, status, "Race", tooltip, begin)
        self._session = session
        self._lowest: WeakKeyDictionary[DataSource, dict[tuple, float]] = WeakKeyDictionary()
        self._waiting: list[tuple[Any, DataSource, SolveSettings]] = []
        self._run: Run | None = None
        self._soon = QTimer(self)
        self._soon.setSingleShot(True)
        self._soon.timeout.connect(self._next)
        session.run_changed.connect(self._on_run_changed)

    @property
    def busy(self) -> bool:
        return super().busy or self._run is not None

    def lowest(self, run: Run) -> float | None:
        """φ* of a run's problem, if a race has found it and the run has kept to that problem."""
        problems = {problem_of(leg.settings) for leg in run.loop.record.legs}
        return self._lowest.get(run.source, {}).get(problems.pop()) if len(problems) == 1 else None

    def enter(self, data_layer: Any, source: DataSource, entries: list[SolveSettings]) -> None:
        """The entries differ only in their solvers."""

        def reference() -> Generator[Progress, None, tuple[SolveSettings, float]]:
            problem = entries[0].problem(source.load())
            settings = entries[0].resolved(problem)
            return settings, (yield from lowest_objective(problem, settings.tol))

        def go(found: tuple[SolveSettings, float]) -> None:
            self._lowest.setdefault(source, {})[problem_of(found[0])] = found[1]
            self._waiting = [(data_layer, source, entry) for entry in entries]
            self._next()

        self.start(reference, go, _STOPPED)

    def stop(self) -> None:
        super().stop()
        self._waiting = []
        if self._run is not None:
            self._run.stop()

    def _next(self) -> None:
        run, self._run = self._run, None
        is_stopped = run is not None and (run.loop.stopping or run.loop.ending is Ending.STOPPED)
        if self._waiting and not is_stopped and self._waiting[0][0] in self._session.viewer.layers:
            data_layer, source, settings = self._waiting.pop(0)
            self._run = self._session.new_run(data_layer, source, settings)
            self._run.resume()
            more = f", {len(self._waiting)} more to come" if self._waiting else ""
            self._status.setText(f"Running {SOLVERS[settings.solver].label}{more}…")
        else:
            self._status.setText(
                _STOPPED if is_stopped or self._waiting else "Done. The Table lists the runs."
            )
            self._waiting = []
        self._show_state()

    def _on_run_changed(self, run: Run) -> None:
        if run is self._run and not run.active:
            self._soon.start()  # once the run has finished ending
