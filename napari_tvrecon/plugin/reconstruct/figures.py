"""The paper's four figures, drawn without a window."""

import sys
from functools import cache
from pathlib import Path
from typing import Any

from qtpy.QtCore import Qt
from qtpy.QtWidgets import QApplication

from ...inverse.measurement import Measurement
from ...inverse.solvers import SOLVERS
from ...job.tuning.paper import EXPERIMENTS, Experiment, Findings
from ..parts.picture import save_picture
from ..parts.plots import Chart, Curve, Plot, pg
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
            plot = Plot(offset=_LEGEND_OFFSETS[number], colCount=1, verSpacing=-4)
            canvas.addItem(plot, *divmod(index, 3))
            plot.setTitle(experiment.title, color=PAPER.text)
            plot.draw((_estimates if number == 3 else _gaps)(experiment, findings), PAPER, width=1.5)
            plot.legend.setVisible(number != 2 or index == 3)  # one is enough, in the panel with room for it
            if number != 3:
                plot.setYRange(-8, 1, padding=0)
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


def _gaps(experiment: Experiment, findings: Findings) -> Chart:
    curves = []
    for solver in experiment.solvers:
        gaps, color = findings.gaps(experiment.title, solver), PAPER.curves[RACERS.index(solver)]
        curves.append(Curve(range(1, len(gaps) + 1), gaps, color, SOLVERS[solver].label))
    return Chart(curves, x_label="Iteration", y_label=GAP_LABEL, log="y")


def _estimates(experiment: Experiment, findings: Findings) -> Chart:
    history, colors = findings.histories[experiment.title, "upn"], PAPER.curves
    at, restarted = history.iteration, history.restarted
    curves = [Curve(at, history.lipschitz, colors[0], "L"), Curve(at, history.mu, colors[1], "μ")]
    curves += [Curve(at[restarted], history.mu[restarted], colors[3], "restart", "", "t")] * any(restarted)
    return Chart(curves, x_label="Iteration", log="y")
