"""The Sweep page."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from qtpy.QtCore import Qt

from ...job.tuning.sweep import SweepPoint
from ..model.bench import Bench
from ..model.numbers import format_number
from ..model.tuning.sweep import Range, Sweeping
from ..parts.declared import DeclaredFields
from ..parts.panel import Form, button, paragraph
from ..parts.plot_view import PlotView
from ..parts.progress import StatusLine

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
        model = Sweeping(bench.session, bench.data, bench.solving)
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
        self.plot.setLogMode(x=True, y=True)
        self.curve = self.plot.add_curve(0, symbol="o", symbolSize=9)
        self.curve.scatter.setCursor(Qt.CursorShape.PointingHandCursor)
        self.ring = self.plot.plot(pen=None, symbol="o", symbolSize=16, symbolBrush=None)
        self.ring.setZValue(-1)
        self.curve.sigPointsClicked.connect(self._on_clicked)
        self.session.view_changed.connect(self.refresh)
        model.changed.connect(self._on_points)
        model.activity.changed.connect(lambda: self.run_button.setEnabled(not model.activity.busy))
        self.assemble(controls, self.status, self.run_button)

    def numbers(self) -> tuple[Sequence[str], Iterable[Iterable[object]]]:
        return SweepPoint._fields, self.model.points

    def draw(self) -> None:
        (x, x_label), (y, y_label) = _AXES[self.quantity.value]
        points = [point for point in self.model.points if getattr(point, x) > 0 and getattr(point, y) > 0]
        self.ring.setSymbolPen(self.plot.colors.curves[1], width=2)
        in_view = self.model.stack.alpha_in_view if self.model.stack else None
        for item, shown in ((self.curve, points), (self.ring, [p for p in points if p.alpha == in_view])):
            xs, ys = (np.array([getattr(point, name) for point in shown]) for name in (x, y))
            item.setData(xs, ys, data=np.array([point.alpha for point in shown]))
        if points:
            seen = "" if in_view is None else f" (in view: α = {format_number(in_view)})"
            self.plot.setLabel("bottom", x_label + seen)
            self.plot.setLabel("left", y_label)
            self.show_note("")
        elif not self.model.points:
            self.show_note("The curve appears here during a sweep.")
        else:
            self.show_note(
                "The true volume is not known." if math.isnan(self.model.points[0].error) else "All zero."
            )
        self.save_button.setEnabled(bool(self.model.points))

    def _on_points(self) -> None:
        if len(self.model.points) == 1:
            self.plot.enableAutoRange()
        self.refresh()

    def _on_clicked(self, _: Any, spots: Any) -> None:
        self.model.adopt(next(point for point in self.model.points if point.alpha == spots[0].data()))
