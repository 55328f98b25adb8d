"""The pages for many scans and for a time series."""

import numpy as np
import tifffile
from qtpy.QtWidgets import QFileDialog

import napari_tvrecon as tv
from napari_tvrecon.scan.io import Source
from tests.job.test_series import RADII, radii_in, views
from tests.scans import projections, raw_scan, write_folder

ANGLES = np.arange(0, 180, 6.0)


def test_the_settings_of_one_scan_serve_a_folder_of_them(bench, turn_to, idle, tmp_path, monkeypatch):
    for name, center in {"a": 22, "b": 25, "c": 24}.items():
        write_folder(
            tmp_path / "day" / name, *raw_scan(projections(ANGLES, center=center, scale=0.8)), ANGLES
        )
    (tmp_path / "day/b/p3.tif").write_bytes(b"II*\0")
    bench.opening.open(Source(str(tmp_path / "day/a")))
    idle()
    bench.preparing.settings.set(center=22.0, rows=(1, 4))
    bench.solving.settings.set(alpha=0.01)
    bench.saving.values.set(dtype="uint16")
    monkeypatch.setattr(QFileDialog, "getExistingDirectory", lambda *_: str(tmp_path / "day"))
    monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda *_: (str(tmp_path / "tuned"), ""))
    page = turn_to("Queue")
    for button in (turn_to("Save").settings_button, page.buttons[0], page.run_button):
        button.click()
        idle()
    bench.saving.values.set(dtype=None)

    cells = [[page.cells.item(row, column).text() for column in range(4)] for row in range(3)]
    assert [row[:3] for row in cells] == [["a", "good", "0.01"], ["b", "error", ""], ["c", "good", "0.01"]]
    assert abs(float(cells[2][3]) - 24) < 0.2 and "p3.tif" in page.remarks.text()
    slices = [tifffile.imread(path) for path in sorted(tmp_path.glob("day_tv/c/*.tif"))]
    assert np.shape(slices) == (3, 48, 48) and slices[0].dtype == np.uint16
    # The saved file says the same, so a script finds this done.
    (again,) = tv.reconstruct(
        tmp_path / "day/c", settings=tmp_path / "tuned.toml", output=f"{tmp_path}/day_tv/{{name}}/"
    )
    assert again.skipped
    page.cells.selectAll()
    page.buttons[2].click()
    assert not page.queue.scans and not page.run_button.isEnabled()


def test_time_points_become_one_layer_and_one_file(bench, turn_to, idle, tmp_path, monkeypatch):
    frames = np.stack([views(radius) for radius in RADII])
    tifffile.imwrite(tmp_path / "scan.tif", frames, imagej=True, metadata={"axes": "TZYX"})
    bench.opening.open(Source(str(tmp_path / "scan.tif"), time_point=1))
    idle()
    bench.preparing.settings.set(angles="0:175")
    bench.solving.settings.set(alpha=0.05)
    monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda *_: (str(tmp_path / "out"), "NumPy (*.npy)"))
    page = turn_to("Series")
    for button in (page.run_button, page.export_button):
        button.click()
        idle()
    np.testing.assert_allclose(radii_in(page.layer.data), RADII, atol=0.005)
    np.testing.assert_array_equal(np.load(tmp_path / "out.npy"), page.layer.data)
