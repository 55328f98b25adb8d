"""From nothing to a result, the ways a user goes."""

import mrcfile
import numpy as np
import pytest
import tifffile
from qtpy.QtWidgets import QApplication, QFileDialog

import napari_tvrecon as tv
from napari_tvrecon.inverse.geometry import ConeBeam
from napari_tvrecon.inverse.measurement import relative_error
from napari_tvrecon.job.presets import PRESETS
from napari_tvrecon.plugin.hooks.writer import write_layer
from napari_tvrecon.plugin.layers import source_of
from napari_tvrecon.plugin.model.data import simulated
from napari_tvrecon.plugin.workbench.docking import PLUGIN
from napari_tvrecon.scan.simulate import ScanSettings, simulate_scan


@pytest.fixture
def projections(turn_to):
    widget = turn_to("Projections")
    yield widget
    widget.settings.value = ScanSettings()


def test_the_phantom_sharpens_after_two_clicks(monkeypatch, finish, viewer, solving, until, bar, turn_to):
    monkeypatch.setattr(simulated, "DEMO_SHAPE", (16, 64, 64))
    turn_to("Open").phantom_button.click()
    until(bar.run_button.isVisible)
    bar.run_button.click()
    run = finish(solving.run)
    streaked = tv.fbp(run.measurement.operator, run.measurement.data)
    errors = [relative_error(volume, run.measurement.truth) for volume in (run.volume, streaked)]
    assert errors[0] < 0.6 * errors[1]
    assert [layer.visible for layer in viewer.layers] == [False, False, True]


def test_presets_build_the_papers_problem(bench, turn_to, viewer, projections, solving, until):
    phantom = turn_to("Phantom")
    phantom.preset.value = projections.preset.value = "T2"
    phantom.make_button.click()
    until(projections.isVisible)
    projections.project_button.click()
    until(lambda: bench.data.layer)
    made = source_of(bench.data.layer).ready
    assert made.data.shape == (13, 63, 63) and made.truth.sum() == pytest.approx(5874)
    assert solving.settings.value == PRESETS["T2"].solve

    viewer.open_sample(PLUGIN, "t2")
    assert source_of(bench.data.layer).ready is not made
    np.testing.assert_allclose(source_of(bench.data.layer).ready.data, made.data, atol=1e-9)
    projections.fields.views.value = 14
    assert projections.preset.value == ""


@pytest.mark.parametrize("shape", [(12, 20, 20), (30, 30)])
def test_any_image_can_be_scanned_with_a_cone(bench, bar, viewer, projections, solving, until, finish, shape):
    viewer.add_image(np.zeros((3, 200, 200)))
    image = np.zeros(shape, np.uint8)
    image[tuple(slice(side // 4, side // 2) for side in shape)] = 200
    layer = viewer.add_image(image, scale=(0.5,) * len(shape), translate=(3,) * len(shape))
    projections.fields.kind.value, projections.fields.noise.value = "cone", "none"
    projections.fields.source_origin.value, projections.fields.source_detector.value = 40, 90
    projections.project_button.click()
    until(lambda: source_of(bench.data.layer))
    geometry = source_of(bench.data.layer).ready.geometry
    assert isinstance(geometry, ConeBeam) and geometry.magnification == 2.25
    solving.settings.set(alpha="quick")
    bar.run_button.click()
    result = finish(solving.run).layer
    np.testing.assert_allclose(result.extent.world, layer.extent.world)
    assert viewer.scene.camera.center[1:] == pytest.approx(layer.extent.world.mean(axis=0)[-2:])
    assert np.linalg.norm(result.data - image) < 0.1 * np.linalg.norm(image)


@pytest.mark.parametrize(
    ("image", "cause"),
    [(np.ones((40, 40, 3)), "colour"), (np.ones((2, 5, 5, 5)), "4D"), (np.full((8, 8), np.nan), "NaN")],
)
def test_an_image_that_cannot_be_scanned_is_named(viewer, projections, until, messages, image, cause):
    viewer.add_image(image, contrast_limits=(0, 1))
    projections.project_button.click()
    until(projections.project_button.isEnabled)
    assert len(viewer.layers) == 1 and cause in messages[0] and cause in projections.status.text()


def test_the_tooth_is_one_click_from_its_file(
    viewer, solving, until, finish, bar, turn_to, workbench, add_scan, shared, monkeypatch, messages
):
    add_scan()
    monkeypatch.setattr(QFileDialog, "getOpenFileNames", lambda *_: ([str(shared("scans/tooth.h5"))], ""))
    start = turn_to("Open")
    start.open_button.click()
    until(workbench.page("Prepare").isVisible)
    solving.settings.set(alpha="quick", max_iter=8)
    bar.run_button.click()
    layer = finish(solving.run).layer
    assert layer.data[0].sum() == pytest.approx(289.4, rel=0.03)
    assert 0 <= viewer.dims.point[0] <= layer.extent.world[1, 0]
    assert [other for other in viewer.layers if other.visible] == [layer] and workbench.plot.isVisible()
    assert start.links[0].text() == "scans/tooth.h5" and not messages


def test_a_simulated_blur_is_undone_and_live_steers_it(
    viewer, bench, solving, solve, until, turn_to, workbench
):
    truth = tv.shepp_logan((32, 32)).astype(np.float32)
    viewer.add_image(truth, name="head")
    turn_to("Blur").blur_button.click()
    until(lambda: bench.data.name == "head, blurred")
    assert relative_error(solve(alpha=1e-4).volume, truth) < 0.7 * relative_error(
        bench.data.layer.data, truth
    )
    before, page = solving.run.job.record.errors[-1], workbench.page("Reconstruct")
    page.live.value, page.fields.alpha.value = True, 0.1
    until(lambda: solving.run.frame.leg.settings.alpha == 0.1 and not solving.run.active)
    assert solving.run.job.record.errors[-1] > 1.5 * before


def test_each_image_keeps_its_model_in_the_fields(viewer, bench, bar, turn_to, workbench, add_scan):
    add_scan()
    psf, image = (viewer.add_image(np.ones((side, side))) for side in (3, 9))
    fields = turn_to("Reconstruct").image_fields
    fields.kind.value = "psf"
    assert (fields.psf.value, bar.run_button.text()) == (psf, "Deblur")
    workbench.data.value = psf
    assert (fields.kind.value, bar.run_button.text()) == ("noise", "Denoise")
    fields.kind.value = "gaussian"
    fields.sigma.enter("0,8")
    assert bench.data.source.recipe.sigma == (0.8,)
    viewer.layers.selection.active = psf
    viewer.layers.selection.active = image
    assert (fields.kind.value, fields.psf.value, fields.sigma.text()) == ("psf", psf, "1")


def test_the_buttons_and_fields_follow_the_run(
    solving, until, finish, bar, turn_to, workbench, add_scan, endless
):
    disc = np.hypot(*np.mgrid[-16:16, -16:16]) < 11
    add_scan(endless, simulate_scan(disc.astype(float), ScanSettings(kind="parallel", views=16)))
    fields = turn_to("Reconstruct").fields
    fields.tau.value, fields.upper.value = None, "auto"
    fields.support.activated.emit(fields.support.entries.index("disc"))
    bar.step_button.click()
    until(lambda: bar.pause_button.text() == "Continue")
    used = solving.run.frame.leg.settings
    assert float(fields.tau.text.placeholderText().split()[1]) == pytest.approx(used.tau, rel=0.01)
    assert float(fields.upper.text.placeholderText()) == pytest.approx(used.upper, rel=0.01)
    assert 'href="support"' in workbench.page("Reconstruct").checklist.text()
    fields.upper.text.enter("2")
    assert solving.settings["upper"] == 2 and not fields.upper.auto.isChecked()
    bar.pause_button.click()
    until(lambda: "iterations/s" in bar.status.text())
    bar.stop_button.click()
    finish(solving.run)
    assert bar.status.text().startswith("Stopped") and not bar.stop_button.isEnabled()


def test_saving_by_the_page_and_by_napari_spares_the_input(
    viewer, solving, solve, idle, until, bar, turn_to, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    tifffile.imwrite("in.tif", np.random.default_rng(0).random((6, 20, 20), np.float32))
    viewer.open(tmp_path / "in.tif", plugin="napari", scale=(0.002, 0.5, 0.5), units=("um", "nm", "nm"))
    layer, page = solve(alpha=0.1).layer, turn_to("Save")
    monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda *_: ("v", "NumPy (*.npy)"))
    for press in (page.export_button, page.python_button):
        press.click()
        idle()
    assert "tv.reconstruct" in QApplication.clipboard().text() and page.status.text().startswith("Copied")
    page.fields.dtype.value, page.fields.range.value = "uint8", (0, 2.55)
    monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda *given: ("slices", given[3]))
    page.slices_button.click()
    idle()
    np.testing.assert_array_equal(tifffile.imread("slices/slice_0005.tif"), np.rint(100 * layer.data[5]))
    assert "No voxel was clipped" in page.status.text()
    for name in ("v.tif", "v.mrc", "v.tvrun"):
        layer.save(name, plugin=PLUGIN)
    viewer.layers[0].save("in.mrc", plugin=PLUGIN)
    with tifffile.TiffFile("v.tif") as tiff, mrcfile.open("v.mrc") as mrc, mrcfile.open("in.mrc") as given:
        assert (tiff.imagej_metadata["spacing"], tiff.imagej_metadata["unit"]) == (2, "nm")
        assert mrc.voxel_size.item() == given.voxel_size.item() == (5, 5, 20)
        for volume in (tiff.asarray(), mrc.data, np.load("v.npy"), tv.load_run("v.tvrun").volume):
            np.testing.assert_array_equal(volume, layer.data)
    with pytest.raises(ValueError, match="is an input"):
        write_layer("in.tif", *layer.as_layer_data_tuple()[:2])

    picture = np.random.default_rng(0).integers(0, 255, (40, 40, 3), np.uint8)
    viewer.add_image(picture).save("other.tif", plugin=PLUGIN)
    np.testing.assert_array_equal(tifffile.imread("other.tif"), picture, strict=True)

    viewer.layers.clear()
    assert not page.status.text() and "no result" in page.subject.text()
    viewer.open("v.tvrun", plugin=None)
    until(lambda: bar.pause_button.text() == "Continue")
    np.testing.assert_array_equal(solving.run.layer.data, layer.data)
