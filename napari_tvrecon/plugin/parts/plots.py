"""pyqtgraph in napari's theme."""

import atexit
import math
from contextlib import suppress
from typing import Any
from weakref import WeakSet

import qtpy  # noqa: F401  # isort: skip  # chooses the Qt binding, which pyqtgraph then follows
import numpy as np
import pyqtgraph as pg
from qtpy.QtCore import Qt
from qtpy.QtWidgets import QGraphicsWidget

from ..model.numbers import format_number
from ..model.session import Session
from .theme import Palette


def pen(color: str, *, dashed: bool = False) -> Any:
    # Qt draws a line wider than one pixel many times more slowly.
    return pg.mkPen(color, width=1, style=Qt.PenStyle.DashLine if dashed else Qt.PenStyle.SolidLine)


class Canvas(pg.GraphicsLayoutWidget):
    """Takes its items apart when the session or Python ends, while they are all still whole.

    Deleting an item lays out its half-deleted children, and PySide crashes on their errors.
    """

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._parts: list[Any] = []
        session.closed.connect(self.take_apart)
        _canvases.add(self)

    def take_apart(self) -> None:
        with suppress(RuntimeError):  # Qt has deleted it already
            self._parts = self._parts or self.sceneObj.items()  # kept, so that none is freed on the way
            widgets: list[Any] = [part for part in self._parts if isinstance(part, QGraphicsWidget)]
            for part in widgets:
                part.blockSignals(True)
            set_parent: Any = QGraphicsWidget.setParentItem  # Qt's own, without pyqtgraph's extras
            for part in widgets:
                set_parent(part, None)


_canvases: WeakSet[Canvas] = WeakSet()


@atexit.register  # later than the binding's own clean-up, and so run before it
def _take_all_apart() -> None:
    for canvas in _canvases:
        canvas.take_apart()


class Axis(pg.AxisItem):
    """On a log scale, labels a few round values in full, whether the range is ten decades or one per cent."""

    def logTickValues(self, minVal: float, maxVal: float, size: float, stdTicks: Any) -> list:
        low, high = max(minVal, -300), min(maxVal, 300)
        most = max(size / (56 if self.orientation == "bottom" else 28), 2)
        if high - low < 0.7:
            levels = super().tickSpacing(10**low, 10**high, size)
            step = levels[0][0]
            values = np.arange(math.ceil(10**low / step), math.floor(10**high / step) + 1) * step
            return [(1.0, list(np.log10(values)))]
        decades = range(math.floor(low), math.ceil(high) + 1)
        if 3 * (high - low) <= most:
            ticks = [decade + math.log10(digit) for decade in decades for digit in (1, 2, 5)]
        else:
            ticks = [decade for decade in decades if decade % math.ceil((high - low) / most) == 0]
        return [(1.0, [tick for tick in ticks if low <= tick <= high])]

    def logTickStrings(self, values: list[float], scale: float, spacing: float) -> list[str]:
        return [format_number(float(f"{10.0**value:.9g}")) for value in values]


class Plot(pg.PlotItem):
    """Axes with a faint grid. Dragging and scrolling zoom; the corner button shows everything again."""

    def __init__(self) -> None:
        super().__init__(axisItems={side: Axis(side) for side in ("left", "bottom")}, enableMenu=False)
        self._curves: dict[Any, int] = {}
        self._listed: object = None
        self.showGrid(y=True, alpha=0.15)
        for side in ("left", "bottom"):
            self.getAxis(side).enableAutoSIPrefix(False)
            self.getAxis(side).setStyle(maxTickLevel=0)

    def add_curve(self, color: int, **style: Any) -> Any:
        """It takes this one of the theme's colours. The last is that of text."""
        curve = self.plot(connect="finite", antialias=True, symbolPen=None, **{"symbol": None} | style)
        self._curves[curve] = color
        return curve

    def list_curves(self, names: dict[Any, str]) -> None:
        """Have the legend name just these."""
        if names != self._listed:
            self._listed = names
            self.legend.clear()
            self.legend.setBrush(self.colors.background)
            for curve, name in names.items():
                self.legend.addItem(curve, name)

    def restyle(self, colors: Palette) -> None:
        self.colors, self._listed = colors, None
        for curve, index in self._curves.items():
            color = (*colors.curves, colors.text)[index]
            curve.setPen(pen(color))
            curve.setSymbolBrush(color)
        for side in ("left", "bottom"):
            self.getAxis(side).setPen(colors.text)
            self.getAxis(side).setTextPen(colors.text)
        if self.legend is not None:
            self.legend.setLabelTextColor(colors.text)
            for _, label in self.legend.items:
                label.setText(label.text)
