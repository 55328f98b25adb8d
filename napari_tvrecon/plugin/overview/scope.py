"""How much of a large scan is reconstructed: an overview, one slice at full resolution, or all of it.

A scope is a few entries of the scan's preparation, so a run, its saved file and its copied command all say
what was solved.
"""

from dataclasses import dataclass, field, replace
from enum import Enum
from functools import partial
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from napari.layers import Layer
from psygnal import Signal

from ...common.memory import available_bytes, solve_bytes
from ...job.tuning.overview import Estimate, converted, estimate, is_long, overview, slice_at
from ...scan.io import Scan
from ...scan.prepare import Plan, PrepareSettings, plan
from ...scan.prepare.pipeline import laid_out
from ..model.activity import Activity
from ..model.bench import Bench
from ..model.display import VolumeDisplay
from ..model.numbers import rounded
from ..model.tuning.live import height_in_view


class Scope(Enum):
    OVERVIEW = "Overview"
    SLICE = "This slice in full"
    WHOLE = "Whole scan"


@dataclass
class _State:
    """Of one scan."""

    scope: Scope = Scope.WHOLE
    about: str = ""  # the scope, in words
    imposed: dict[str, Any] = field(default_factory=dict)  # the entries of the preparation that make it
    own: dict[str, Any] = field(default_factory=dict)  # the user's values of those
    cost: Estimate | None = None  # of the whole, if that is long or does not fit
    displays: dict[Scope, VolumeDisplay] = field(default_factory=dict)


@dataclass(frozen=True)
class _Change:
    scope: Scope
    settings: PrepareSettings
    before: Plan
    after: Plan
    about: str


class Scoping:
    changed = Signal()

    def __init__(self, bench: Bench) -> None:
        self._bench = bench
        self._states: WeakKeyDictionary[Layer, _State] = WeakKeyDictionary()
        self._estimating = Activity(bench.session.tasks)
        self._estimated: Plan | None = None
        self._planned: tuple[Scan, PrepareSettings, Plan] | None = None
        bench.preparing.changed.connect(self._on_plan)
        bench.preparing.settings.changed.connect(self._on_edited)
        bench.data.changed.connect(self.changed)
        self._on_plan()

    @property
    def scope(self) -> Scope:
        return self._state.scope

    @property
    def is_offered(self) -> bool:
        return self._state.cost is not None or self.scope is not Scope.WHOLE

    @property
    def text(self) -> str:
        state = self._state
        if state.scope is not Scope.WHOLE or state.cost is None:
            return state.about
        lacking = "" if state.cost.fits else " That is more than is free, so it needs Slabs."
        return f"The whole scan needs {state.cost}.{lacking}"

    def choose(self, scope: Scope) -> None:
        """Solve an overview, or the slice in view; or go back to the whole, without starting it."""
        preparing, session = self._bench.preparing, self._bench.session
        source, height = preparing.source, height_in_view(session)
        if source is None:
            raise ValueError("An overview is made of a scan. Open one, under Data.")
        present = preparing.settings.value
        asked = replace(present, **self._state.own)
        known = preparing.plan if self._estimated is preparing.plan and not preparing.activity.busy else None
        if known is not None and asked == present:
            self._planned = source.scan, asked, known
        self._bench.solving.stop()  # it would take the cores from the planning
        work = partial(self._work_out, source.scan, scope, asked, present, height)
        self._bench.solving.activity.start("Planning", work, partial(self._apply, asked))

    @property
    def _state(self) -> _State:
        layer = self._bench.data.layer
        return _State() if layer is None else self._states.setdefault(layer, _State())

    def _work_out(
        self, scan: Scan, scope: Scope, asked: PrepareSettings, present: PrepareSettings, height: float | None
    ) -> _Change:
        if self._planned is None or self._planned[0] is not scan or self._planned[1] != asked:
            self._planned = scan, asked, plan(scan, asked)
        whole = self._planned[2]

        def layout(settings: PrepareSettings) -> Plan:
            return laid_out(scan, replace(whole.settings, **_differences(settings, asked)))

        settings, about = asked, ""
        if scope is Scope.OVERVIEW:
            settings = overview(whole, asked)
            thinned = (
                f", from {layout(settings).geometry.views} views" if settings.every != asked.every else ""
            )
            about = f"An overview, binned by {settings.bin}{thinned}. Move to a slice to see it in full."
        elif scope is Scope.SLICE:
            grid = layout(replace(asked, slices=None))
            index = grid.volume_shape[0] // 2 if height is None else slice_at(grid, height)
            # The padding decides what a slice's number means.
            settings = replace(asked, slices=(index, index + 1), pad_ends=whole.settings.pad_ends)
            about = f"Slice {index} at full resolution. What you tune here carries over to the whole scan."
        return _Change(scope, settings, layout(present), layout(settings), about)

    def _apply(self, asked: PrepareSettings, change: _Change) -> None:
        solving, preparing, state = self._bench.solving, self._bench.preparing, self._state
        with solving.activity.reporting():
            if replace(preparing.settings.value, **state.own) != asked:
                raise ValueError("The preparation has changed meanwhile. Choose again.")
            was_live, solving.live.value = solving.live.value, False
            self._carry_over(change)
            state.scope, state.about, state.imposed = (
                change.scope,
                change.about,
                _differences(change.settings, asked),
            )
            state.own = {name: getattr(asked, name) for name in state.imposed}
            preparing.settings.value = change.settings
            preparing.leave_view()
            if change.scope is not Scope.WHOLE:
                self._start(state)
                solving.live.value = was_live and change.scope is Scope.SLICE
        self.changed.emit()

    def _carry_over(self, change: _Change) -> None:
        """An α that a run has settled is kept too, so that the search is not made again."""
        solving = self._bench.solving
        settings, last = solving.settings.value, solving.run and solving.run.job.settled
        if last and not isinstance(settings.alpha, float | int):
            settings = replace(settings, alpha=last.settings.alpha)
        new = converted(settings, change.before, change.after)
        numbers = {name: value for name in ("alpha", "tau") if isinstance(value := getattr(new, name), float)}
        solving.settings.set(**vars(new) | {name: rounded(value) for name, value in numbers.items()})

    def _start(self, state: _State) -> None:
        """A slice lies over the overview, and takes the place of the last one."""
        bench = self._bench
        run = bench.solving.new_run(bench.data.require())
        display, last = run.display, state.displays.get(state.scope)
        assert display is not None
        if last is not None and last is not display and last.reusable:
            bench.session.viewer.layers.remove(last.layer)
        if display.layer is None:
            what = "overview" if state.scope is Scope.OVERVIEW else f"slice {state.imposed['slices'][0]}"
            display.name = f"TV of {bench.data.name}, {what}"
        if state.scope is Scope.SLICE:
            coarse = state.displays.get(Scope.OVERVIEW)
            display.backdrop = coarse.layer if coarse else None
        state.displays[state.scope] = display
        run.resume()

    def _on_edited(self) -> None:
        """Once the user changes an entry that makes the scope, the preparation is all theirs again."""
        state, entries = self._state, self._bench.preparing.settings
        if any(entries[name] != value for name, value in state.imposed.items()):
            state.scope, state.about, state.imposed, state.own = Scope.WHOLE, "", {}, {}
            self.changed.emit()

    def _on_plan(self) -> None:
        scan, state = self._bench.preparing.plan, self._state
        if scan is None or scan is self._estimated or state.scope is not Scope.WHOLE:
            return
        self._estimated = scan

        def keep(cost: Estimate | None) -> None:
            state.cost = cost
            self.changed.emit()

        self._estimating.start("Estimating", lambda: _cost_if_large(scan), keep)


def _cost_if_large(scan: Plan) -> Estimate | None:
    fits = solve_bytes(scan.volume_shape, scan.data_shape, np.float32, is_lean=True) <= available_bytes()
    return estimate(scan) if scan.volume_shape[0] > 1 and (is_long(scan) or not fits) else None


def _differences(settings: PrepareSettings, base: PrepareSettings) -> dict[str, Any]:
    return {name: value for name, value in vars(settings).items() if value != getattr(base, name)}
