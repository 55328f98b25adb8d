import re
import runpy
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import tifffile
from numpy.testing import assert_allclose, assert_array_equal

from napari_tvrecon.cli import main
from tests.scans import disc_image, projections, raw_scan, sinogram, write_exchange, write_folder

ROOT = Path(__file__).parents[2]
ANGLES = np.arange(100) * 1.8
COUNTS, FLATS, DARKS = raw_scan(projections(ANGLES, rows=2, center=25.5))
QUICK = ("--alpha", 0.02, "--max-iter", 60)


@pytest.fixture
def reconstruct(tmp_path):
    def run(*arguments):
        output = tmp_path / "résultat 1.tif"
        assert main(["reconstruct", *map(str, arguments), "-o", str(output), "--overwrite"]) == 0
        return tifffile.imread(output)

    return run


@pytest.fixture
def clean(tmp_path):
    return write_exchange(tmp_path / "clean.h5", COUNTS, FLATS, DARKS, ANGLES)


def error(volume, truth):
    return np.linalg.norm(volume - truth) / np.linalg.norm(truth)


def test_a_raw_scan_needs_no_options(reconstruct, clean, capsys):
    volume = reconstruct(clean)
    assert volume.shape == (2, 48, 48)
    assert error(volume[1], disc_image(192, voxel=0.25).reshape(48, 4, 48, 4).mean(axis=(1, 3))) < 0.08
    said = capsys.readouterr().err
    assert "column 25.5" in said
    assert "Converged" in said


def test_a_log_tells_of_each_phase_and_its_time_left(reconstruct, clean, capsys, monkeypatch):
    monkeypatch.setattr("napari_tvrecon.common.progress._INTERVAL", 0)
    monkeypatch.setattr("napari_tvrecon.cli.report._LOG_INTERVAL", 0)
    reconstruct(clean, *QUICK)
    said = capsys.readouterr().err
    assert re.search(r"^Reading.*, 100 %$", said, re.MULTILINE)
    assert re.search(r"^Iteration \d+, [1-9]\d? %, about \d+ s left$", said, re.MULTILINE)


def test_an_empty_volume_is_no_success(tmp_path, capsys):
    np.save(tmp_path / "negative.npy", -sinogram(ANGLES))
    command = ["reconstruct", str(tmp_path / "negative.npy"), "--angles=0:178.2", "--values=line-integrals"]
    command += ["--center=23.5", "--offset=0", "--alpha=0.02", "-q"]
    assert main([*command, "--lower=0", "-o", str(tmp_path / "empty.npy")]) == 3
    assert "Warning: The volume is empty" in capsys.readouterr().err
    assert main([*command, "-o", str(tmp_path / "signed.npy")]) == 0
    assert np.load(tmp_path / "signed.npy").min() < -0.01


def test_a_mask_is_kept_in_the_run_file_and_never_replaced(clean, tmp_path):
    mask = np.indices((48, 48))[1] < 30
    np.save(tmp_path / "mask.npy", mask)
    command = ["reconstruct", str(clean), "--support", str(tmp_path / "mask.npy"), *map(str, QUICK), "-q"]
    assert main([*command, "-o", str(tmp_path / "mask.npy"), "--overwrite"]) == 1
    assert main([*command, "--max-iter=3", "-o", str(tmp_path / "run.tvrun")]) == 0
    (tmp_path / "mask.npy").unlink()
    assert main(["resume", str(tmp_path / "run.tvrun"), "-o", str(tmp_path / "more.npy"), "-q"]) == 0
    volume = np.load(tmp_path / "more.npy")
    assert not volume[:, ~mask].any() and volume[:, :, 29].any()


def test_fbp_to_compare_with(reconstruct, clean):
    truth = disc_image(192, voxel=0.25).reshape(48, 4, 48, 4).mean(axis=(1, 3))
    assert error(reconstruct(clean, "--fbp")[1], truth) < 0.15


def test_awkward_files_give_the_volume_of_their_clean_twin(reconstruct, clean, tmp_path):
    twin = reconstruct(clean, *QUICK)
    folder = write_folder(tmp_path / "mes données", COUNTS, FLATS, DARKS, name="p{}.TIF", byteorder=">")
    table = "".join(
        f"{index};{angle!r}°\r\n".replace(".", ",") for index, angle in enumerate(ANGLES.tolist())
    )
    (tmp_path / "list.csv").write_text("Scan 7\r\nNr;Winkel\r\n" + table, "utf-16", newline="")
    assert_array_equal(reconstruct(folder, "--angles", tmp_path / "list.csv", *QUICK), twin)

    order = np.random.default_rng(0).permutation(100)
    turns = np.radians(ANGLES[order] - 720)
    shuffled = write_exchange(tmp_path / "shuffled.h5", COUNTS[order], FLATS, DARKS, turns)
    halves = write_exchange(tmp_path / "half.h5", COUNTS, FLATS, DARKS, ANGLES, dtype="f2")
    for path in (shuffled, halves):
        assert error(reconstruct(path, *QUICK), twin) < 5e-3


def test_bad_pixels_barely_change_the_volume(reconstruct, clean, tmp_path):
    counts, flats = COUNTS.astype(np.float32), FLATS.copy()
    counts[:, :, 18], flats[:, 0, 30] = np.inf, DARKS[:, 0, 30].mean()
    spoilt = write_exchange(tmp_path / "bad.h5", counts, flats, DARKS, ANGLES)
    assert error(reconstruct(spoilt, "--alpha=quick"), reconstruct(clean, "--alpha=quick")) < 0.03


def test_a_wide_object_gets_no_bright_rim(reconstruct, tmp_path):
    np.save(tmp_path / "wide.npy", sinogram(ANGLES, scale=2.2))
    truth, radius = disc_image(48, scale=2.2), np.hypot(*(np.mgrid[:48, :48] - 23.5))
    rim = (radius > 21) & (radius < 24)

    def excess(*options):
        image = reconstruct(tmp_path / "wide.npy", "--angles", "0:178.2", *options)[0]
        margin = (len(image) - 48) // 2
        return image[margin : margin + 48, margin : margin + 48][rim].mean() / truth[rim].mean() - 1

    assert abs(excess()) < 0.15
    assert excess("--pad", 0) > 0.3


def test_negative_values_need_no_equals_sign(reconstruct, clean):
    volume = reconstruct(clean, "--angles", "-360:-181.8", "--lower", "-1e-3", "--upper", "0.02", *QUICK)
    assert volume.min() >= np.float32(-1e-3)
    assert volume.max() == np.float32(0.02)


@pytest.mark.parametrize(
    ("name", "options", "voxel"),
    [
        ("raw_scan.h5", ("--rows", "34:38"), 0.1),
        ("cone_scan", ("--source-origin", 40, "--source-detector", 80), 0.15),
    ],
)
def test_samples_give_their_stated_attenuation(reconstruct, name, options, voxel):
    volume = reconstruct(ROOT / "sample_data" / name, *options, "--max-iter", 40)
    middle = volume[len(volume) // 2]
    for y, x, value in ((-2.8, 0, 0.07), (-1.6, 1.7, 0.19), (1.2, -2, 0)):
        row, column = (round(length / voxel + (len(middle) - 1) / 2) for length in (y, x))
        assert middle[row - 1 : row + 2, column - 1 : column + 2].mean() == pytest.approx(value, abs=0.008)


def test_samples_are_what_their_script_makes(tmp_path):
    script = runpy.run_path(str(ROOT / "scripts" / "make_sample_data.py"))
    script["write_cone_scan"](tmp_path)
    stored = ROOT / "sample_data" / "cone_scan"
    assert {path.name for path in tmp_path.iterdir()} == {path.name for path in stored.iterdir()}
    # Another NumPy may draw other noise.
    assert_allclose(
        *(tifffile.imread(folder / "view_007.tif").mean() for folder in (tmp_path, stored)), rtol=0.01
    )
    assert sum(path.stat().st_size for path in stored.parent.rglob("*")) < 5e6


def test_help_loads_no_numerics():
    code = "import sys, napari_tvrecon.cli as cli; cli.main(['reconstruct', '--help']); print(*sys.modules)"
    words = subprocess.run([sys.executable, "-c", code], capture_output=True, check=True).stdout.split()
    assert b"--center" in words
    assert b"numpy" not in words


def test_tooth_from_few_views(reconstruct, shared):
    volume = reconstruct(shared("scans/tooth.h5"), "--center", 295.5, "--every", 8)
    assert runpy.run_path(str(shared("scans/tooth_error.py")))["tooth_error"](volume[0]) <= 0.11
    assert volume[0].sum() == pytest.approx(289.4, rel=0.02)


def test_tiff_series_first_gives_both_counts(shared, tmp_path, capsys):
    assert main(["reconstruct", str(shared("scans/tiff-series")), "-o", str(tmp_path / "v.tif")]) == 1
    assert "111 angles in angles.txt, but 91 views" in capsys.readouterr().err
