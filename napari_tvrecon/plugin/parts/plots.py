"""pyqtgraph in napari's theme."""

import atexit
import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from itertools import chain, repeat
from typing import Any, NamedTuple
from weakref import WeakSet

import qtpy  # noqa: F401  # isort: skip  # chooses the Qt binding, which pyqtgraph then follows
import numpy as np
import pyqtgraph as pg
from qtpy.QtCore import Qt
from qtpy.QtWidgets import QGraphicsWidget

from ..model.numbers import format_number, rounded, with_exponent
from ..model.session import Session
from .theme import Palette, follow_theme

_LINES = {"-": Qt.PenStyle.SolidLine, "--": Qt.PenStyle.DashLine, "": Qt.PenStyle.NoPen}


class Curve(NamedTuple):
    x: Any
    y: Any
    color: str
    name: str = ""  # in the legend
    line: str = "-"  # or "--" for dashes, or "" for none
    symbol: str | None = None  # pyqtgraph's letter for the mark on each point
    size: int = 8  # of that mark
    on_click: Callable[[int], object] | None = None  # gets the index of a point


def with_estimates(curve: Curve, are_estimates: np.ndarray, name: str) -> list[Curve]:
    """The curve, dashed and under this name wherever it leads to or from an estimate."""
    if not are_estimates.any():
        return [curve]
    beside = np.convolve(are_estimates, [1, 1, 1])[1:-1] > 0
    dashed = curve._replace(y=np.where(beside, curve.y, np.nan), name=name, line="--")
    return [curve._replace(y=np.where(are_estimates, np.nan, curve.y)), dashed]


class Mark(NamedTuple):
    """An upright line."""

    x: float
    color: str
    text: str = ""


class Chart(NamedTuple):
    """All that a plot shows."""

    curves: Sequence[Curve] = ()
    marks: Sequence[Mark] = ()
    x_label: str = ""
    y_label: str = ""
    log: str = ""  # the axes with a log scale, as in "xy"


class Canvas(pg.GraphicsLayoutWidget):
    """Holds a `plot`. It takes its items apart when the session or Python ends, while they are all whole.

    Deleting an item lays out its half-deleted children, and PySide crashes on their errors.
    """

    def __init__(self, session: Session) -> None:
        super().__init__()
        self.plot = Plot()
        self.addItem(self.plot)
        self.ci.setContentsMargins(0, 2, 4, 0)
        self.setStyleSheet("padding: 0; border: none")
        self._parts: list[Any] = []
        session.closed.connect(self.take_apart)
        _canvases.add(self)
        follow_theme(session, self._restyle)

    def _restyle(self, colors: Palette) -> None:
        self.colors = colors
        self.setBackground(colors.background)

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
        """All with an exponent, if any needs one."""
        numbers = [rounded(10.0**value, 9) for value in values]
        has_exponent = any("e" in format_number(number) for number in numbers)
        return list(map(with_exponent if has_exponent else format_number, numbers))


class Plot(pg.PlotItem):
    """Axes with a faint grid. Dragging and scrolling zoom; the corner button shows everything again."""

    def __init__(self, **legend: Any) -> None:
        super().__init__(axisItems={side: Axis(side) for side in ("left", "bottom")}, enableMenu=False)
        self.marks: list[pg.InfiniteLine] = []
        self._look: object = None
        self.showGrid(y=True, alpha=0.15)
        self.addLegend(**{"offset": (-4, 2), "colCount": 3, "verSpacing": -6} | legend)
        for side in ("left", "bottom"):
            self.getAxis(side).enableAutoSIPrefix(False)
            self.getAxis(side).setStyle(maxTickLevel=0)

    def draw(self, chart: Chart, colors: Palette, width: float = 1) -> None:
        """Quick if only numbers are new. Qt draws lines of a `width` above one many times more slowly."""
        look = colors, chart[2:], [curve[2:] for curve in chart.curves], [mark[1:] for mark in chart.marks]
        if look != self._look:
            self._look = look
            self._set_up(chart, colors, width)
        self._chart = chart
        unused = repeat(Curve((), (), ""))
        for item, curve in zip(self.curves, chain(chart.curves, unused), strict=False):
            item.setData(np.asarray(curve.x, float), np.asarray(curve.y, float))
        for line, mark in zip(self.marks, chart.marks, strict=True):
            line.setValue(math.log10(mark.x) if "x" in chart.log else mark.x)

    def _set_up(self, chart: Chart, colors: Palette, width: float) -> None:
        self.setLogMode(x="x" in chart.log, y="y" in chart.log)
        for side, label in (("bottom", chart.x_label), ("left", chart.y_label)):
            self.getAxis(side).setPen(colors.text)
            self.getAxis(side).setTextPen(colors.text)
            self.getAxis(side).setLabel(label)
        self.legend.clear()
        self.legend.setVisible(any(curve.name for curve in chart.curves))  # even empty, it would hide points
        self.legend.setBrush(colors.background)
        self.legend.setLabelTextColor(colors.text)
        while len(self.curves) < len(chart.curves):  # none is ever removed, since a click may be on its way
            self.plot(antialias=True, symbolPen=None).sigPointsClicked.connect(self._on_clicked)
        for item, curve in zip(self.curves, chart.curves, strict=False):
            item.setPen(pg.mkPen(curve.color, width=width, style=_LINES[curve.line]))
            item.opts.update(symbol=curve.symbol, symbolSize=curve.size, symbolBrush=pg.mkBrush(curve.color))
            if curve.on_click:
                item.scatter.setCursor(Qt.CursorShape.PointingHandCursor)
            if curve.name:
                self.legend.addItem(item, curve.name)
        while self.marks:
            self.removeItem(self.marks.pop())
        for mark in chart.marks:
            pen, text = pg.mkPen(mark.color, style=_LINES["--"]), mark.text or None
            style = {"position": 0.8, "color": mark.color, "fill": colors.background}
            self.marks.append(pg.InfiniteLine(pen=pen, label=text, labelOpts=style))
            self.addItem(self.marks[-1], ignoreBounds="x" not in chart.log)

    def _on_clicked(self, item: Any, spots: Any) -> None:
        if (on_click := self._chart.curves[self.curves.index(item)].on_click) is not None:
            on_click(spots[0].index())
