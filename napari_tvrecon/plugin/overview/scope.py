"""How much of a large scan is reconstructed: an overview, a region at full resolution, or all of it.

A scope is a few entries of the scan's preparation, so a run, its saved file and its copied command all say
what was solved.
"""

from dataclasses import dataclass, field, replace
from enum import Enum
from functools import partial
from typing import Any
from weakref import WeakKeyDictionary

from napari.layers import Image, Layer
from psygnal import Signal

from ...job.region import keep_overview
from ...job.tuning.overview import Estimate, converted, estimate, overview, slice_at
from ...scan.io import Scan
from ...scan.io.errors import sides
from ...scan.prepare import Plan, PrepareSettings, plan
from ...scan.prepare.pipeline import laid_out
from ..layers import fill_canvas, show_alone
from ..model.activity import Activity
from ..model.bench import Bench
from ..model.display import VolumeDisplay
from ..model.numbers import rounded
from ..model.run import Run
from ..model.tuning.drawn_support import compile_shapes
from ..model.tuning.live import height_in_view
from .drawn_box import Box, DrawnBox


class Scope(Enum):
    OVERVIEW = "Overview"
    REGION = "Zoom in"
    SLICE = "This slice"
    WHOLE = "Whole"


@dataclass
class _State:
    """Of one scan."""

    scope: Scope = Scope.WHOLE
    about: str = ""  # the scope, in words
    imposed: dict[str, Any] = field(default_factory=dict)  # the entries of the preparation that make it
    own: dict[str, Any] = field(default_factory=dict)  # the user's values of those
    cost: Estimate | None = None  # of the whole, if that is long or does not fit
    displays: dict[bool, VolumeDisplay] = field(default_factory=dict)  # of the region under True


@dataclass(frozen=True)
class _Change:
    scope: Scope
    settings: PrepareSettings
    before: Plan
    after: Plan
    about: str
    whole: Plan


class Scoping:
    changed = Signal()

    def __init__(self, bench: Bench) -> None:
        self._bench = bench
        self._states: WeakKeyDictionary[Layer, _State] = WeakKeyDictionary()
        self._estimating = Activity(bench.session.tasks)
        self._estimated: Plan | None = None
        self._planned: tuple[Scan, PrepareSettings, Plan] | None = None
        self.drawing: DrawnBox | None = None
        bench.session.run_changed.connect(self._on_run)
        bench.session.layers_changed.connect(self.changed)
        bench.data.switched.connect(self._end_drawing)
        bench.preparing.changed.connect(self._on_plan)
        bench.preparing.settings.changed.connect(self._on_edited)
        bench.data.changed.connect(self.changed)
        self._on_plan()

    @property
    def scope(self) -> Scope:
        """A region may also have been typed in."""
        is_typed = self._state.scope is Scope.WHOLE and self._bench.preparing.settings["region"]
        return Scope.REGION if is_typed else self._state.scope

    @property
    def overview(self) -> Image | None:
        display = self._state.displays.get(False)
        return display.layer if display and display.layer in self._bench.session.viewer.layers else None

    @property
    def is_offered(self) -> bool:
        return self._state.cost is not None or self.scope is not Scope.WHOLE

    @property
    def text(self) -> str:
        state = self._state
        if self.drawing is not None and self.drawing.is_open:
            return "Move to a slice, and drag a box around what you want at full resolution."
        if self.scope is not Scope.WHOLE or state.cost is None:
            return state.about or "Only the region that is set under Prepare is reconstructed."
        lacking = "" if state.cost.fits else " That is more than is free, so it needs Slabs."
        return f"The whole scan needs {state.cost}.{lacking}"

    def choose(self, scope: Scope, box: Box | None = None) -> None:
        """Solve an overview, a box or the slice in view; or go back to the whole, without starting it."""
        preparing, solving = self._bench.preparing, self._bench.solving
        source, height = preparing.source, height_in_view(self._bench.session)
        if source is None:
            raise ValueError("An overview is made of a scan. Open one, under Data.")
        present, asked = preparing.settings.value, self._asked
        known = preparing.plan if self._estimated is preparing.plan and not preparing.activity.busy else None
        if known is not None and asked == present:
            self._planned = source.scan, asked, known
        self._end_drawing()
        if scope is Scope.REGION and box is None:
            solving.activity.start(
                "Getting ready to draw", partial(self._for_drawing, source.scan, asked), self._draw
            )
            return
        solving.stop()  # it would take the cores from the planning
        work = partial(self._work_out, source.scan, scope, asked, present, box, height)
        solving.activity.start("Planning", work, partial(self._apply, asked))

    @property
    def _asked(self) -> PrepareSettings:
        """The user's own preparation, of the whole scan."""
        return replace(replace(self._bench.preparing.settings.value, **self._state.own), region=None)

    @property
    def _state(self) -> _State:
        layer = self._bench.data.layer
        return _State() if layer is None else self._states.setdefault(layer, _State())

    def _whole(self, scan: Scan, asked: PrepareSettings) -> Plan:
        if self._planned is None or self._planned[0] is not scan or self._planned[1] != asked:
            self._planned = scan, asked, plan(scan, asked)
        return self._planned[2]

    def _for_drawing(self, scan: Scan, asked: PrepareSettings) -> Plan:
        compile_shapes()
        return self._whole(scan, asked)

    def _draw(self, whole: Plan) -> None:
        viewer, solving = self._bench.session.viewer, self._bench.solving
        if (coarse := self.overview) is not None:
            show_alone(viewer, coarse)
            zoom = solving.activity.reporting()(partial(self.choose, Scope.REGION))
            self.drawing = DrawnBox(self._bench.session, whole, zoom)
            fill_canvas(viewer, coarse)
            self.changed.emit()

    def _end_drawing(self) -> None:
        if self.drawing is not None:
            self.drawing.close()
        self.drawing = None

    def _work_out(
        self,
        scan: Scan,
        scope: Scope,
        asked: PrepareSettings,
        present: PrepareSettings,
        box: Box | None,
        height: float | None,
    ) -> _Change:
        whole = self._whole(scan, asked)

        def layout(settings: PrepareSettings) -> Plan:
            return laid_out(scan, replace(whole.settings, **_differences(settings, asked)))

        settings, about = asked, ""
        if scope is Scope.OVERVIEW:
            settings = overview(whole, asked)
            thinned = (
                f", from {layout(settings).geometry.views} views" if settings.every != asked.every else ""
            )
            about = f"An overview, binned by {settings.bin}{thinned}. Zoom in on any part of it."
        elif scope is not Scope.WHOLE:
            index = slice_at(whole, height)
            box = box or ((index, index + 1), *((0, side) for side in whole.volume_shape[1:]))
            settings = replace(asked, region=box)
            what = (
                f"Slice {index}" if scope is Scope.SLICE else f"{sides(tuple(b - a for a, b in box))} voxels"
            )
            about = f"{what} at full resolution. What you tune here carries over to the whole scan."
        return _Change(scope, settings, layout(present), layout(settings), about, whole)

    def _apply(self, asked: PrepareSettings, change: _Change) -> None:
        solving, preparing, state = self._bench.solving, self._bench.preparing, self._state
        with solving.activity.reporting():
            if self._asked != asked:
                raise ValueError("The preparation has changed meanwhile. Choose again.")
            was_live, solving.live.value = solving.live.value, False
            self._carry_over(change)
            state.scope, state.about = change.scope, change.about
            state.imposed = _differences(change.settings, asked)
            state.own = {name: getattr(asked, name) for name in state.imposed}
            preparing.settings.value = change.settings
            preparing.leave_view()
            if change.scope is not Scope.WHOLE:
                self._start(state, change.whole)
                solving.live.value = was_live and change.scope is not Scope.OVERVIEW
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

    def _start(self, state: _State, whole: Plan) -> None:
        """A region lies over the overview, and takes the place of the last one."""
        bench, is_detail = self._bench, state.scope is not Scope.OVERVIEW
        run = bench.solving.new_run(bench.data.require())
        display, last = run.display, state.displays.get(is_detail)
        assert display is not None
        if last is not None and last is not display and last.reusable:
            bench.session.viewer.layers.remove(last.layer)
        if display.layer is None:
            display.name = f"TV of {bench.data.name}, {'region' if is_detail else 'overview'}"
        display.backdrop = self.overview if is_detail else None
        if is_detail:  # so that the slider numbers the slices as the whole grid does
            bottom, last_slice = whole.origin[0], whole.volume_shape[0] - 1
            display.heights = bottom, bottom + last_slice * whole.voxel_size[0]
        state.displays[is_detail] = display
        run.resume()

    def _on_run(self, run: Run) -> None:
        if run is self._bench.solving.run and self.scope is Scope.OVERVIEW:
            if not run.active:
                self._bench.session.tasks.start(partial(keep_overview, run.job))
            self.changed.emit()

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
    is_large = scan.volume_shape[0] > 1 and overview(scan, scan.settings) != scan.settings
    return estimate(scan) if is_large else None


def _differences(settings: PrepareSettings, base: PrepareSettings) -> dict[str, Any]:
    return {name: value for name, value in vars(settings).items() if value != getattr(base, name)}
