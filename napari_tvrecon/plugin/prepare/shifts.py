"""The plot of how far each view has shifted."""

from collections.abc import Sequence

import numpy as np

from ..model.bench import Bench
from ..parts.panel import column
from ..parts.plot_view import Numbers, PlotView
from ..parts.plots import Chart, Curve

_QUANTITIES = {
    "shifts": ("Shifts of the views", "How far each view lay from its place. They are now undone.")
}


class ShiftsPlot(PlotView):
    """Hidden while there are none."""

    def __init__(self, bench: Bench) -> None:
        super().__init__(bench, _QUANTITIES, bench.preparing.activity)
        self._shifts = np.empty((0, 2))
        column(self.head, self.canvas, within=self)
        self.setFixedHeight(180)
        self.hide()

    def show_shifts(self, shifts: Sequence[tuple[float, float]]) -> None:
        self._shifts = np.reshape(shifts, (-1, 2))
        self.setVisible(bool(self._shifts.any()))
        self.draw()

    def numbers(self) -> Numbers:
        return ("view", "down", "right"), [(view, *pair) for view, pair in enumerate(self._shifts.tolist())]

    def chart(self) -> Chart:
        views, (down, right), colors = np.arange(len(self._shifts)), self._shifts.T, self.canvas.colors.curves
        curves = Curve(views, down, colors[0], "down"), Curve(views, right, colors[1], "right")
        return Chart(curves, x_label="View", y_label="Pixels")
