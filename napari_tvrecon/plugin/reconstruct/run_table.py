"""The table of a session's runs."""

import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, cast
from weakref import WeakKeyDictionary

from qtpy.QtWidgets import QHeaderView, QTableWidget, QTableWidgetItem, QWidget

from ...inverse.solvers import SOLVERS
from ...job.saving import Record
from ...job.tuning.quality import Quality, quality
from ..layers import show_alone
from ..model.display import VolumeDisplay
from ..model.numbers import format_number, rounded
from ..model.run import Run
from ..model.session import Session
from ..parts.panel import button, column, row

HISTORY_HEADER = ("run", "data", "solver", "alpha", "tau", *Record.COLUMNS)
_UNKNOWN = Quality(math.nan, math.nan, math.nan)


class RunTable(QWidget):
    """Newest first. `restore` is called with the run whose settings are wanted back."""

    def __init__(self, session: Session, restore: Callable[[Run], object]) -> None:
        super().__init__()
        self._session = session
        self._qualities: WeakKeyDictionary[Run, tuple[int, Quality]] = WeakKeyDictionary()
        self._listed: list[int] = []  # the number of the run in each row
        self._earlier: VolumeDisplay | None = None
        self.cells = cast(Any, QTableWidget())  # Qt's stubs say that headers may be None
        self.cells.setEditTriggers(QTableWidget.EditTrigger.NoEditTriggers)
        self.cells.setSelectionBehavior(QTableWidget.SelectionBehavior.SelectRows)
        self.cells.setSelectionMode(QTableWidget.SelectionMode.SingleSelection)
        self.cells.setHorizontalScrollMode(QTableWidget.ScrollMode.ScrollPerPixel)
        self.cells.setAutoScroll(False)
        for header in (self.cells.horizontalHeader(), self.cells.verticalHeader()):
            header.setMinimumSectionSize(10)
            header.setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)
            header.setStyleSheet("QHeaderView::section { padding: 1px 2px; }")
        self.show_button, self.restore_button, self.drop_button = self._buttons = [
            button(text, tooltip, partial(self._apply, action))
            for text, tooltip, action in (
                ("Show", "Show this run's volume and curves.", self._show),
                ("Restore settings", "Put this run's data and settings back under Settings.", restore),
                ("Drop", "Forget this run and free its memory.", session.drop),
            )
        ]
        self.cells.itemSelectionChanged.connect(self._enable)
        self.cells.doubleClicked.connect(self.show_button.click)
        column(self.cells, row(*self._buttons, stretch=(2, 3, 2)), spacing=2, within=self)

    @property
    def runs(self) -> dict[int, Run]:
        """Those that have a volume, oldest first, under their numbers."""
        return {run.number: run for run in self._session.runs if run.frame is not None}

    def fill(self) -> None:
        selected, runs = self._selected_number(), self.runs
        self._listed = list(runs)[::-1]
        self.cells.setRowCount(len(runs))
        self.cells.setVerticalHeaderLabels(map(str, self._listed))
        for index, texts in enumerate(self._texts(runs[number]) for number in self._listed):
            self.cells.setColumnCount(len(texts))
            self.cells.setHorizontalHeaderLabels(list(texts))
            for place, text in enumerate(texts.values()):
                self.cells.setItem(index, place, QTableWidgetItem(text))
        self.cells.selectRow(self._listed.index(selected) if selected in self._listed else 0)
        self._enable()

    def histories(self) -> Iterator[list[object]]:
        """A row under `HISTORY_HEADER` for each iteration of each run."""
        for number, run in self.runs.items():
            assert run.frame is not None
            for index, numbers in enumerate(run.job.record.rows(run.frame.state.iteration)):
                settings = next(leg.settings for leg in reversed(run.job.record.legs) if leg.start <= index)
                yield [number, run.data_layer.name, settings.solver, settings.alpha, settings.tau, *numbers]

    def _texts(self, run: Run) -> dict[str, str]:
        assert run.frame is not None
        state, settings, scores = run.frame.state, run.frame.leg.settings, self._quality(run)
        forms = zip(("Error", "PSNR", "SSIM"), scores, (".1%", ".1f", ".3f"), strict=True)
        return {
            "Solver": SOLVERS[settings.solver].label,
            "α": _short(settings.alpha),
            "Iter.": str(state.iteration),
            "Time": f"{state.seconds:.{1 if state.seconds >= 1 else 2}f} s",
            **{name: "" if math.isnan(score) else format(score, form) for name, score, form in forms},
            "φ": f"{state.objective:.8g}",
            "τ": _short(settings.tau),
            "ε": _short(settings.tol),
            "Bounds": f"{_short(settings.lower)} to {_short(settings.upper)}",
            "Boundary": settings.boundary,
            "Data": run.data_layer.name + ("" if run.source is run.source.whole else ", a few slices"),
        }

    def _quality(self, run: Run) -> Quality:
        """Worked out in the background when a run has ended."""
        truth = run.measurement.truth if run.measurement else None
        if truth is None or run.frame is None or run.active:
            return _UNKNOWN
        state = run.frame.state
        if self._qualities.get(run, (0,))[0] != state.iteration:

            def keep(scores: Quality) -> None:
                if self._qualities[run][0] == state.iteration:
                    self._qualities[run] = state.iteration, scores
                    self.fill()

            self._qualities[run] = state.iteration, _UNKNOWN
            self._session.tasks.start(lambda: quality(state.volume, truth), on_result=keep)
        return self._qualities[run][1]

    def _selected_number(self) -> int | None:
        rows = self.cells.selectionModel().selectedRows()
        return self._listed[rows[0].row()] if rows and rows[0].row() < len(self._listed) else None

    def _apply(self, action: Callable[[Run], object]) -> None:
        run = self.runs.get(self._selected_number() or 0)
        if run is not None:
            action(run)
        self.fill()

    def _enable(self) -> None:
        for entry in self._buttons:
            entry.setEnabled(self._selected_number() is not None)

    def _show(self, run: Run) -> None:
        """A run whose layer a later one has taken over gets a layer until the next is shown."""
        viewer = self._session.viewer
        if run.layer is not None:
            show_alone(viewer, run.layer)
        elif run.frame is not None and run.measurement is not None:
            if self._earlier is not None and self._earlier.reusable:
                viewer.layers.remove(self._earlier.layer)
            name = f"Run {run.number} of {run.data_layer.name}"
            self._earlier = VolumeDisplay(viewer, name, run.data_layer)
            self._earlier.begin(keep_view=True)
            self._earlier.show(run.frame.state.volume, run.measurement, run.source.origin)
        self._session.set_current(run)


def _short(value: Any) -> str:
    return "none" if value is None else format_number(rounded(value))
