"""The Sweep page."""

import math
from typing import Any

from ...job.tuning.sweep import SweepPoint
from ..model.bench import Bench
from ..model.numbers import format_number
from ..model.tuning.sweep import Range, Sweeping
from ..parts.declared import DeclaredFields
from ..parts.panel import Form, StatusLine, button, column, paragraph
from ..parts.plot_view import Numbers, PlotView
from ..parts.plots import Chart, Curve

_QUANTITIES = {
    "validation": (
        "Miss on held-back data",
        "How far the volume misses data that was held back. Lowest is best.",
    ),
    "l-curve": ("L-curve", "Smoothness against fit to the data. A good α often lies near the corner."),
    "error": ("True error", "The distance from the true volume. Known only in a simulation."),
}
# The field of a point and the label, for x and for y.
_AXES = {
    "validation": (("alpha", "α"), ("validation", "Held-back residual")),
    "l-curve": (("residual", "Residual ‖Ax − b‖"), ("variation", "Total variation")),
    "error": (("alpha", "α"), ("error", "Relative error")),
}


class SweepPage(PlotView):
    def __init__(self, bench: Bench) -> None:
        model = Sweeping(bench.solving)
        super().__init__(bench, _QUANTITIES, model.activity)
        self.model, controls = model, Form()
        controls.add_wide(paragraph("Solve for a range of α, and slide through them.", "quiet"))
        self.fields = DeclaredFields(model.range, Range)
        self.fields.add(controls, "low", "to", self.fields.high, label="α from")
        self.fields.add(controls, "count")
        controls.add_wide(self.head)
        about = "A large scan is swept on a few slices around the one in view."
        self.run_button = button("Sweep", about, model.activity.guarded(model.start), "main")
        self.status = StatusLine(model.activity)
        self.session.view_changed.connect(self.refresh)
        model.changed.connect(self._on_points)
        model.activity.changed.connect(lambda: self.run_button.setEnabled(not model.activity.busy))
        column(controls, self.canvas, self.status, self.run_button, stretch=(0, 1), within=self)

    def numbers(self) -> Numbers:
        return SweepPoint._fields, self.model.points

    def chart(self) -> Chart | str:
        (x, x_label), (y, y_label) = _AXES[self.quantity.value]
        if not self.model.points:
            return "The curve appears here during a sweep."
        self._drawn = [each for each in self.model.points if getattr(each, x) > 0 and getattr(each, y) > 0]
        if not self._drawn:
            return "The true volume is not known." if math.isnan(self.model.points[0].error) else "All zero."

        def curve(points: list[SweepPoint], color: int, *style: Any) -> Curve:
            xs, ys = ([getattr(point, name) for point in points] for name in (x, y))
            return Curve(xs, ys, self.canvas.colors.curves[color], "", *style)

        in_view = self.model.alpha_in_view
        halo = curve([point for point in self._drawn if point.alpha == in_view], 1, "", "o", 16)
        seen = "" if in_view is None else f" (in view: α = {format_number(in_view)})"
        curves = halo, curve(self._drawn, 0, "-", "o", 9, self._adopt)
        return Chart(curves, x_label=x_label + seen, y_label=y_label, log="xy")

    def _on_points(self) -> None:
        if len(self.model.points) == 1:
            self.plot.enableAutoRange()
        self.refresh()

    def _adopt(self, index: int) -> None:
        self.model.adopt(self._drawn[index])
