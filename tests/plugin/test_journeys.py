"""From nothing to a result, the ways a user goes."""

import numpy as np
import pytest
from napari.utils._proxies import PublicOnlyProxy
from npe2 import PluginManager

from napari_tvrecon.geometry import ConeBeam
from napari_tvrecon.plugin import app
from napari_tvrecon.plugin.docks import PLUGIN, dock_of, find_widget, main_window
from napari_tvrecon.plugin.source import source_of
from napari_tvrecon.simulate import PRESETS, ScanSettings


@pytest.fixture
def projections(dock):
    widget = dock("Projections")
    yield widget
    widget.set_settings(ScanSettings())


def test_the_demo_sharpens_with_one_click(viewer, panel, until):
    app.load_demo(viewer)
    until(panel.run_button.isEnabled)
    panel.run_button.click()
    errors = panel.run.loop.record.errors
    until(lambda: panel.run.frame and errors[panel.run.frame.state.iteration - 1] < 0.6 * errors[0])
    assert [layer.visible for layer in viewer.layers] == [False, False, True]


def test_everything_fits_a_small_screen(viewer, dock, qtbot):
    window = main_window(viewer)
    assert window.minimumSizeHint().width() <= 1366 and window.minimumSizeHint().height() <= 700
    for name in app.CONTROLS[::-1]:
        widget = dock(name)
        qtbot.wait(20)
        assert widget.scroll_area.horizontalScrollBar().maximum() == 0, name
    assert widget.scroll_area.verticalScrollBar().maximum() == 0
    # This leaves the canvas half of the screen, until a multiscale layer widens napari's own controls.
    assert dock_of(widget).width() <= 345


def test_presets_build_the_papers_problem(viewer, dock, projections, panel, until):
    phantom = dock("Phantom")
    phantom.preset.box.value = projections.preset.box.value = "T2"
    phantom.make_button.click()
    until(lambda: projections.image.value)
    projections.project_button.click()
    until(lambda: panel.data.value)
    made = source_of(panel.data.value).ready
    assert made.data.shape == (13, 63, 63) and made.truth.sum() == pytest.approx(5874)
    assert panel.fields.value == PRESETS["T2"].solve

    viewer.open_sample(PLUGIN, "t2")
    assert source_of(panel.data.value).ready is not made
    np.testing.assert_allclose(source_of(panel.data.value).ready.data, made.data, atol=1e-9)
    projections.views.value = 14
    assert projections.preset.preset is None


@pytest.mark.parametrize("shape", [(12, 20, 20), (30, 30)])
def test_any_image_can_be_scanned_with_a_cone(viewer, dock, projections, panel, until, finish, shape):
    viewer.add_image(np.zeros((3, 200, 200)))
    image = np.zeros(shape, np.uint8)
    image[tuple(slice(side // 4, side // 2) for side in shape)] = 200
    layer = viewer.add_image(image, scale=(0.5,) * len(shape), translate=(3,) * len(shape))
    projections.kind.value, projections.noise.value = "cone", "none"
    projections.source_origin.value, projections.source_detector.value = 40, 90
    projections.project_button.click()
    until(lambda: source_of(panel.data.value))
    geometry = source_of(panel.data.value).ready.geometry
    assert isinstance(geometry, ConeBeam) and geometry.magnification == 2.25
    slices = dock("Slices")
    panel.run_button.click()
    result = finish(panel.run).layer
    np.testing.assert_allclose(result.extent.world, layer.extent.world)
    assert viewer.scene.camera.center[1:] == pytest.approx(layer.extent.world.mean(axis=0)[-2:])
    assert np.linalg.norm(result.data - image) < 0.1 * np.linalg.norm(image)
    assert [view.isVisible() for view in slices.views] == [True, len(shape) == 3, len(shape) == 3]


@pytest.mark.parametrize(
    ("image", "cause"),
    [(np.ones((40, 40, 3)), "colour"), (np.ones((2, 5, 5, 5)), "4D"), (np.full((8, 8), np.nan), "NaN")],
)
def test_an_image_that_cannot_be_scanned_is_named(viewer, projections, until, messages, image, cause):
    viewer.add_image(image, contrast_limits=(0, 1))
    projections.project_button.click()
    until(projections.project_button.isEnabled)
    assert len(viewer.layers) == 1 and cause in messages[0] and cause in projections.status.text()


def test_a_dropped_scan_becomes_a_tooth(viewer, panel, add_scan, shared, until):
    add_scan()
    viewer.open(shared("scans/tooth.h5"), plugin=PLUGIN)
    panel.fields.max_iter.value = 8
    panel.run_button.click()
    until(lambda: not panel.run.active)
    layer = panel.run.layer
    assert layer.data[0].sum() == pytest.approx(289.4, rel=0.03)
    assert 0 <= viewer.dims.point[0] <= layer.extent.world[1, 0]
    assert [other for other in viewer.layers if other.visible] == [layer]


def test_each_widget_works_alone_in_plain_napari(bare_viewer, add_scan, finish):
    add_scan(to=bare_viewer)
    offered = PluginManager.instance().get_manifest(PLUGIN).contributions.widgets
    widgets = {entry.display_name: entry.get_callable()(PublicOnlyProxy(bare_viewer)) for entry in offered}
    panel = widgets["Reconstruct"]
    bare_viewer.window.add_dock_widget(panel)
    panel.run_button.click()
    assert finish(panel.run).frame.state.converged
    assert find_widget(bare_viewer, "Convergence").session is widgets["Slices"].session
