"""Suggest α and Sweep."""

import csv
from dataclasses import replace

import numpy as np
import pytest
from qtpy.QtCore import QPointF, Qt

import napari_tvrecon as tv
from napari_tvrecon.measurement import Measurement
from napari_tvrecon.settings import SolveSettings
from napari_tvrecon.simulate import ScanSettings, simulate_scan
from napari_tvrecon.tuning import size

SMALL = simulate_scan(tv.shepp_logan((6, 16, 16)), ScanSettings(kind="parallel", views=12, level=0.05))


@pytest.fixture
def press(until):
    def press_and_wait(job):
        job.button.click()
        until(lambda: not job.busy)

    return press_and_wait


@pytest.fixture
def sweeper(dock):
    widget = dock("Sweep")
    widget.low.value, widget.high.value, widget.count.value = 0.01, 1, 3
    yield widget
    widget.tab = "validation"
    dock("Convergence")


def test_suggest_fills_in_what_the_function_gives(panel, add_scan, press, messages):
    add_scan(scan=SMALL)
    problem = SolveSettings().problem(SMALL)
    press(panel.suggest.job)
    assert panel.fields.alpha.value == tv.suggest_alpha(problem)

    panel.suggest.method.value = "noise"
    press(panel.suggest.job)
    assert panel.fields.alpha.value == tv.suggest_alpha(problem, noise_sigma=SMALL.noise_sigma)
    add_scan(scan=replace(SMALL, noise_sigma=None))
    press(panel.suggest.job)
    panel.suggest.method.value = "validation"
    assert "noise level is not known" in messages[-1]


def test_a_stopped_suggestion_leaves_alpha_alone(panel, add_scan, press, until):
    add_scan(SolveSettings(alpha=7))
    job = panel.suggest.job
    job.button.click()
    until(lambda: "Trying α" in panel.status.text())
    assert job.button.text() == "Stop"
    press(job)
    assert (panel.fields.alpha.value, job.button.text()) == (7, "Suggest α")
    assert panel.status.text().startswith("Stopped")


@pytest.mark.parametrize("tab", ["validation", "l-curve", "error"])
def test_clicking_a_point_shows_its_volume_and_adopts_its_alpha(
    viewer, panel, sweeper, add_scan, press, qtbot, tab
):
    add_scan(scan=SMALL)
    press(sweeper.job)
    sweeper.tab = tab
    sweeper.canvas.grab()
    x, y = sweeper.curve.getData()
    spot = sweeper.canvas.mapFromScene(sweeper.plot.vb.mapViewToScene(QPointF(x[2], y[2])))
    qtbot.mouseClick(sweeper.canvas.viewport(), Qt.MouseButton.LeftButton, pos=spot)

    layer = viewer.layers["α sweep of scan"]
    assert (panel.fields.alpha.value, viewer.dims.axis_labels[0], layer.data.shape) == (
        1,
        "α",
        (3, 6, 16, 16),
    )
    shown = layer.data[round(layer.world_to_data(viewer.dims.point)[0])]
    exact = tv.solve(SolveSettings(alpha=1).problem(SMALL), tol=1e-4).volume
    assert np.linalg.norm(shown - exact) < 0.01 * np.linalg.norm(exact)


def test_stopping_a_sweep_keeps_what_has_finished(viewer, sweeper, add_scan, press, until, tmp_path):
    add_scan()
    sweeper.low.value, sweeper.count.value = 1e-5, 60
    sweeper.job.button.click()
    until(lambda: len(sweeper.points) >= 2)
    press(sweeper.job)
    points, layer = sweeper.points, viewer.layers["α sweep of scan"]
    assert 2 <= len(points) == len(layer.data) < 60
    truth = sweeper.panel.source.ready.truth
    errors = [np.linalg.norm(volume - truth) / np.linalg.norm(truth) for volume in layer.data]
    assert errors == pytest.approx([point.error for point in points], rel=1e-4)

    sweeper.adopt(points[1])
    assert round(layer.world_to_data(viewer.dims.point)[0]) == 1
    sweeper.save(tmp_path / "sweep.csv")
    with (tmp_path / "sweep.csv").open(encoding="utf-8-sig") as file:
        assert [float(row["alpha"]) for row in csv.DictReader(file)] == [point.alpha for point in points]


def test_deleting_the_layer_ends_the_sweep(viewer, sweeper, add_scan, until):
    add_scan()
    sweeper.count.value = 60
    sweeper.job.button.click()
    until(lambda: sweeper.points)
    viewer.layers.remove("α sweep of scan")
    until(lambda: not sweeper.job.busy)
    assert ([layer.name for layer in viewer.layers], sweeper.points) == (["scan"], [])


def test_an_image_is_swept_around_the_suggestion_and_again_into_one_layer(viewer, sweeper, add_scan, press):
    noisy = tv.add_noise(tv.shepp_logan((32, 32)), 0.2, seed=0)
    image = Measurement.of(tv.Identity(noisy.shape), noisy, unit="mm")
    add_scan(scan=image)
    sweeper.low.value = sweeper.high.value = None
    press(sweeper.job)
    press(sweeper.job)
    assert sweeper.points[1].alpha == pytest.approx(
        tv.suggest_alpha(SolveSettings().problem(image)), rel=0.01
    )
    assert [layer.data.shape for layer in viewer.layers] == [(32, 32), (3, 32, 32)]


def test_a_large_scan_is_swept_on_a_few_slices_in_their_place(viewer, sweeper, add_scan, press, monkeypatch):
    monkeypatch.setattr(size, "_VOXELS", 1000)
    add_scan()
    press(sweeper.job)
    layer = viewer.layers[-1]
    assert (layer.data.shape, tuple(layer.translate)) == ((3, 4, 24, 24), (0, 8, 0, 0))


def test_bad_requests_get_a_message(sweeper, add_scan, press, messages):
    press(sweeper.job)
    assert "no data" in messages[-1]
    add_scan(scan=SMALL)
    sweeper.low.value = -1
    press(sweeper.job)
    assert "must be positive" in sweeper.status.text()
