"""The plot of how far each view has shifted."""

from collections.abc import Iterable, Sequence

import numpy as np

from ..model.bench import Bench
from ..parts.plot_view import PlotView

_QUANTITIES = {
    "shifts": ("Shifts of the views", "How far each view lay from its place. They are now undone.")
}


class ShiftsPlot(PlotView):
    """Hidden while there are none."""

    def __init__(self, bench: Bench) -> None:
        super().__init__(bench, _QUANTITIES, bench.preparing.activity)
        self._shifts = np.empty((0, 2))
        self.plot.addLegend(offset=(-4, 1), colCount=2)
        self.plot.setLabel("bottom", "View")
        self.plot.setLabel("left", "Pixels")
        self.curves = [self.plot.add_curve(0, name="down"), self.plot.add_curve(1, name="right")]
        self.assemble(self.head)
        self.setFixedHeight(180)
        self.hide()

    def show_shifts(self, shifts: Sequence[tuple[float, float]]) -> None:
        self._shifts = np.reshape(shifts, (-1, 2))
        self.setVisible(bool(self._shifts.any()))
        self.draw()

    def numbers(self) -> tuple[Sequence[str], Iterable[Iterable[object]]]:
        return ("view", "down", "right"), [(view, *pair) for view, pair in enumerate(self._shifts.tolist())]

    def draw(self) -> None:
        for curve, values in zip(self.curves, self._shifts.T, strict=True):
            curve.setData(values)
