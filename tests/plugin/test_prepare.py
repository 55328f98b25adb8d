"""The Prepare dock, the reader hook and the sample scans, in a real viewer."""

import h5py
import numpy as np
import pytest
import tifffile
from qtpy.QtCore import Qt
from qtpy.QtWidgets import QFileDialog

from napari_tvrecon.plugin.docks import PLUGIN, find_widget
from napari_tvrecon.plugin.prepare.scan_layers import scan_source_of
from napari_tvrecon.plugin.reader import get_reader
from napari_tvrecon.prepare import PrepareSettings
from tests.scans import disc_image, projections, raw_scan, write_exchange, write_folder

ANGLES = np.arange(0, 180, 3.0)
LINE_INTEGRALS = projections(ANGLES, rows=3, center=26)
COUNTS, FLATS, DARKS = raw_scan(LINE_INTEGRALS)
TRUTH = 0.85 * disc_image(192, voxel=0.25).reshape(48, 4, 48, 4).mean(axis=(1, 3))  # of the middle row


@pytest.fixture
def widget(dock, qtbot):
    yield dock("Prepare")
    qtbot.wait(1)  # for the reader's request to bring the dock up
    dock("Reconstruct")


@pytest.fixture
def settled(widget, until):
    """Waits for the work in the background, and gives the preview."""

    def wait():
        until(lambda: not widget.session.tasks.busy)
        return widget.preview.layer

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


def test_drop_preview_reconstruct_and_compare(viewer, widget, panel, settled, finish, messages, tmp_path):
    counts = COUNTS.copy()
    counts[:, 0, 7] = 0
    viewer.open(write_folder(tmp_path / "à b", counts, FLATS, DARKS, ANGLES), plugin=PLUGIN)
    assert error(settled().data) < 0.15
    assert [layer.name for layer in viewer.layers if layer.visible] == ["Preview of à b"]
    assert widget.fields.center.text.placeholderText() == "auto 26"
    assert widget.fields.values.native.currentText() == "Auto: counts"

    widget.run_button.click()
    result = finish(panel.run).layer
    assert error(result.data[1]) < 0.1 and result.rendering == "average"
    assert [layer for layer in viewer.layers if layer.visible] == [result]
    widget.fbp_button.click()
    np.testing.assert_allclose(settled().data[0], viewer.layers["FBP of à b"].data[1], atol=1e-5)
    assert [text.split(" are")[0] for text in messages] == ["60 pixel readings"]


def test_tuning_starts_at_the_previewed_slice(viewer, widget, panel, settled, scan_file):
    viewer.open(scan_file, plugin=PLUGIN)
    widget.fields.pixel_size.value = 5
    settled()
    assert panel.live.height_in_view() == 5
    viewer.scene.camera.zoom = 3
    widget.fields.preview_row.setValue(2)
    settled()
    assert (panel.live.height_in_view(), viewer.scene.camera.zoom) == (10, 3)


def test_the_window_names_no_command_line_flag(viewer, widget, settled, tmp_path):
    viewer.open(write_folder(tmp_path / "scan", COUNTS, FLATS, DARKS, ANGLES[1:]), plugin=PLUGIN)
    settled()
    assert widget.status.text().endswith("or a range FIRST:LAST.")


def test_dragging_the_centre_ends_on_the_last_value(viewer, widget, settled, scan_file):
    (layer,) = viewer.open(scan_file, plugin=PLUGIN)
    sharp = error(settled().data)
    slider = widget.fields.center.slider
    for _ in range(12):
        slider.setValue(slider.value() + 1)
    assert error(settled().data) > 2 * sharp
    assert scan_source_of(layer).load().model.center == 29
    widget.fields.center.value = None
    assert error(settled().data) == sharp


def test_settings_stay_with_their_layer_and_set_its_scale(viewer, widget, panel, settled, finish, scan_file):
    (first,) = viewer.open(scan_file, plugin=PLUGIN)
    fields = widget.fields
    fields.bin.value, fields.pixel_size.value, fields.unit.value, fields.rows.value = 2, 5, "µm", (0, 2)
    viewer.open(scan_file, plugin=PLUGIN)
    assert fields.value == PrepareSettings()
    widget.scan.value = first
    assert fields.value == PrepareSettings(bin=2, pixel_size=5, unit="µm", rows=(0, 2))
    settled()
    widget.run_button.click()
    result = finish(panel.run).layer
    assert (result.data.shape, tuple(result.scale)) == ((1, 24, 24), (10, 10, 10))
    assert str(result.units[0]) == "micrometer"


def test_any_image_layer_becomes_a_scan_once_it_has_angles(viewer, widget, panel, settled, qtbot, messages):
    layer = viewer.add_image(1000 * np.exp(-LINE_INTEGRALS[:, 1]).T)
    assert "give its angles" in widget.status.text()
    assert panel.run_button.text() == "Denoise"
    type_into(qtbot, widget.fields.angles, "0:177")
    assert error(settled().data) < 0.15
    assert (panel.data.value, panel.run_button.text(), panel.fields.value.lower) == (layer, "Reconstruct", 0)
    type_into(qtbot, widget.fields.columns, "ten")
    assert "Columns: 'ten'" in widget.status.text()
    assert not messages


def test_a_wrong_count_of_angles_is_shown_and_can_be_put_right(viewer, widget, settled, qtbot, tmp_path):
    viewer.open(write_folder(tmp_path / "scan", COUNTS, FLATS, DARKS, ANGLES[:-2]), plugin=PLUGIN)
    settled()
    assert "58 angles in angles.txt, but 60 views" in widget.status.text()
    type_into(qtbot, widget.fields.angles, "0:177")
    assert error(settled().data) < 0.15


def test_an_unknown_layout_asks_for_the_arrays(viewer, widget, settled, until, tmp_path):
    with h5py.File(tmp_path / "odd.h5", "w") as file:
        file.update({"a": FLATS, "b": COUNTS, "c": DARKS, "m": ANGLES, "n": ANGLES / 2})
    widget.open_button.picker = None
    assert viewer.open(tmp_path / "odd.h5", plugin=PLUGIN) == []
    until(lambda: widget.open_button.picker)
    for name, array in (("data", "/b"), ("flats", "/a"), ("darks", "/c"), ("angle_array", "/m")):
        widget.open_button.picker.fields[name].value = array
    widget.open_button.picker.accept()
    assert error(settled().data) < 0.15


def test_the_open_menu_takes_a_plain_stack_and_its_flats(viewer, widget, settled, monkeypatch, tmp_path):
    stack, flats = tmp_path / "stack.tif", write_folder(tmp_path / "more", FLATS)
    tifffile.imwrite(stack, COUNTS)
    assert get_reader(str(stack)) is None
    monkeypatch.setattr(QFileDialog, "getOpenFileNames", lambda *_, **__: ([str(stack)], ""))
    monkeypatch.setattr(QFileDialog, "getExistingDirectory", lambda *_: str(flats))
    actions = {action.text(): action for action in widget.open_button.menu().actions()}
    actions["Scan file or frames…"].trigger()
    settled()
    widget.fields.angles.value = "0:177"
    widget.fields.center.value = 26
    without_flats = error(settled().data)
    actions["Flats from a folder…"].trigger()
    assert error(settled().data) < 0.15 < without_flats
    assert [layer.name for layer in viewer.layers if scan_source_of(layer)] == ["stack"]


def test_deleting_the_scan_takes_its_preview_along(viewer, widget, settled, until, scan_file):
    (layer,) = viewer.open(scan_file, plugin=PLUGIN)
    settled()
    widget.fields.rings.value = 5
    viewer.layers.remove(layer)
    until(lambda: not viewer.layers)
    assert settled() is None


@pytest.mark.parametrize(("key", "center"), [("raw_scan", 68.25), ("cone_scan", 39.5)])
def test_samples(viewer, widget, settled, key, center):
    viewer.open_sample(PLUGIN, key)
    preview = settled()
    assert float(widget.fields.center.text.placeholderText().split()[1]) == pytest.approx(center, abs=0.2)
    assert str(preview.units[0]) == "millimeter"
    row, column = (round(length / preview.scale[0] + preview.data.shape[-1] / 2) for length in (-2.8, 0))
    assert preview.data[0, row - 3 : row + 3, column - 3 : column + 3].mean() == pytest.approx(0.07, abs=0.01)


def test_a_drop_on_plain_napari_brings_up_the_dock(bare_viewer, until, finish, scan_file):
    bare_viewer.open(scan_file, plugin=PLUGIN)
    until(lambda: len(bare_viewer.layers) == 2)
    find_widget(bare_viewer, "Prepare").run_button.click()
    assert error(finish(find_widget(bare_viewer, "Reconstruct").run).layer.data[1]) < 0.1
