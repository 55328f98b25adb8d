"""A sweep: one volume for each of a range of α, in a layer whose first axis is α."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from napari.layers import Image
from psygnal import Signal

from ....common.memory import require_memory
from ....common.progress import finish
from ....inverse.solvers import Problem
from ....job.sources import DataSource
from ....job.tuning.settle import settle
from ....job.tuning.sweep import SweepPoint, alpha_range, sweep
from ....settings.declaration import Settings, setting
from ....settings.kinds import Number, Whole
from ...layers import LayerData, present, result_layer, show_alone, stacked, world_factors
from ..activity import Activity
from ..numbers import format_number
from ..solving import Solving
from ..values import Draft
from .live import height_in_view
from .suggest import part_to_try

_REACH = 10  # of an open end of the range, as a factor
_OPEN_ENDS = "Left empty, the range reaches ten times to either side of the set or suggested α."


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
        self._viewer, self._solving = solving.session.viewer, solving
        self.range = Draft(Range())
        self.points: list[SweepPoint] = []  # by rising α
        self.layer: Image | None = None  # with a volume for each of them
        self._name = ""  # that it was given; renaming a layer keeps it from the next sweep
        self.activity = Activity(solving.session.tasks)
        solving.session.layers_changed.connect(self._on_layers)

    @property
    def alpha_in_view(self) -> float | None:
        if self.layer is None or self.layer not in self._viewer.layers or not self.layer.visible:
            return None
        at = self._viewer.dims.point[-self.layer.ndim] / world_factors(self._viewer, self.layer)[0]
        index = round(at - self.layer.translate[0])
        return self.points[index].alpha if 0 <= index < len(self.points) else None

    def start(self) -> None:
        source, settings, span = self._solving.data.require(), self._solving.settings.value, self.range.value
        height, name = height_in_view(self._solving.session), f"α sweep of {self._solving.data.name}"
        self._solving.live.value = False

        def work() -> Iterator[tuple[SweepPoint, LayerData]]:
            part = part_to_try(source, height)
            measurement = part.load_for(settings)
            asked = settings if span.low is None and span.high is None else replace(settings, alpha="quick")
            problem = finish(settle(asked, measurement)).settings.problem(measurement)
            return _swept(problem, span.alphas(problem.alpha), part, name)

        stopped = "Stopped. What had finished is kept."
        self.activity.start("Setting up", work, self._finish, on_item=self._add, if_stopped=stopped)

    def adopt(self, point: SweepPoint) -> None:
        """Show this point's volume, and put its α into the settings."""
        self._solving.settings.set(alpha=point.alpha)
        self._show(point.alpha)
        if not self.activity.busy:
            self.activity.say(f"α is now {format_number(point.alpha)} under Settings.")

    def _show(self, alpha: float) -> None:
        if (layer := self.layer) is not None:
            show_alone(self._viewer, layer)
            at = layer.translate[0] + [point.alpha for point in self.points].index(alpha)
            self._viewer.dims.set_point(-layer.ndim, at * world_factors(self._viewer, layer)[0])

    def _add(self, item: tuple[SweepPoint, LayerData]) -> None:
        point, layer_data = item
        volumes, options, _ = layer_data
        if len(volumes) == 1:
            earlier, self.layer = self.layer if self.layer and self.layer.name == self._name else None, None
            self.layer, self.points = present(self._viewer, layer_data, earlier), [point]
            self._name = self.layer.name
        elif self.layer is not None:
            in_view, self.points = self.alpha_in_view, [point, *self.points]
            self.layer.data, self.layer.translate = volumes, options["translate"]
            if in_view is not None:  # the slider follows the newest volume, unless it has been moved away
                self._show(point.alpha if in_view == self.points[1].alpha else in_view)
        self.changed.emit()

    def _finish(self, _: None) -> None:
        best = min(self.points, key=lambda point: point.validation)
        self._show(best.alpha)
        at_end = best in (self.points[0], self.points[-1])
        advice = "Try a wider range." if at_end else "Click a point to use it."
        self.activity.say(f"α = {format_number(best.alpha)} predicts best. {advice}")

    def _on_layers(self) -> None:
        if self.layer is not None and self.layer not in self._viewer.layers:
            self.activity.clear()
            self.layer, self.points = None, []
            self.changed.emit()


def _swept(
    problem: Problem, alphas: list[float], part: DataSource, name: str
) -> Iterator[tuple[SweepPoint, LayerData]]:
    """Each point, with the layer of all volumes so far. It fills from the largest α down."""
    measurement = part.load()
    shape = (len(alphas), *measurement.trimmed(np.broadcast_to(0, measurement.volume_shape)).shape)
    require_memory(4 * math.prod(shape), "This sweep", "Take fewer values of α.")
    volumes = np.empty(shape, np.float32)
    for point, volume in sweep(problem, alphas, measurement.truth):
        index = alphas.index(point.alpha)
        one = result_layer(volume, measurement, part.origin, name)
        volumes[index] = one[0]
        yield point, stacked(volumes[index:], one, "α", index)
