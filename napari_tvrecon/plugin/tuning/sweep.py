"""The Sweep dock."""

import math
from collections.abc import Generator, Iterable, Sequence
from typing import Any

import numpy as np
from magicgui.widgets import SpinBox
from napari import Viewer
from qtpy.QtCore import Qt

from ...tuning.progress import Progress
from ...tuning.suggest import search
from ...tuning.sweep import SweepPoint, alpha_range, sweep
from ..parts.numbers import NumberField, format_number
from ..parts.panel import Form, explain, row
from ..parts.plots import pen
from ..parts.theme import Palette
from .job import JobButton
from .suggest import part_to_try
from .sweep_layer import SweepLayer
from .view import TuningView

_TABS = {
    "validation": ("Validation", "How far the volume misses data that was held back. Lowest is best."),
    "l-curve": ("L-curve", "Smoothness against fit to the data. A good α often lies near the corner."),
    "error": ("True error", "The distance from the true volume. Known only in a simulation."),
}
# The field of a point and the label, for x and for y.
_AXES = {
    "validation": (("alpha", "α"), ("validation", "Held-back residual")),
    "l-curve": (("residual", "Residual ‖Ax − b‖"), ("variation", "Total variation")),
    "error": (("alpha", "α"), ("error", "Relative error")),
}
_REACH = 10  # of an open end of the range, as a factor


class SweepWidget(TuningView):
    """Solves for a range of α with the data and settings of the Reconstruct dock."""

    def __init__(self, napari_viewer: Viewer) -> None:
        super().__init__(napari_viewer, _TABS)
        self.low, self.high = (NumberField(f"The {end} α", empty="auto") for end in ("least", "greatest"))
        for end in (self.low, self.high):
            end.setClearButtonEnabled(False)  # it would hide half of the number
            explain(end, "Left empty, the range reaches ten times to either side of the set or suggested α.")
        self.count = SpinBox(value=9, min=2, max=99)
        explain(self.count, "How many values of α to try.")
        self.count.native.setMinimumWidth(64)
        self.job = JobButton(
            self.session.tasks,
            self.status,
            "Sweep",
            "Reconstruct for each α, into one layer with a slider for α. "
            "A large scan is swept on a few slices around the one in view.",
            self._begin,
        )
        self.points: list[SweepPoint] = []  # by rising α
        self.stack: SweepLayer | None = None
        self.plot.setLogMode(x=True, y=True)
        self.curve = self.plot.plot(symbol="o", symbolSize=9, symbolPen=None, antialias=True)
        self.curve.scatter.setCursor(Qt.CursorShape.PointingHandCursor)
        self.ring = self.plot.plot(pen=None, symbol="o", symbolSize=16, symbolBrush=None)
        self.ring.setZValue(-1)
        self.curve.sigPointsClicked.connect(self._on_clicked)
        self.session.view_changed.connect(self.refresh)
        self.session.layers_changed.connect(self._on_layers)
        controls = Form()
        controls.add_wide(row("α", self.low, "to", self.high, self.count, self.job.button))
        controls.add_wide(self.tab_row)
        self.assemble(controls, self.status)

    def adopt(self, point: SweepPoint) -> None:
        """Show this point's volume, and put its α into the Reconstruct dock."""
        self.panel.fields.alpha.value = point.alpha
        if self.stack is not None:
            self.stack.show(point.alpha)
        self.status.setText(f"α is now {format_number(point.alpha)} under Reconstruct.")

    def numbers(self) -> tuple[Sequence[str], Iterable[Iterable[object]]]:
        return SweepPoint._fields, self.points

    def restyle(self, colors: Palette) -> None:
        self.plot.restyle(colors)
        self.curve.setPen(pen(colors.curves[0]))
        self.curve.setSymbolBrush(colors.curves[0])
        self.ring.setSymbolPen(colors.curves[1], width=2)

    def draw(self) -> None:
        (x, x_label), (y, y_label) = _AXES[self.tab]
        points = [point for point in self.points if getattr(point, x) > 0 and getattr(point, y) > 0]
        in_view = self.stack.alpha_in_view if self.stack else None
        for item, shown in ((self.curve, points), (self.ring, [p for p in points if p.alpha == in_view])):
            xs, ys = (np.array([getattr(point, name) for point in shown]) for name in (x, y))
            item.setData(xs, ys, data=np.array([point.alpha for point in shown]))
        if points:
            seen = "" if in_view is None else f" (in view: α = {format_number(in_view)})"
            self.plot.setLabel("bottom", x_label + seen)
            self.plot.setLabel("left", y_label)
            self.show_note("")
        elif not self.points:
            self.show_note("Press Sweep to see a range of α side by side.")
        else:
            self.show_note(
                "The true volume is not known." if math.isnan(self.points[0].error) else "All zero."
            )
        self.save_button.setEnabled(bool(self.points))

    def _begin(self) -> None:
        panel, viewer = self.panel, self.viewer
        source, settings, height = panel.chosen_source(), panel.fields.value, panel.live.height_in_view()
        low, high, count, name = self.low.value, self.high.value, self.count.value, panel.data.value.name
        panel.live.switch.value = False

        def work() -> Generator[Any, None, None]:
            part = part_to_try(source, height)
            problem = settings.problem(part.load())
            middle = 0.0
            if low is None and high is None:
                middle = settings.alpha or (yield from search(problem)).alpha
            alphas = alpha_range(*_ends(low, high, middle), count)
            stack = SweepLayer(viewer, f"α sweep of {name}", part, alphas)
            for item in sweep(problem, alphas, part.load().truth):
                yield item if isinstance(item, Progress) else (stack, *item)

        self.job.start(work, self._finish, "Stopped. What had finished is kept.", self._add)

    def _add(self, item: tuple[SweepLayer, SweepPoint, np.ndarray]) -> None:
        stack, point, volume = item
        if stack.layer is None:
            earlier, self.stack, self.points = self.stack, None, []
            if earlier is not None:
                earlier.remove()
            self.plot.enableAutoRange()
        elif not stack.is_open:
            return
        stack.add(point.alpha, volume)
        self.stack, self.points = stack, [point, *self.points]
        self.refresh()

    def _finish(self, _: None) -> None:
        if self.stack is not None:
            best = min(self.points, key=lambda point: point.validation)
            self.stack.show(best.alpha)
            at_end = best in (self.points[0], self.points[-1])
            advice = "Try a wider range." if at_end else "Click a point to use it."
            self.status.setText(f"α = {format_number(best.alpha)} predicts best. {advice}")

    def _on_clicked(self, _: Any, spots: Any) -> None:
        self.adopt(next(point for point in self.points if point.alpha == spots[0].data()))

    def _on_layers(self) -> None:
        if self.stack is not None and not self.stack.is_open:
            self.status.clear()
            self.job.stop()
            self.stack, self.points = None, []
            self.refresh()


def _ends(low: float | None, high: float | None, middle: float) -> tuple[float, float]:
    if low is not None:
        return low, low * _REACH**2 if high is None else high
    return (middle / _REACH, middle * _REACH) if high is None else (high / _REACH**2, high)
