"""The convergence plot and the slices."""

from dataclasses import replace

import numpy as np
import pytest
from qtpy.QtCore import QPointF, Qt

from napari_tvrecon.plugin.widgets.convergence import QUANTITIES
from napari_tvrecon.settings import SolveSettings


def plotted(curve):
    return curve.getOriginalDataset()[1]


def test_every_iteration_reaches_the_plot(dock, panel, add_scan, finish, monkeypatch):
    states = SolveSettings.states

    def restarting(*arguments):
        return (replace(state, restarted=state.iteration in (3, 7)) for state in states(*arguments))

    monkeypatch.setattr(SolveSettings, "states", restarting)
    plot = dock("Convergence")
    add_scan(SolveSettings(solver="upn", tol=1e-3, max_iter=60))
    panel.run_button.click()
    record = finish(panel.run).loop.record
    history = record.history
    expected = [history.gradient_map_norm, history.objective, record.errors, history.lipschitz]
    for tab, values in zip(range(len(QUANTITIES)), expected, strict=True):
        plot.tabs.setCurrentIndex(tab)
        np.testing.assert_array_equal(plotted(plot.curve), values)
    np.testing.assert_array_equal(plotted(plot.second_curve), history.mu)
    assert list(plot.restarts.getOriginalDataset()[0]) == [3, 7]
    plot.tabs.setCurrentIndex(0)
    assert set(plotted(plot.second_curve)) == {1e-3}


def test_the_plot_follows_the_theme(viewer, dock):
    plot = dock("Convergence")
    assert plot.canvas.backgroundBrush().color().lightness() < 80
    viewer.theme = "light"
    assert plot.canvas.backgroundBrush().color().lightness() > 200
    assert plot.plot.getAxis("left").textPen().color().lightness() < 80
    viewer.theme = "dark"


def test_slices_are_linked_to_each_other_and_the_viewer(
    viewer, dock, panel, add_scan, measurement, endless, finish, until, qtbot
):
    add_scan(replace(endless, max_iter=5))
    dock("Convergence")
    panel.run_button.click()
    volume = finish(panel.run).layer.data
    slices = dock("Slices")
    xy, zy, xz = slices.views
    until(lambda: xy.image.image is not None and np.array_equal(xy.image.image, volume[10]))
    qtbot.wait(50)

    spot = slices.canvas.mapFromScene(xz.mapViewToScene(QPointF(7.5, 4.5)))
    qtbot.mouseClick(slices.canvas.viewport(), Qt.MouseButton.LeftButton, pos=spot)
    assert slices.position == [4, 12, 7] and viewer.dims.point[0] == 4
    np.testing.assert_array_equal(zy.image.image, volume[:, :, 7].T)
    np.testing.assert_array_equal(plotted(slices.profile), volume[4, 12])
    np.testing.assert_array_equal(plotted(slices.true_profile), measurement.truth[4, 12])

    viewer.dims.set_point(0, 9)
    slices.shown.value = "difference"
    np.testing.assert_array_equal(xy.image.image, volume[9] - measurement.truth[9])
    slices.shown.value = "truth"
    np.testing.assert_array_equal(xz.image.image, measurement.truth[:, 12])
    slices.shown.value = "result"
    assert f"{volume[9, 12, 7]:.3g}" in slices.readout.text()
    assert xy.image.levels == pytest.approx(panel.run.layer.contrast_limits)
