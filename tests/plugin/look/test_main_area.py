"""The views in a real window, read from the pixels that they paint."""

from dataclasses import asdict, replace

import numpy as np
import pytest
from napari._qt.widgets.qt_dims_slider import QtDimSliderWidget
from PIL import Image
from qtpy.QtCore import QPoint, QPointF, QRectF, Qt
from qtpy.QtGui import QWheelEvent

from napari_tvrecon.inverse.measurement import Flaws
from napari_tvrecon.job.settings import SolveSettings
from napari_tvrecon.plugin.layers import add_layer, show_alone, source_of
from napari_tvrecon.plugin.look.choices import Choices, Style, View
from napari_tvrecon.plugin.model.data.simulated import simulated_layer
from napari_tvrecon.plugin.private import main_window

LEFT = Qt.MouseButton.LeftButton
# Blocks of four voxels, each with a grey of its own.
BLOCKS = np.kron(np.random.default_rng(0).permutation(120).reshape(4, 5, 6) + 100, np.ones((4, 4, 4)))


@pytest.fixture
def page(turn_to):
    page = turn_to("Look")
    yield page
    for name, value in asdict(Choices()).items():
        setattr(page.looking.choices, name, value)


@pytest.fixture
def look(page, until, qtbot):
    """Clicks on a view, and gives the stage once it has settled."""

    def settle(view=None):
        if view is not None:
            page.main_area.views.buttons[view].click()
        for _ in range(2):
            qtbot.wait(20)
            until(lambda: not page.session.tasks.busy)
        return page.main_area.stage

    return settle


def spot(pane, point, side=0):
    return pane.lens(pane.frames()[side]).to_screen(np.array(point, float)).toPoint()


def grey(pane, point, side=0):
    colour = pane.grab().toImage().pixelColor(spot(pane, point, side) * pane.devicePixelRatio())
    assert colour.red() == colour.blue()
    return colour.red()


def drag(qtbot, pane, start, end):
    qtbot.mousePress(pane, LEFT, pos=start)
    qtbot.mouseMove(pane, end)
    qtbot.mouseRelease(pane, LEFT, pos=end)


def test_three_slices_are_linked_to_each_other_and_the_slider(viewer, page, look, qtbot):
    layer = viewer.add_image(BLOCKS, contrast_limits=(0, 255))
    stage = look(View.THREE)
    xy, zy, xz = stage.slices
    assert page.main_area.canvas.isHidden() and stage.width() > 0.45 * main_window(viewer).width()
    qtbot.mouseClick(xz, LEFT, pos=spot(xz, (2, 0, 17)))
    qtbot.mouseClick(xy, LEFT, pos=spot(xy, (0, 13, 17)))
    look()
    assert viewer.dims.current_step == (2, 13, 17)
    for pane, voxel in ((xy, (2, 9, 6)), (zy, (10, 6, 17)), (xz, (9, 13, 6))):
        assert grey(pane, voxel) == BLOCKS[voxel]
    np.testing.assert_array_equal(stage.profile.plot.curves[0].yData, BLOCKS[2, 13])
    assert page.main_area.readout.text().endswith(f"{BLOCKS[2, 13, 17]:g}")

    viewer.dims.set_point(0, 9)
    layer.contrast_limits = (100, 355)
    page.along.buttons[0].click()
    look()
    assert grey(xy, (9, 9, 6)) == BLOCKS[9, 9, 6] - 100
    np.testing.assert_array_equal(stage.profile.plot.curves[0].yData, BLOCKS[:, 13, 17])
    assert look(View.SLICE).isHidden() and page.main_area.canvas.isVisible()


@pytest.mark.parametrize("view", [View.PLANES, View.CUTAWAY])
def test_planes_in_3d_show_their_slices_and_can_be_dragged(viewer, page, look, qtbot, view):
    viewer.add_image(BLOCKS, contrast_limits=(0, 255))
    page.looking.point_at({0: 9, 1: 9, 2: 9})
    stage = look(view)
    pane = stage.planes if view is View.PLANES else stage.cutaway
    look()
    for voxel in ((9, 14, 18), (2, 9, 18), (2, 14, 9)):  # on the three quarters that face the eye
        assert grey(pane, voxel) == BLOCKS[voxel]
    drag(qtbot, pane, spot(pane, (2, 14, 9)), spot(pane, (2, 14, 14)))
    assert list(page.looking.position) == [9, 9, 14]
    azimuth = stage.camera.azimuth
    drag(qtbot, pane, QPoint(3, 60), QPoint(43, 60))
    assert stage.camera.azimuth < azimuth and list(page.looking.position) == [9, 9, 14]


def test_the_wipe_and_side_by_side_share_one_contrast(viewer, page, look, qtbot, tmp_path):
    viewer.add_image(BLOCKS - 90, contrast_limits=(0, 1), name="other")
    viewer.add_image(BLOCKS, contrast_limits=(0, 255))
    viewer.dims.set_point(0, 2)
    look()
    page.styles.buttons[Style.WIPE].click()
    pane = look().slices[0]
    assert page.against.currentText() == "other"
    left, right = (2, 6, 6), (2, 6, 17)
    assert (grey(pane, left), grey(pane, right)) == (BLOCKS[left], BLOCKS[right] - 90)
    drag(qtbot, pane, QRectF(pane.rect()).center().toPoint(), spot(pane, (2, 6, 21)))
    assert grey(look().slices[0], right) == BLOCKS[right]

    page.styles.buttons[Style.SIDE_BY_SIDE].click()
    look()
    assert (grey(pane, left, 0), grey(pane, left, 1)) == (BLOCKS[left], BLOCKS[left] - 90)
    page.save_picture(tmp_path / "view.png")
    at = spot(pane, left, 1) * pane.devicePixelRatio()
    assert Image.open(tmp_path / "view.png").convert("L").getpixel((at.x(), at.y())) == BLOCKS[left] - 90


def test_the_views_are_live_during_a_run(viewer, page, look, measurement, endless, until):
    layer = add_layer(viewer, simulated_layer(measurement, "scan"))
    stage = look(View.THREE)
    run = page.session.new_run(layer, source_of(layer), endless)
    run.resume()
    until(stage.isVisible)
    first = stage.profile.plot.curves[0].yData
    until(lambda: not np.array_equal(stage.profile.plot.curves[0].yData, first))
    assert run.active
    run.stop()
    look()
    np.testing.assert_allclose(stage.profile.plot.curves[0].yData, run.frame.state.volume[10, 12], rtol=1e-6)
    page.residual_button.click()
    look()
    expected = measurement.data - measurement.operator.forward(run.frame.state.volume)
    np.testing.assert_allclose(viewer.layers[-1].data, expected)
    assert stage.isHidden()
    page.residual_button.click()
    assert look().isVisible()


def test_only_layers_in_sight_can_have_inconsistent_units(viewer, look, measurement, messages):
    phantom = add_layer(viewer, simulated_layer(measurement, "in voxels"))
    show_alone(viewer, add_layer(viewer, simulated_layer(replace(measurement, unit="mm"), "in mm")))
    look()
    assert messages == []
    phantom.visible = True
    viewer.add_image(BLOCKS)
    look()
    assert any("Inconsistent units" in text for text in messages)


def test_the_stage_follows_the_theme(viewer, look):
    viewer.add_image(BLOCKS)
    stage = look(View.THREE)
    for theme, is_light in (("light", True), ("dark", False)):
        viewer.theme = theme
        for part in (stage.planes, stage.profile):
            assert (part.grab().toImage().pixelColor(2, 2).lightness() > 128) == is_light


def test_a_comparison_does_not_outlast_its_data(viewer, page, look, measurement):
    viewer.add_image(BLOCKS - 90)
    viewer.add_image(BLOCKS)
    look()
    page.styles.buttons[Style.DIFFERENCE].click()
    assert look().isVisible()
    add_layer(viewer, simulated_layer(measurement, "scan"))
    assert page.looking.choices.against is None


def test_the_residuals_figures_go_with_their_layer(page, look, add_scan, solve):
    add_scan()
    solve(alpha="quick", max_iter=2)
    look()
    page.residual_button.click()
    look()
    assert "times the noise" in page.hint.text()
    add_scan(name="other")
    look()
    assert "times the noise" not in page.hint.text() + page.status.text()


def test_naparis_canvas_catches_up_with_what_changed_behind_the_stage(viewer, page, look):
    layer, canvas = viewer.add_image(BLOCKS, contrast_limits=(0, 255)), page.main_area.canvas
    window = main_window(viewer)
    for limits, expected in (((0, 1), 255), ((900, 999), 0), ((0, 1), 255)):
        look(View.THREE)
        layer.contrast_limits = limits
        look()
        look(View.SLICE)
        screen = window.screen().grabWindow(window.winId()).toImage()  # a screenshot would draw afresh
        assert screen.pixelColor(canvas.mapTo(window, canvas.rect().center())).red() == expected


def test_the_view_that_shows_is_the_one_that_is_lit(viewer, page, look, add_scan):
    def lit():
        return [view for view, button in page.main_area.views.buttons.items() if button.isChecked()]

    add_scan()
    look(View.CUTAWAY)
    assert (lit(), viewer.dims.axis_labels[0]) == ([View.SLICE], "frame")
    viewer.add_image(BLOCKS)
    look()
    assert (lit(), viewer.dims.axis_labels) == ([View.CUTAWAY], ("z", "y", "x"))
    viewer.layers.clear()
    viewer.add_image(BLOCKS[0])
    look(View.THREE)
    assert lit() == [View.THREE] and not page.main_area.views.buttons[View.CUTAWAY].isEnabled()


def test_a_slice_has_the_number_of_the_slider_which_spans_what_is_shown(viewer, page, look):
    viewer.add_image(np.zeros((90, 4, 4)), visible=False)
    viewer.add_image(BLOCKS, scale=(0.6, 0.6, 0.6), translate=(-0.2, 0, 0))
    viewer.dims.set_current_step(0, 5)
    look()
    (slider,) = (each for each in main_window(viewer).findChildren(QtDimSliderWidget) if each.isVisible())
    assert (slider.slider.value(), slider.slider.maximum()) == (5, len(BLOCKS) - 1)
    assert page.main_area.readout.text() == "z 5"


@pytest.mark.parametrize(("turn", "times"), [(120, 2), (8, 30), (240, 1)])
def test_a_trackpad_steps_through_the_slices_as_fast_as_a_wheel(viewer, look, turn, times):
    viewer.add_image(BLOCKS)
    viewer.dims.set_point(0, 9)
    pane, at, control = look(View.THREE).slices[0], QPointF(50, 50), Qt.KeyboardModifier.ControlModifier
    rest = Qt.MouseButton.NoButton, control, Qt.ScrollPhase.NoScrollPhase, False
    for _ in range(times):
        pane.wheelEvent(QWheelEvent(at, at, QPoint(), QPoint(0, turn), *rest))
    assert viewer.dims.point[0] == 7


def test_the_cutaway_has_more_rays_on_a_denser_screen(viewer, look, monkeypatch):
    viewer.add_image(BLOCKS)
    pane, widths = look(View.CUTAWAY).cutaway, []
    for density in (1, 2):
        monkeypatch.setattr(pane, "devicePixelRatioF", lambda density=density: density)
        widths.append(pane._order(0, pane.lens(pane.frames()[0])).shot.shape[1])
    assert widths[1] == pytest.approx(2 * widths[0], abs=1)


def test_the_flaws_of_the_detector_are_offered_as_layers(viewer, page, look, measurement, until):
    stripe = np.zeros(measurement.data.shape[1:], np.float32)
    stripe[:, 3] = 0.5
    rejected = np.zeros(measurement.data.shape, bool)
    rejected[2, 4] = True
    mended = replace(measurement, flaws=Flaws(stripe, np.zeros(len(rejected), np.float32), rejected))
    layer = add_layer(viewer, simulated_layer(mended, "scan"))
    run = page.session.new_run(layer, source_of(layer), SolveSettings(alpha=0.1, max_iter=2))
    run.resume()
    until(lambda: run.frame is not None and not run.active)
    look()
    assert page.flaws_button.isVisibleTo(page)
    page.flaws_button.click()
    look()
    offsets, marks = viewer.layers[-2:]
    np.testing.assert_array_equal(offsets.data[5], stripe)
    np.testing.assert_array_equal(marks.data, rejected)
    assert offsets.visible and marks.visible
    page.residual_button.click()
    assert run.layer.visible and not marks.visible
