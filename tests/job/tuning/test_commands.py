import csv
import re
import runpy
import subprocess
import sys

import numpy as np
import pytest
import tifffile
import zarr
from skimage.io import imread

import napari_tvrecon as tv
from napari_tvrecon.cli import main


def rows_of(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


@pytest.mark.parametrize("output", ["out.npy", "out.zarr"])
def test_alpha_auto_solves_with_the_alpha_that_the_function_suggests(tmp_path, capsys, output):
    truth = tv.shepp_logan((12, 24, 24)).astype("f4")
    noisy, path = tv.add_noise(truth, 0.2, seed=0), tmp_path / output
    np.save(tmp_path / "in.npy", noisy)
    assert main(["denoise", str(tmp_path / "in.npy"), "--alpha", "auto", "-o", str(path)]) == 0
    alpha = tv.suggest_alpha(tv.Problem(tv.Identity(noisy.shape), noisy, alpha=None))
    assert float(re.search(r"Solving with alpha (\S+)", capsys.readouterr().err)[1]) == alpha
    volume = np.load(path) if path.is_file() else zarr.open(path / "0")[:]
    assert np.linalg.norm(volume - truth) < 0.7 * np.linalg.norm(noisy - truth)


def test_any_other_word_for_alpha_is_refused(capsys):
    assert main(["denoise", "in.npy", "--alpha", "best", "-o", "out.npy"]) == 2
    assert "'best' is neither a number nor 'auto'" in capsys.readouterr().err


def test_the_tooth_from_23_views(shared, tmp_path):
    options = ["--every", "8", "--rows", "0:1", "--center", "295.5"]
    assert main(["reconstruct", str(shared("scans/tooth.h5")), *options, "-o", str(tmp_path / "t.tif")]) == 0
    tooth_error = runpy.run_path(str(shared("scans/tooth_error.py")))["tooth_error"]
    assert tooth_error(tifffile.imread(tmp_path / "t.tif").reshape(640, 640)) <= 0.11


def test_the_papers_table_and_figures_need_no_display(tmp_path, capsys):
    command = ["paper", "--figures", "1", "3", "--max-iter", "12", "-o", str(tmp_path / "new")]
    subprocess.run([sys.executable, "-m", "napari_tvrecon.cli", *command], check=True, timeout=200)
    table = rows_of(tmp_path / "new/table-1.csv")
    assert [(row["rows"], row["columns"], row["largest_eigenvalue"]) for row in table] == [
        ("99361", "79507", "1521.6"),
        ("33937", "79507", "544.3"),
    ]
    assert len(rows_of(tmp_path / "new/histories.csv")) == 2 * 12  # the two figures share a run
    for number in (1, 3):
        assert len(np.unique(imread(tmp_path / f"new/figure-{number}.png"))) > 50
    assert main(command) == 1
    assert "table-1.csv exists" in capsys.readouterr().err
