"""The paper's four figures, drawn without a window."""

import sys
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from qtpy.QtCore import Qt
from qtpy.QtWidgets import QApplication

from ...inverse.measurement import Measurement
from ...inverse.solvers import SOLVERS
from ...job.tuning.paper import EXPERIMENTS, Experiment, Findings
from ..parts.picture import save_picture
from ..parts.plots import Plot, pg
from ..parts.theme import PAPER

RACERS = ("fista", "upn", "upn0", "gpbb", "gp", "nesterov", "auto")  # in the order of their colours
GAP_LABEL = "(φ − φ*)/φ*"
_SIZES = {1: (960, 280), 2: (960, 780), 3: (960, 340), 4: (960, 340)}
_LEGEND_OFFSETS = {2: (-4, 2), 3: (-4, 40), 4: (10, -4)}
_CONTRAST = (0.1, 0.4)


def save_figure(number: int, findings: Findings, t1: Measurement, path: Path) -> None:
    application: Any = QApplication.instance() or _hidden_application()
    canvas = pg.GraphicsLayoutWidget(size=_SIZES[number])
    canvas.setBackground(PAPER.background)
    canvas.setAttribute(Qt.WidgetAttribute.WA_DontShowOnScreen)
    if number == 1:
        _slices(canvas, t1.truth, findings.volume)
    else:
        experiments = [experiment for experiment in EXPERIMENTS if experiment.figure == number]
        for index, experiment in enumerate(experiments):
            plot = Plot()
            canvas.addItem(plot, *divmod(index, 3))
            plot.setLogMode(y=True)
            plot.setTitle(experiment.title, color=PAPER.text)
            plot.setLabel("bottom", "Iteration")
            if number != 2 or index == 3:  # one legend is enough, in the panel with room for it
                plot.addLegend(offset=_LEGEND_OFFSETS[number], verSpacing=-4)
            (_estimates if number == 3 else _gaps)(plot, experiment, findings)
            plot.restyle(PAPER)
    canvas.show()
    for _ in range(3):  # the axes find their widths only once they have been drawn
        canvas.grab()
        application.processEvents()
    save_picture(canvas, path, scale=1)
    canvas.close()


@cache
def _hidden_application() -> QApplication:
    # Linux alone may lack a display, and elsewhere the offscreen platform has no fonts.
    return QApplication(["tvrecon", *(["-platform", "offscreen"] if sys.platform == "linux" else [])])


def _slices(canvas: Any, truth: Any, volume: Any) -> None:
    middle = len(truth) // 2
    for title, image in {
        "Phantom, x = 0": truth[:, :, middle],
        "Phantom, y = 0": truth[:, middle],
        "Phantom, z = 0": truth[middle],
        "UPN, z = 0": volume[middle],
    }.items():
        plot = canvas.addPlot()
        plot.setTitle(title, color=PAPER.text)
        plot.showAxes(False)
        plot.setAspectLocked()
        plot.addItem(pg.ImageItem(image, axisOrder="row-major", levels=_CONTRAST))


def _gaps(plot: Plot, experiment: Experiment, findings: Findings) -> None:
    for solver in experiment.solvers:
        _line(plot, findings.gaps(experiment.title, solver), SOLVERS[solver].label, RACERS.index(solver))
    plot.setLabel("left", GAP_LABEL)
    plot.setYRange(-8, 1, padding=0)


def _estimates(plot: Plot, experiment: Experiment, findings: Findings) -> None:
    history = findings.histories[experiment.title, "upn"]
    _line(plot, history.lipschitz, "L", 0)
    _line(plot, history.mu, "μ", 1)
    if (at := history.restarted).any():
        style = {"symbol": "t", "symbolPen": None, "symbolBrush": PAPER.curves[3]}
        plot.plot(history.iteration[at], history.mu[at], pen=None, name="restart", **style)


def _line(plot: Plot, values: np.ndarray, name: str, color: int) -> None:
    pen = pg.mkPen(PAPER.curves[color], width=1.5)
    plot.plot(np.arange(1, len(values) + 1), values, pen=pen, name=name, connect="finite", antialias=True)
