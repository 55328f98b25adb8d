"""From a large scan to its overview, to parts in full, and back. Here a small scan is declared large."""

from dataclasses import replace

import numpy as np
import pytest
from qtpy.QtCore import QPoint, Qt
from qtpy.QtTest import QTest

from napari_tvrecon.job import region
from napari_tvrecon.plugin.layers import add_layer
from napari_tvrecon.plugin.model.scan_layers import scan_layer
from napari_tvrecon.plugin.overview import scope as scopes
from napari_tvrecon.plugin.overview.scope import Scope
from napari_tvrecon.scan.io import Frames, Scan
from napari_tvrecon.scan.prepare import PrepareSettings

SIDE, PIXEL, VIEWS = 48, 0.5, 24
BALL, RADIUS = np.array([3.0, 1.0, -2.0]), 4.0  # in mm from the middle, as (z, y, x)
ASKED = PrepareSettings(
    angles="0:345", source_origin=100, source_detector=200, pixel_size=2 * PIXEL, unit="mm", center=23.5
)


def ball_scan():
    """Transmission through a ball of 0.1 /mm, in closed form."""
    v, u = (np.indices((SIDE, SIDE))[..., None] - (SIDE - 1) / 2) * 2 * PIXEL
    frames = []
    for angle in np.arange(VIEWS) * 2 * np.pi / VIEWS:
        along, across = np.array([[0, -np.cos(angle), -np.sin(angle)], [0, -np.sin(angle), np.cos(angle)]])
        ray = 200 * along + u * across + v * [1, 0, 0]
        ray, start = ray / np.linalg.norm(ray, axis=-1, keepdims=True), -100 * along - BALL
        frames.append(np.exp(-0.2 * np.sqrt(np.maximum((ray @ start) ** 2 - start @ start + RADIUS**2, 0))))
    return Scan(Frames.of(np.array(frames, np.float32)), name="ball")


def middle_of(layer):
    """The centre of mass, in the viewer."""
    mass = np.where(layer.data > 0.05, layer.data, 0)
    return np.array(
        layer.data_to_world([(mass * index).sum() / mass.sum() for index in np.indices(mass.shape)])
    )


@pytest.fixture
def opened(viewer, workbench, idle, monkeypatch):
    def open_scan(*, is_long):
        for module in (scopes, region) if is_long else ():
            monkeypatch.setattr(module, "overview", lambda whole, asked: replace(asked, bin=2, every=2))
        add_layer(viewer, scan_layer(ball_scan(), ASKED))
        idle()
        return workbench.offer

    return open_scan


def test_a_small_scan_gets_no_offer(opened):
    assert opened(is_long=False).isHidden()


def test_overview_then_a_slice_in_its_place_then_the_whole(viewer, bench, solving, opened, idle):
    def choose(scope):
        offer.buttons[scope].click()
        idle()
        assert offer.scoping.scope is scope, solving.status
        return solving.run

    offer = opened(is_long=True)
    assert offer.isVisible() and "The whole scan needs roughly" in offer.label.text()
    previewed = bench.preparing.preview.layer
    solving.settings.set(alpha=0.01, max_iter=30)
    coarse = choose(Scope.OVERVIEW).layer
    assert solving.settings["alpha"] == 0.005  # half the views, and as many rays of each through a voxel
    assert tuple(coarse.scale) == (2 * PIXEL,) * 3 and "binned by 2, from 12 views" in offer.label.text()

    height = middle_of(coarse)[0]
    assert previewed.translate[0] == pytest.approx(height - BALL[0] + PIXEL / 2, abs=0.1)  # at row 24 of 48
    solving.settings.set(alpha=0.002)
    details = []
    for rise in (0, 3):
        viewer.dims.set_point(0, height + rise)
        stood, zoom = viewer.dims.point[0], viewer.scene.camera.zoom
        fine = choose(Scope.SLICE).layer
        details.append(fine)
        assert (
            len(fine.data) == 1 and tuple(fine.scale) == (PIXEL,) * 3 and solving.settings["alpha"] == 0.004
        )
        assert fine.translate[0] == pytest.approx(stood, abs=0.51 * PIXEL)
        np.testing.assert_allclose(middle_of(fine)[1:], middle_of(coarse)[1:], atol=0.2)
        area = np.pi * (RADIUS**2 - (fine.translate[0] - height) ** 2)
        assert (fine.data > 0.05).sum() * PIXEL**2 == pytest.approx(area, rel=0.15)
        assert f"Slice {viewer.dims.current_step[0]} at full" in offer.label.text()
        assert coarse.visible and fine.visible and viewer.scene.camera.zoom == zoom
        assert fine.contrast_limits == coarse.contrast_limits
    assert details[0] not in viewer.layers

    bench.preparing.settings.set(center=23.4)
    choose(Scope.WHOLE)
    assert bench.preparing.settings.value == replace(ASKED, center=23.4)
    assert solving.settings["alpha"] == 0.004 and not any(run.active for run in bench.session.runs)


def test_a_dragged_box_is_solved_in_its_place_and_follows_live(
    viewer, bench, solving, opened, idle, until, monkeypatch
):
    offer = opened(is_long=True)
    assert not offer.buttons[Scope.REGION].isEnabled()
    offer.buttons[Scope.OVERVIEW].click()
    idle()
    coarse = solving.run.layer
    monkeypatch.delattr(region.RegionSource, "_overview")  # the one in the window is to serve
    viewer.dims.set_point(0, middle_of(coarse)[0])
    offer.buttons[Scope.REGION].click()
    idle()
    canvas, camera = viewer.window._qt_viewer.canvas.native, viewer.scene.camera
    first, last = (
        canvas.rect().center()
        + QPoint(*np.round((corner - camera.center[1:]) * camera.zoom).astype(int)[::-1])
        for corner in (middle_of(coarse)[1:] - 5, middle_of(coarse)[1:] + 5)
    )
    QTest.mousePress(canvas, Qt.MouseButton.LeftButton, pos=first)
    for _ in range(2):
        QTest.mouseMove(canvas, last + QPoint(_, 0))
        QTest.qWait(50)
    QTest.mouseRelease(canvas, Qt.MouseButton.LeftButton, pos=last)
    until(lambda: offer.scoping.scope is Scope.REGION)
    idle()

    run, fine = solving.run, solving.run.layer
    assert run.error is None and [layer for layer in viewer.layers if layer.visible] == [coarse, fine]
    np.testing.assert_allclose(fine.data.shape, 10 / PIXEL, atol=1)
    np.testing.assert_allclose(middle_of(fine), middle_of(coarse), atol=0.2)
    assert (fine.data > 0.05).sum() * PIXEL**3 == pytest.approx(4 / 3 * np.pi * RADIUS**3, rel=0.05)
    solving.live.value, before = True, fine.data.max()
    solving.settings.set(alpha=5.0)
    until(lambda: run.frame.leg.settings.alpha == 5 and not run.active)
    assert solving.run is run and fine.data.max() < 0.95 * before
    solving.live.value = False
    assert bench.saving.settings["region"] == bench.preparing.settings["region"]


def test_a_binning_of_the_users_own_ends_the_overview(bench, solving, opened, idle):
    offer = opened(is_long=True)
    solving.settings.set(alpha=0.01, max_iter=1)
    offer.buttons[Scope.OVERVIEW].click()
    idle()
    bench.preparing.settings.set(bin=3)
    idle()
    assert offer.scoping.scope is Scope.WHOLE and bench.preparing.settings["bin"] == 3
