"""The convergence plot."""

import csv
from dataclasses import replace

import numpy as np
import pytest
from qtpy.QtCore import QPointF, Qt

import napari_tvrecon as tv
from napari_tvrecon.job.settings import SolveSettings
from napari_tvrecon.plugin.reconstruct.convergence import QUANTITIES
from napari_tvrecon.scan.io import Source
from napari_tvrecon.scan.simulate import ScanSettings, simulate_scan

SMALL = simulate_scan(tv.shepp_logan((6, 16, 16)), ScanSettings(kind="parallel", views=12, level=0.05))


def columns_of(path):
    with path.open(encoding="utf-8-sig") as file:
        header, *rows = csv.reader(file)
    return {
        name: [float(cell) for cell in cells]
        for name, *cells in zip(header, *rows, strict=True)
        if name in ("alpha", "objective")
    }


def plotted(curve):
    return curve.getOriginalDataset()[1]


def test_every_iteration_reaches_the_plot(workbench, solving, add_scan, finish, monkeypatch, tmp_path):
    states = SolveSettings.states

    def restarting(*arguments):
        return (replace(state, restarted=state.iteration in (3, 7)) for state in states(*arguments))

    monkeypatch.setattr(SolveSettings, "states", restarting)
    plot = workbench.plot
    add_scan(SolveSettings(solver="upn", alpha=0.5, tol=1e-3, max_iter=60))
    solving.start()
    record = finish(solving.run).job.record
    history = record.history
    expected = [history.objective, history.gradient_map_norm, record.errors, history.lipschitz]
    for quantity, values in zip(QUANTITIES, expected, strict=False):
        plot.quantity.value = quantity
        np.testing.assert_array_equal(plotted(plot.plot.curves[0]), values)
    np.testing.assert_array_equal(plotted(plot.plot.curves[1]), history.mu)
    assert list(history.iteration[np.isfinite(plotted(plot.plot.curves[2]))]) == [3, 7]
    plot.quantity.value = "gradient"
    assert set(plotted(plot.plot.curves[1])) == {1e-3}

    plot.quantity.value = "objective"
    plot.save(tmp_path / "curve.csv")
    assert columns_of(tmp_path / "curve.csv")["objective"] == history.objective.tolist()
    solving.settings.set(alpha=2, tol=None, max_iter=2)
    solving.pause_or_continue()
    finish(solving.run)
    assert [(mark.value(), mark.label.format) for mark in plot.plot.marks] == [(60.5, "α = 2, no ε")]


def test_the_plot_turns_to_the_choice_of_alpha_and_back(
    solving, solve, idle, turn_to, workbench, add_scan, tmp_path
):
    add_scan(scan=SMALL)
    plot, page = workbench.plot, turn_to("Reconstruct")
    page.suggest_button.click()
    idle()
    curve = solving.search.value.curve
    assert plot.quantity.value == "alpha" and list(plotted(plot.plot.curves[0])) == [
        miss for _, miss in curve
    ]
    assert 10 ** plot.plot.marks[0].value() == pytest.approx(page.fields.alpha.value)
    plot.save(tmp_path / "alpha.csv")
    assert columns_of(tmp_path / "alpha.csv")["alpha"] == [alpha for alpha, _ in curve]
    solve(max_iter=2)
    assert plot.quantity.value == "objective" and len(plotted(plot.plot.curves[0])) == 2


def test_clicking_a_point_of_a_sweep_shows_its_volume_and_adopts_its_alpha(
    viewer, solving, idle, turn_to, add_scan, qtbot, tmp_path
):
    add_scan(scan=SMALL)
    page = turn_to("Sweep")
    page.fields.low.value, page.fields.high.value, page.fields.count.value = 0.01, 1, 3
    page.run_button.click()
    idle()
    layer = viewer.layers["α sweep of scan"]
    assert (viewer.dims.axis_labels[0], layer.data.shape) == ("α", (3, 6, 16, 16))
    exact = tv.solve(SolveSettings(alpha=1).problem(SMALL), tol=1e-4).volume
    for quantity in ("l-curve", "error", "validation"):
        page.model.adopt(page.model.points[0])
        page.quantity.value = quantity
        page.canvas.grab()
        x, y = page.plot.curves[1].getData()
        spot = page.canvas.mapFromScene(page.plot.vb.mapViewToScene(QPointF(x[2], y[2])))
        qtbot.mouseClick(page.canvas.viewport(), Qt.MouseButton.LeftButton, pos=spot)
        shown = layer.data[round(layer.world_to_data(viewer.dims.point)[0])]
        assert solving.settings["alpha"] == 1 and np.linalg.norm(shown - exact) < 0.01 * np.linalg.norm(exact)
    page.save(tmp_path / "sweep.csv")
    assert columns_of(tmp_path / "sweep.csv")["alpha"] == [0.01, 0.1, 1]


def test_the_plot_follows_the_theme(turn_to, workbench, viewer):
    turn_to("Reconstruct")
    plot = workbench.plot
    assert plot.canvas.backgroundBrush().color().lightness() < 80
    viewer.theme = "light"
    assert plot.canvas.backgroundBrush().color().lightness() > 200
    assert plot.plot.getAxis("left").textPen().color().lightness() < 80
    viewer.theme = "dark"


def test_an_estimated_objective_is_dashed_also_in_a_reopened_run(
    workbench, bench, viewer, solve, add_scan, idle, tmp_path
):
    scan = simulate_scan(tv.shepp_logan((24, 24)), ScanSettings(kind="parallel", views=120))
    add_scan(SolveSettings(alpha=0.5, max_iter=6), scan)
    run = solve()
    settings = run.job.settings
    estimates = [state.is_estimate for state in settings.states(settings.problem(scan))]
    assert any(estimates) and not estimates[-1]
    bench.saving.save(tmp_path / "run.tvrun")
    idle()
    viewer.layers.clear()
    bench.opening.open(Source(str(tmp_path / "run.tvrun")))
    idle()
    workbench.plot.quantity.value = "objective"
    solid, dashed = map(plotted, workbench.plot.plot.curves[:2])
    assert list(np.isnan(solid)) == estimates
    np.testing.assert_array_equal(dashed[estimates], run.job.record.history.objective[estimates])
    assert [label.text for _, label in workbench.plot.plot.legend.items] == ["estimated"]
