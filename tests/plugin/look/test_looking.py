"""What is looked at and against what, without a window."""

from dataclasses import replace

import dask.array as da
import numpy as np
import pytest

from napari_tvrecon import ConeBeam, ParallelBeam, fbp
from napari_tvrecon.inverse.excerpt import excerpt
from napari_tvrecon.inverse.measurement import Measurement
from napari_tvrecon.plugin.field import Field
from napari_tvrecon.plugin.layers import HEIGHTS, bring_forward, voxel_in_view
from napari_tvrecon.plugin.look import volume as volumes
from napari_tvrecon.plugin.look.choices import Style, View
from napari_tvrecon.plugin.look.hidden_layers import fit_sliders_to_visible_layers
from napari_tvrecon.plugin.look.lengths import scale_bar
from napari_tvrecon.plugin.look.references import FBP, TRUTH
from napari_tvrecon.plugin.look.residual import ResidualLayer, residual_of
from napari_tvrecon.plugin.model.display import VolumeDisplay

VALUES = np.random.default_rng(0).random((6, 8, 10), np.float32)


def test_the_crosshair_is_where_the_sliders_stand_in_any_units(desk):
    desk.viewer.add_image(VALUES, scale=(0.5, 100, 100), units=("um", "nm", "nm"), translate=(1, 0, 200))
    desk.choices.view = View.THREE
    looking = desk.settle()
    looking.point_at({0: 2100, 1: 290, 2: 720})
    volume = desk.settle().pictures[0].volume
    np.testing.assert_allclose(volume.voxel, (500, 100, 100))
    np.testing.assert_allclose(looking.position, (2000, 300, 700))
    assert voxel_in_view(desk.viewer, looking.layer) == (2, 3, 5)
    np.testing.assert_array_equal(volume.cut([1, 2], looking.position), VALUES[2])
    np.testing.assert_array_equal(volume.cut([0, 1], looking.position), VALUES[:, :, 5])
    np.testing.assert_array_equal(volume.cut([2], looking.position), VALUES[2, 3])
    assert volume.place((2, 1, 0), looking.position) == "x 0.70, y 0.30, z 2.00 µm"


def test_a_mirrored_layer_is_seen_as_napari_shows_it(desk):
    layer = desk.viewer.add_image(VALUES, scale=(1, 1, -2))
    desk.choices.view = View.THREE
    volume = desk.settle().pictures[0].volume
    assert volume.cut([], np.array(layer.data_to_world((1, 2, 3)))) == VALUES[1, 2, 3]


def test_a_fourth_axis_follows_its_slider(desk):
    desk.viewer.add_image(np.stack([VALUES, 2 * VALUES, 3 * VALUES]))
    desk.choices.view = View.PLANES
    for index in (2, 0):
        desk.viewer.dims.set_point(0, index)
        np.testing.assert_array_equal(desk.settle().pictures[0].volume.values, (index + 1) * VALUES)


def test_a_volume_on_disk_is_read_thinned_and_says_so(desk, monkeypatch):
    monkeypatch.setattr(volumes, "MOST_READ", 1000)
    values = np.random.default_rng(1).random((40, 10, 12))
    desk.viewer.add_image(da.from_array(values, 4), name="large")
    assert desk.settle().pictures == []  # napari's own slice needs none of it
    desk.choices.view = View.THREE
    volume = desk.settle().pictures[0].volume
    np.testing.assert_array_equal(volume.values, values[::2, ::2, ::2])
    assert volume.name == "large, thinned 2 times" and list(volume.voxel) == [2, 2, 2]


def test_views_give_way_to_projections_flat_images_and_drawing(desk, measurement):
    desk.add(measurement)
    desk.choices.view = View.CUTAWAY
    assert not desk.settle().on_stage
    desk.viewer.add_image(VALUES[0])
    assert desk.settle().view is View.THREE
    desk.viewer.add_image(VALUES)
    assert desk.settle().view is View.CUTAWAY
    desk.viewer.add_labels(np.zeros(VALUES.shape, np.uint8))
    assert not desk.settle().on_stage


def test_a_result_is_held_against_fbp_the_truth_and_an_earlier_run(desk, measurement):
    desk.viewer.add_image(measurement.truth.copy(), name="the truth, which is listed once")
    scan = desk.add(measurement)
    earlier = desk.solve(scan, alpha=5)
    run = desk.solve(scan)
    expected = {
        FBP: fbp(measurement.operator, measurement.data),
        TRUTH: measurement.truth,
        earlier: earlier.frame.state.volume,
    }
    assert [entry.key for entry in desk.looking.references] == list(expected)
    for key, values in expected.items():
        desk.choices.against, desk.choices.style = key, Style.WIPE
        result, other = desk.settle().pictures
        np.testing.assert_array_equal(other.volume.values, values)
        assert (
            result.contrast == other.contrast
            and [other.contrast.low, other.contrast.high] == run.layer.contrast_limits
        )
        desk.choices.style = Style.DIFFERENCE
        (difference,) = desk.settle().pictures
        plane = difference.volume.cut([0, 2], desk.looking.position)
        np.testing.assert_allclose(plane, (run.layer.data - values)[:, 12], atol=1e-6)


def test_a_reference_on_another_grid_is_matched_by_place(desk):
    coarse = desk.viewer.add_image(VALUES, scale=(2, 2, 2), translate=(0.5, 0.5, 4.5), units=("mm",) * 3)
    fine = np.kron(VALUES, np.ones((2, 2, 2), np.float32))
    desk.viewer.add_image(np.pad(fine + 1, ((0, 0), (0, 0), (4, 0))), scale=(1000,) * 3, units=("um",) * 3)
    desk.choices.against, desk.choices.style = coarse, Style.DIFFERENCE
    plane = desk.settle().pictures[0].volume.cut([1, 2], desk.looking.position)
    assert np.isnan(plane[:, :4]).all()
    np.testing.assert_allclose(plane[:, 4:], 1, rtol=1e-6)


def test_the_residual_is_measured_minus_projected_and_leads_back(desk, measurement):
    stripe, weights = np.zeros(measurement.data.shape), np.ones(measurement.data.shape)
    stripe[:, :, 7], weights[3] = 0.25, 0
    flawed = replace(
        measurement, data=measurement.operator.forward(measurement.truth) + stripe, weights=weights
    )
    residual = residual_of(flawed, measurement.truth)
    np.testing.assert_allclose(residual.values, stripe * weights, atol=1e-12)
    assert f"is {0.25 / stripe.shape[2] ** 0.5:.3g}," in residual.summary

    run, shown = desk.solve(desk.add(flawed)), ResidualLayer(desk.session)
    desk.viewer.dims.set_point(0, 17)
    shown.show(run, residual)
    assert shown.in_view and not run.layer.visible and desk.settle().volume is None
    assert shown.layer.contrast_limits == pytest.approx([-0.25, 0.25])
    shown.leave()
    assert desk.settle().layer is run.layer and desk.viewer.dims.point[0] == 17


def test_the_slider_spans_what_is_shown(desk):
    viewer = desk.viewer
    fit_sliders_to_visible_layers(viewer)
    tall = viewer.add_image(np.zeros((90, 4, 4)))
    short = viewer.add_image(np.zeros((7, 4, 4)), scale=(0.1, 1, 1), translate=(3.3, 0, 0))
    tall.visible = False
    short.data = np.ones((7, 4, 4))
    assert viewer.dims.nsteps[0] == 7 and viewer.dims.range[0] == pytest.approx((3.3, 3.9, 0.1))
    short.visible, short.metadata[HEIGHTS] = False, (0, 9.9)
    short.visible = True
    assert viewer.dims.nsteps[0] == 100
    short.visible, tall.visible = False, True
    assert viewer.dims.nsteps[0] == 90
    tall.visible = False
    viewer.add_image(np.zeros((4, 4)))
    assert viewer.dims.nsteps[0] == 1


def test_framing_and_contrast_ignore_the_padding(desk):
    geometry = ParallelBeam(np.arange(0, 180, 10), (2, 100))
    padded = Measurement(np.zeros(geometry.data_shape), geometry, (2, 200, 200), (1, 1, 1))
    radius = np.hypot(*np.indices((200, 200)) - 99.5)
    volume = np.broadcast_to(np.where(radius > 52, 50, radius < 20), (2, 200, 200)).astype(np.float32)
    display = VolumeDisplay(desk.viewer, "result", desk.add(padded))
    display.show(volume, padded, None)
    bring_forward(desk.viewer, display.layer)
    assert display.layer.contrast_limits == [0, 1]
    assert min(desk.viewer.canvas.size) / desk.viewer.scene.camera.zoom == pytest.approx(100 / 0.95, rel=0.02)


def test_the_field_of_a_huge_cone_is_known_from_few_probes():
    geometry = ConeBeam(np.arange(0, 360, 10), (2000, 2000), source_origin=4000, source_detector=8000)
    field = Field.of(Measurement(np.zeros(1), geometry, (2400, 2400, 2400), (0.5, 0.5, 0.5)))
    assert field.mask.size <= 2**16
    assert field.radius * 1200 == pytest.approx(4000 * 1000 / np.hypot(1000, 8000), rel=0.03)


def test_a_few_slices_of_a_cone_stand_in_their_true_place(desk):
    geometry = ConeBeam(np.arange(0, 360, 30), (32, 32), source_origin=60, source_detector=120)
    whole = Measurement(np.ones(geometry.data_shape, np.float32), geometry, (32, 32, 32), (0.5,) * 3, "mm")
    part, _ = excerpt(whole, 24, 4)
    layer = desk.solve(desk.add(part)).layer
    assert len(layer.data) == 4 < part.volume_shape[0]
    assert layer.extent.world[:, 0] == pytest.approx((11, 12.5))
    assert desk.looking.volume.value_unit == "/mm"


@pytest.mark.parametrize(
    ("at_most", "unit", "voxel", "expected"),
    [
        (0.07, "mm", 0.001, (0.05, "50 µm")),
        (3400, "nm", 1, (2000, "2 µm")),
        (1, "cm", 1, (1, "10 mm")),
        (45, "Å", 1, (20, "2 nm")),
        (14, None, 0.59, (11.8, "20 voxels")),
        (0.1, None, 0.59, (0.59, "1 voxel")),
    ],
)
def test_the_scale_bar_is_round_and_never_a_fraction_of_a_pixel(at_most, unit, voxel, expected):
    length, text = scale_bar(at_most, unit, voxel)
    assert (pytest.approx(length), text) == expected
