"""Suggest α and Sweep."""

from dataclasses import replace

import numpy as np
import pytest

import napari_tvrecon as tv
from napari_tvrecon.inverse.measurement import Measurement
from napari_tvrecon.job.settings import SolveSettings
from napari_tvrecon.job.tuning import size
from napari_tvrecon.plugin.model.tuning.sweep import Sweeping
from napari_tvrecon.scan.simulate import ScanSettings, simulate_scan

SMALL = simulate_scan(tv.shepp_logan((6, 16, 16)), ScanSettings(kind="parallel", views=12, level=0.05))


@pytest.fixture
def sweeper(bench, solving):
    model = Sweeping(solving)
    model.range.set(low=0.01, high=1, count=3)
    return model


def test_suggest_fills_in_what_the_function_gives_and_its_curve_grows(bench, solving, idle, add_scan):
    add_scan(scan=SMALL)
    problem, searches = SolveSettings().problem(SMALL), []
    solving.search.changed.connect(lambda: searches.append(solving.search.value))
    bench.suggesting.start()
    idle()
    assert solving.settings["alpha"] == tv.suggest_alpha(problem) == searches[-1].alpha
    lengths = [len(search.curve) for search in searches]
    assert lengths == sorted(lengths) and len(set(lengths)) > 2

    bench.suggesting.method.set(by="noise")
    bench.suggesting.start()
    idle()
    assert solving.settings["alpha"] == tv.suggest_alpha(problem, noise_sigma=SMALL.noise_sigma)
    add_scan(scan=replace(SMALL, noise_sigma=None))
    with pytest.raises(ValueError, match="noise level is not known"):
        bench.suggesting.start()


def test_a_stopped_suggestion_leaves_alpha_alone(bench, solving, idle, add_scan):
    add_scan(SolveSettings(alpha=7))
    bench.suggesting.start()
    solving.search.changed.connect(solving.stop)
    idle()
    assert solving.settings["alpha"] == 7 and solving.status.startswith("Stopped")


def test_stopping_a_sweep_keeps_what_has_finished(bench, idle, viewer, sweeper, add_scan, until):
    add_scan()
    sweeper.range.set(low=1e-5, count=60)
    sweeper.start()
    until(lambda: len(sweeper.points) >= 2)
    sweeper.activity.stop()
    idle()
    points, layer = sweeper.points, viewer.layers["α sweep of scan"]
    assert 2 <= len(points) == len(layer.data) < 60
    truth = bench.data.source.ready.truth
    errors = [np.linalg.norm(volume - truth) / np.linalg.norm(truth) for volume in layer.data]
    assert errors == pytest.approx([point.error for point in points], rel=1e-4)

    sweeper.adopt(points[1])
    assert round(layer.world_to_data(viewer.dims.point)[0]) == 1


def test_deleting_the_layer_ends_the_sweep(viewer, sweeper, add_scan, until):
    add_scan()
    sweeper.range.set(count=60)
    sweeper.start()
    until(lambda: sweeper.points)
    viewer.layers.remove("α sweep of scan")
    until(lambda: not sweeper.activity.busy)
    assert ([layer.name for layer in viewer.layers], sweeper.points) == (["scan"], [])


def test_an_image_is_swept_around_the_suggestion_and_again_into_one_layer(idle, viewer, sweeper, add_scan):
    noisy = tv.add_noise(tv.shepp_logan((32, 32)), 0.2, seed=0)
    image = Measurement.of(tv.Identity(noisy.shape), noisy, unit="mm")
    add_scan(scan=image)
    sweeper.range.set(low=None, high=None)
    sweeper.start()
    idle()
    sweeper.start()
    idle()
    assert sweeper.points[1].alpha == pytest.approx(
        tv.suggest_alpha(SolveSettings().problem(image)), rel=0.01
    )
    assert [layer.data.shape for layer in viewer.layers] == [(32, 32), (3, 32, 32)]


def test_a_large_scan_is_swept_on_a_few_slices_in_their_place(idle, viewer, sweeper, add_scan, monkeypatch):
    monkeypatch.setattr(size, "_VOXELS", 1000)
    add_scan()
    sweeper.start()
    idle()
    layer = viewer.layers[-1]
    assert (layer.data.shape, tuple(layer.translate)) == ((3, 4, 24, 24), (0, 8, 0, 0))


def test_bad_requests_get_a_message(idle, sweeper, add_scan, messages):
    with pytest.raises(ValueError, match="no data"):
        sweeper.start()
    add_scan(scan=SMALL)
    sweeper.range.set(low=-1)
    sweeper.start()
    idle()
    assert "must be positive" in sweeper.activity.text
