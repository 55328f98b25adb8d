"""The Prepare page, the reader hook and the sample scans, in a real viewer."""

import h5py
import numpy as np
import pytest
import tifffile
from qtpy.QtCore import Qt
from qtpy.QtWidgets import QFileDialog

import napari_tvrecon as tv
from napari_tvrecon.plugin.hooks.reader import get_reader
from napari_tvrecon.plugin.model.scan_layers import scan_source_of
from napari_tvrecon.plugin.model.tuning.live import height_in_view
from napari_tvrecon.plugin.workbench.docking import PLUGIN
from napari_tvrecon.scan.io import Source
from napari_tvrecon.scan.prepare import PrepareSettings
from napari_tvrecon.scan.prepare.preview import preview
from tests import solids
from tests.scan.prepare.test_paths import scan_of, table_of
from tests.scans import disc_image, projections, raw_scan, write_exchange, write_folder

ANGLES = np.arange(0, 180, 3.0)
LINE_INTEGRALS = projections(ANGLES, rows=3, center=26)
COUNTS, FLATS, DARKS = raw_scan(LINE_INTEGRALS)
TRUTH = 0.85 * disc_image(192, voxel=0.25).reshape(48, 4, 48, 4).mean(axis=(1, 3))  # of the middle row


@pytest.fixture
def page(turn_to):
    shown = turn_to("Prepare")
    yield shown
    for fold in shown.fields.folds.values():
        fold.setChecked(False)


@pytest.fixture
def settled(bench, page, until):
    """Waits for the work in the background, and gives the preview."""

    def wait():
        until(lambda: not page.session.tasks.busy)
        return bench.preparing.preview.layer

    return wait


@pytest.fixture
def scan_file(tmp_path):
    return write_exchange(tmp_path / "scan.h5", COUNTS, FLATS, DARKS, ANGLES)


def error(image):
    return np.linalg.norm(image - TRUTH) / np.linalg.norm(TRUTH)


def type_into(qtbot, field, text):
    field.selectAll()
    qtbot.keyClick(field, Qt.Key.Key_Delete)
    qtbot.keyClicks(field, text)
    qtbot.keyClick(field, Qt.Key.Key_Return)


def test_a_lean_is_typed_and_vectors_are_chosen(qtbot, viewer, page, settled, bench, tmp_path, monkeypatch):
    frames, settings = scan_of("leaning")
    np.savetxt(
        tmp_path / "views.txt", table_of(tv.ParallelBeam(settings["angles"], (32, 36), laminography=30))
    )
    viewer.add_image(frames)
    page.fields.folds["Axis"].setChecked(True)
    type_into(qtbot, page.fields.laminography, "30")
    type_into(qtbot, page.fields.angles, "0:351")
    typed = settled().data.copy()
    assert typed[0, 14:22, 14:22].mean() == pytest.approx(0.02, rel=0.25)

    monkeypatch.setattr(QFileDialog, "getOpenFileName", lambda *_, **__: (str(tmp_path / "views.txt"), ""))
    page.fields.folds["Geometry"].setChecked(True)
    page.fields._choose_vectors()
    type_into(qtbot, page.fields.angles, "")
    type_into(qtbot, page.fields.laminography, "")
    np.testing.assert_allclose(settled().data, typed, atol=2e-3)
    assert bench.preparing.source.preparation.vectors and page.fields.portrait.isVisible()


def test_drop_preview_reconstruct_and_compare(
    bar, viewer, page, solving, settled, finish, messages, tmp_path
):
    counts = COUNTS.copy()
    counts[:, 0, 7] = 0
    viewer.open(write_folder(tmp_path / "à b", counts, FLATS, DARKS, ANGLES), plugin=PLUGIN)
    assert error(settled().data) < 0.15
    assert [layer.name for layer in viewer.layers if layer.visible] == ["Preview of à b"]
    assert page.fields.center.text.placeholderText() == "auto 26"
    assert page.fields.values.currentText() == "Auto: counts"

    solving.settings.set(alpha="quick")
    bar.run_button.click()
    result = finish(solving.run).layer
    assert error(result.data[1]) < 0.1 and result.rendering == "average"
    assert [layer for layer in viewer.layers if layer.visible] == [result]
    page.fbp_button.click()
    np.testing.assert_allclose(settled().data[0], viewer.layers["FBP of à b"].data[1], atol=1e-5)
    assert "60 measured values" in page.checklist.text() and not messages


def test_tuning_starts_at_the_previewed_slice(bench, viewer, page, settled, scan_file):
    viewer.open(scan_file, plugin=PLUGIN)
    page.fields.pixel_size.value = 5
    settled()
    assert height_in_view(bench.session) == 5
    viewer.scene.camera.zoom = 3
    page.preview_row.setValue(2)
    settled()
    assert (height_in_view(bench.session), viewer.scene.camera.zoom) == (10, 3)


def test_the_window_names_no_command_line_flag(viewer, page, settled, tmp_path):
    viewer.open(write_folder(tmp_path / "scan", COUNTS, FLATS, DARKS, ANGLES[1:]), plugin=PLUGIN)
    settled()
    assert page.status.text().endswith("or a range FIRST:LAST.")


def test_dragging_the_centre_ends_on_the_last_value(viewer, page, settled, scan_file):
    (layer,) = viewer.open(scan_file, plugin=PLUGIN)
    sharp = error(settled().data)
    slider = page.fields.center.slider
    for _ in range(12):
        slider.setValue(slider.value() + 1)
    assert error(settled().data) > 2 * sharp
    assert scan_source_of(layer).load().model.center == 29
    page.fields.center.value = None
    assert error(settled().data) == sharp


def test_settings_stay_with_their_layer_and_set_its_scale(
    bench, bar, workbench, viewer, page, solving, settled, finish, scan_file
):
    (first,) = viewer.open(scan_file, plugin=PLUGIN)
    fields = page.fields
    fields.bin.value, fields.pixel_size.value, fields.unit.value, fields.rows.value = 2, 5, "µm", (0, 2)
    viewer.open(scan_file, plugin=PLUGIN)
    assert bench.preparing.settings.value == PrepareSettings()
    workbench.data.value = first
    assert bench.preparing.settings.value == PrepareSettings(bin=2, pixel_size=5, unit="µm", rows=(0, 2))
    settled()
    solving.settings.set(alpha="quick")
    bar.run_button.click()
    result = finish(solving.run).layer
    assert (result.data.shape, tuple(result.scale)) == ((1, 24, 24), (10, 10, 10))
    assert str(result.units[0]) == "micrometer"


def test_any_image_layer_becomes_a_scan_once_it_has_angles(
    bench, bar, turn_to, viewer, page, solving, settled, qtbot, messages
):
    layer = viewer.add_image(1000 * np.exp(-LINE_INTEGRALS[:, 1]).T)
    assert "give its angles" in page.status.text()
    assert bench.data.verb == "Denoise"
    turn_to("Prepare")
    assert not bar.run_button.isEnabled()
    type_into(qtbot, page.fields.angles, "0:177")
    assert error(settled().data) < 0.15
    assert (bench.data.layer, bench.data.verb, solving.settings.value.lower) == (layer, "Reconstruct", 0)
    type_into(qtbot, page.fields.columns, "ten")
    assert "Columns: 'ten'" in page.status.text()
    assert not messages


def test_a_wrong_count_of_angles_is_shown_and_can_be_put_right(viewer, page, settled, qtbot, tmp_path):
    viewer.open(write_folder(tmp_path / "scan", COUNTS, FLATS, DARKS, ANGLES[:-2]), plugin=PLUGIN)
    settled()
    assert "58 angles in angles.txt, but 60 views" in page.status.text()
    type_into(qtbot, page.fields.angles, "0:177")
    assert error(settled().data) < 0.15


def test_an_unknown_layout_asks_for_the_arrays(workbench, viewer, page, settled, until, tmp_path):
    with h5py.File(tmp_path / "odd.h5", "w") as file:
        file.update({"a": FLATS, "b": COUNTS, "c": DARKS, "m": ANGLES, "n": ANGLES / 2})
    workbench.picker = None
    assert viewer.open(tmp_path / "odd.h5", plugin=PLUGIN) == []
    until(lambda: workbench.picker)
    for name, array in (("data", "/b"), ("flats", "/a"), ("darks", "/c"), ("angle_array", "/m")):
        workbench.picker.fields[name].value = array
    workbench.picker.accept()
    assert error(settled().data) < 0.15


def test_raw_frames_ask_for_their_shape_until_it_fits(workbench, viewer, page, settled, until, tmp_path):
    LINE_INTEGRALS.astype("f4").tofile(tmp_path / "views.raw")
    workbench.picker = None
    workbench.bench.opening.open(Source(str(tmp_path / "views.raw")))
    for shape in ((7, 13), LINE_INTEGRALS.shape[1:]):
        until(lambda: workbench.picker)
        picker, workbench.picker = workbench.picker, None
        picker.fields["raw_shape"].value, picker.fields["raw_type"].value = shape, "float32"
        picker.accept()
    settled()
    page.fields.angles.value = "0:177"
    assert error(settled().data) < 0.15


def test_the_open_menu_takes_a_plain_stack_and_its_flats(
    turn_to, viewer, page, settled, monkeypatch, tmp_path
):
    stack, flats = tmp_path / "stack.tif", write_folder(tmp_path / "more", FLATS)
    tifffile.imwrite(stack, COUNTS)
    assert get_reader(str(stack)) is None
    monkeypatch.setattr(QFileDialog, "getOpenFileNames", lambda *_, **__: ([str(stack)], ""))
    monkeypatch.setattr(QFileDialog, "getExistingDirectory", lambda *_: str(flats))
    actions = {action.text(): action for action in page.files_button.menu().actions()}
    turn_to("Open").open_button.click()
    settled()
    page.fields.angles.value = "0:177"
    page.fields.center.value = 26
    without_flats = error(settled().data)
    actions["Flats from a folder…"].trigger()
    assert error(settled().data) < 0.15 < without_flats
    assert [layer.name for layer in viewer.layers if scan_source_of(layer)] == ["stack"]


def test_deleting_the_scan_takes_its_preview_along(viewer, page, settled, until, scan_file):
    (layer,) = viewer.open(scan_file, plugin=PLUGIN)
    settled()
    page.fields.rings.value = 5
    viewer.layers.remove(layer)
    until(lambda: not viewer.layers)
    assert settled() is None


@pytest.mark.parametrize(("key", "center"), [("raw_scan", 68.25), ("cone_scan", 39.5)])
def test_samples(viewer, page, settled, key, center):
    viewer.open_sample(PLUGIN, key)
    preview = settled()
    assert float(page.fields.center.text.placeholderText().split()[1]) == pytest.approx(center, abs=0.2)
    assert str(preview.units[0]) == "millimeter"
    row, column = (round(length / preview.scale[0] + preview.data.shape[-1] / 2) for length in (-2.8, 0))
    assert preview.data[0, row - 3 : row + 3, column - 3 : column + 3].mean() == pytest.approx(0.07, abs=0.01)


def test_a_stack_with_channels_asks_for_one(viewer, until, workbench, settled, page, tmp_path):
    path = tmp_path / "sino.tif"
    tifffile.imwrite(
        path,
        np.stack([0 * LINE_INTEGRALS, LINE_INTEGRALS], 1).astype("f4"),
        imagej=True,
        metadata={"axes": "ZCYX"},
    )
    workbench.picker = None
    assert viewer.open(path, plugin=PLUGIN) == []
    until(lambda: workbench.picker)
    workbench.picker.fields["channel"].value = 1
    workbench.picker.accept()
    settled()
    page.fields.angles.value = "0:177"
    assert error(settled().data) < 0.15


def test_a_line_of_the_checklist_leads_to_the_field_that_undoes_its_mend(
    viewer, bench, workbench, qtbot, settled, page, tmp_path
):
    counts = COUNTS.copy()
    counts[17] = DARKS[0]
    viewer.open(write_exchange(tmp_path / "<b>.h5", counts, FLATS, DARKS, ANGLES), plugin=PLUGIN)
    mended, field = error(settled().data), page.fields.skip_views
    assert 'href="skip_views"' in page.checklist.text() and field.placeholderText() == "auto: 17"
    assert not field.isVisible()
    page.checklist.linkActivated.emit("skip_views")
    assert field.isVisible() and workbench.focusWidget() is field
    type_into(qtbot, field, "none")
    settled()
    assert mended < 0.15 and bench.preparing.plan.settings.skip_views == ()
    assert 'href="skip_views"' not in page.checklist.text()


def test_the_hardening_slider_moves_the_preview(viewer, bench, settled, page, scan_file):
    viewer.open(scan_file, plugin=PLUGIN)
    plain = settled().data
    page.fields.hardening.slider.setValue(40)
    scan = bench.preparing.source.scan
    np.testing.assert_array_equal(settled().data[0], preview(scan, PrepareSettings(hardening=0.4)).image)
    assert not np.allclose(settled().data, plain, rtol=0.01)
    page.fields.hardening.auto.click()
    assert bench.preparing.settings["hardening"] == "auto"
    page.fields.hardening.auto.click()
    np.testing.assert_array_equal(settled().data, plain)


def test_align_plots_the_shifts_and_can_be_stopped_and_undone(viewer, bench, settled, page, tmp_path):
    shifts = np.random.default_rng(0).integers(-2, 3, len(ANGLES))
    views = np.stack([np.roll(view, shift, 1) for view, shift in zip(LINE_INTEGRALS, shifts, strict=True)])
    viewer.open(write_exchange(tmp_path / "scan.h5", *raw_scan(views), ANGLES), plugin=PLUGIN)
    settled()
    page.align_button.click()
    page.status.stop_button.click()
    settled()
    assert page.status.text().startswith("Stopped") and not bench.preparing.settings["align"]
    page.align_button.click()
    settled()
    found = page.shifts.plot.curves[1].getOriginalDataset()[1]
    assert page.shifts.isVisible() and np.corrcoef(found, shifts)[0, 1] > 0.9
    page.align_button.click()
    settled()
    assert not page.shifts.isVisible() and page.align_button.text() == "Align"


def test_signed_data_loses_the_lower_bound_unless_one_was_given(viewer, solving, settled, page, scan_file):
    viewer.open(scan_file, plugin=PLUGIN)
    for signed, given, expected in ((True, {}, None), (False, {}, 0), (True, {"lower": -1}, -1)):
        solving.settings.set(**given)
        page.fields.signed.value = signed
        settled()
        assert solving.settings["lower"] == expected


def test_refine_shows_the_values_before_and_after_and_can_be_undone(viewer, bench, settled, page, tmp_path):
    views = solids.scan(0.95 * 2 * ANGLES, shape=(4, 56))
    viewer.open(write_exchange(tmp_path / "scan.h5", *raw_scan(views), 2 * ANGLES), plugin=PLUGIN)
    settled()
    assert "not 354.0°" in page.checklist.text()
    page.refine_button.click()
    settled()
    assert "354.00° → 336." in page.checklist.text() and "⚠" not in page.checklist.text()
    page.refine_button.click()
    settled()
    assert bench.preparing.plan.geometry.angles_deg[-1] == 354 and page.refine_button.text() == "Refine"


def test_bare_frames_show_a_draft_until_their_angles_are_found(
    viewer, bench, settled, page, tmp_path, monkeypatch
):
    shown = []
    monkeypatch.setattr(
        bench.preparing.preview, "show", lambda each, _: shown.append(each.plan.settings.angles)
    )
    viewer.open(
        write_folder(tmp_path / "frames", raw_scan(solids.scan(2 * ANGLES, shape=(4, 56)))[0]), plugin=PLUGIN
    )
    settled()
    assert float(shown[0][2:]) == pytest.approx(354, abs=3) and shown[1:] == ["0:354"]
    assert page.fields.angles.placeholderText() == "auto 0:354"


def test_a_full_run_has_checked_more_than_a_sample(viewer, settled, page, solve, scan_file):
    viewer.open(scan_file, plugin=PLUGIN)
    settled()
    assert "nothing wrong in a sample" in page.checklist.text()
    solve(alpha="quick", max_iter=1)
    assert "found nothing wrong." in page.checklist.text()
