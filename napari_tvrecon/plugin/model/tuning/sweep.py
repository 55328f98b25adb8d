"""A sweep: one volume for each of a range of α."""

from collections.abc import Generator
from dataclasses import dataclass, replace

import numpy as np
from psygnal import Signal

from ....common.progress import finish
from ....job.tuning.settle import settle
from ....job.tuning.sweep import SweepPoint, alpha_range, sweep
from ....settings.declaration import Settings, setting
from ....settings.kinds import Number, Whole
from ..activity import Activity
from ..numbers import format_number
from ..solving import Solving
from ..sweep_layer import SweepLayer
from ..values import Draft
from .live import height_in_view
from .suggest import part_to_try

_REACH = 10  # of an open end of the range, as a factor
_OPEN_ENDS = "Left empty, the range reaches ten times to either side of the set or suggested α."

Finished = tuple[SweepLayer, SweepPoint, np.ndarray]


@dataclass(frozen=True)
class Range(Settings):
    low: float | None = setting(None, Number("A"), "The least α", _OPEN_ENDS, group="Sweep")
    high: float | None = setting(None, Number("A"), "The greatest α", _OPEN_ENDS, group="Sweep")
    count: int = setting(9, Whole(2), "Values", "How many values of α to try.", group="Sweep")

    def alphas(self, middle: float) -> list[float]:
        """`middle` counts only if both ends are open."""
        low, high = self.low, self.high
        if low is None:
            low = middle / _REACH if high is None else high / _REACH**2
        return list(alpha_range(low, low * _REACH**2 if high is None else high, self.count))


class Sweeping:
    changed = Signal()  # the points

    def __init__(self, solving: Solving) -> None:
        self._session, self._data, self._solving = solving.session, solving.data, solving
        self.range = Draft(Range())
        self.points: list[SweepPoint] = []  # by rising α
        self.stack: SweepLayer | None = None
        self.activity = Activity(solving.session.tasks)
        solving.session.layers_changed.connect(self._on_layers)

    def start(self) -> None:
        source, settings, span = self._data.require(), self._solving.settings.value, self.range.value
        height, name = height_in_view(self._session), f"α sweep of {self._data.name}"
        self._solving.live.value = False

        def work() -> Generator[Finished, None, None]:
            part = part_to_try(source, height)
            measurement = part.load_for(settings)
            asked = settings if span.low is None and span.high is None else replace(settings, alpha="quick")
            problem = finish(settle(asked, measurement)).settings.problem(measurement)
            alphas = span.alphas(problem.alpha)
            stack = SweepLayer(self._session.viewer, name, part, alphas)
            for item in sweep(problem, alphas, measurement.truth):
                yield stack, *item

        stopped = "Stopped. What had finished is kept."
        self.activity.start("Setting up", work, self._finish, on_item=self._add, if_stopped=stopped)

    def adopt(self, point: SweepPoint) -> None:
        """Show this point's volume, and put its α into the settings."""
        self._solving.settings.set(alpha=point.alpha)
        if self.stack is not None:
            self.stack.show(point.alpha)
        if not self.activity.busy:
            self.activity.say(f"α is now {format_number(point.alpha)} under Settings.")

    def _add(self, item: Finished) -> None:
        stack, point, volume = item
        if stack.layer is None:
            earlier, self.stack, self.points = self.stack, None, []
            if earlier is not None:
                earlier.remove()
        elif not stack.is_open:
            return
        stack.add(point.alpha, volume)
        self.stack, self.points = stack, [point, *self.points]
        self.changed.emit()

    def _finish(self, _: None) -> None:
        if self.stack is not None:
            best = min(self.points, key=lambda point: point.validation)
            self.stack.show(best.alpha)
            at_end = best in (self.points[0], self.points[-1])
            advice = "Try a wider range." if at_end else "Click a point to use it."
            self.activity.say(f"α = {format_number(best.alpha)} predicts best. {advice}")

    def _on_layers(self) -> None:
        if self.stack is not None and not self.stack.is_open:
            self.activity.clear()
            self.stack, self.points = None, []
            self.changed.emit()
