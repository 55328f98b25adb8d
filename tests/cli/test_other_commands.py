import shlex
from pathlib import Path

import numpy as np
import pytest
import tifffile
from numpy.testing import assert_allclose
from scipy import io, ndimage, sparse

import napari_tvrecon as tv
from napari_tvrecon.cli import main

TRUTH = tv.shepp_logan((32, 32)).astype(np.float32)


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run(line):
    assert main(shlex.split(line)) == 0


def error_of(volume):
    return np.linalg.norm(np.squeeze(volume) - TRUTH) / np.linalg.norm(TRUTH)


def test_denoise_keeps_negative_values_and_the_voxel_size():
    noisy = tv.add_noise(TRUTH, 0.2, seed=0)
    tv.save_volume("in.tif", noisy - 1000, voxel_size=0.5, unit="mm")
    run("denoise in.tif --alpha 0.02 -o out.tif")
    with tifffile.TiffFile("out.tif") as file:
        assert error_of(file.asarray() + 1000) < 0.8 * error_of(noisy)
        assert (file.pages.first.resolution, file.imagej_metadata["unit"]) == ((2, 2), "mm")


@pytest.mark.parametrize("blur", ["--sigma 0.8", "--psf psf.npy", "--sigma 0.4 --voxel-size 0.5"])
def test_deblur_undoes_simulate(blur):
    point = np.zeros((16, 15))
    point[6, 9] = 500
    np.save("psf.npy", 10 + ndimage.gaussian_filter(point, 0.8))
    run(f"simulate --size 32,32 {blur} --noise none -o blurred.npy")
    assert_allclose(np.load("blurred.npy"), ndimage.gaussian_filter(TRUTH, 0.8), atol=1e-3)
    run(f"deblur blurred.npy {blur} --alpha 1e-4 -o sharp.npy")
    assert error_of(np.load("sharp.npy")) < 0.1 * error_of(np.load("blurred.npy"))


@pytest.mark.parametrize("beam", ["parallel", "cone"])
def test_a_simulated_scan_reconstructs_from_a_run_file_and_by_the_printed_options(capsys, beam):
    scan = f"simulate --size 32,32 --beam {beam} --views 40 --noise none"
    run(f"{scan} -o scan.tvrun")
    run("reconstruct scan.tvrun --alpha 0.01 -o a.npy")
    assert error_of(np.load("a.npy")) < 0.05
    run(f"{scan} -o scan.tif")
    printed = capsys.readouterr().err.split("Reconstruct it with:")[1]
    run(f"reconstruct scan.tif {printed} --alpha 0.01 -o b.npy")
    volume = np.load("b.npy")[0]
    margin = (len(volume) - 32) // 2
    assert error_of(volume[margin:-margin, margin:-margin]) < 0.05


def test_a_matlab_problem_in_one_file():
    matrix = sparse.random_array((700, 1024), density=0.02, rng=np.random.default_rng(0))
    io.savemat("problem.mat", {"A": matrix, "b": matrix @ TRUTH.ravel("F"), "x": TRUTH.ravel("F")})
    run("reconstruct problem.mat --matrix problem.mat --alpha 1e-3 -o out.npy")
    assert error_of(np.load("out.npy")) < 0.02


@pytest.mark.parametrize(
    "line, words",
    [
        ("denoise in.npy -o in.npy --overwrite", "is an input"),
        ("deblur in.npy --psf psf.npy -o psf.npy --overwrite", "is an input"),
        ("resume run.tvrun -o run.tvrun --overwrite", "is an input"),
        ("resume run.tvrun -o in.npy --overwrite", "is an input"),
        ("denoise in.npy -o psf.npy", "exists"),
        ("denoise in.npy -o nowhere/out.tif", "does not exist"),
        ("denoise in.npy -o out.jpg", ".mrc"),
        ("denoise gone.tif -o out.tif", "does not exist"),
        ("denoise in.npy --voxel-size 1,1,1 -o out.tif", "one number or 2"),
        ("deblur in.npy -o out.tif", "--sigma --psf is required"),
        ("deblur in.npy --sigma -1 -o out.tif", "negative"),
        ("reconstruct run.tvrun --every 2 -o out.tif", "--every cannot be used"),
        ("reconstruct run.tvrun --fbp -o out.tif", "needs a scan"),
        ("reconstruct in.npy --fbp --alpha 2 -o out.tif", "--alpha cannot be used with --fbp"),
        ("reconstruct in.npy --fbp --alpha auto -o out.zarr", "--alpha cannot be used with --fbp"),
        ("resume in.npy", "no run file"),
        ("simulate --size 8 --photons 100 -o out.tif", "without --noise poisson"),
        ("simulate --size 8 --noise none --level 0.1 -o out.tif", "without --noise gaussian"),
        ("simulate --size 8 --source-origin 50 -o out.tif", "without --beam cone"),
        ("simulate T2 --arc 90 -o out.tif", "--arc cannot be used"),
        ("simulate --size 8 --center-offset inf -o out.tif", "finite"),
        ("simulate --size 8 --seed -1 -o out.tif", "seed must be"),
        ("simulate teapot -o out.tif", "shepp-logan"),
        ("simulate --size 100000 -o out.tif", "memory"),
        ("simulate --size 8 --sigma 1 --views 3 -o out.tif", "instead of scanning"),
    ],
)
def test_mistakes_get_one_line_and_change_nothing(capsys, line, words):
    np.save("in.npy", TRUTH)
    np.save("psf.npy", np.ones((3, 3)))
    run("denoise in.npy -o run.tvrun --max-iter 1 -q")
    before = {path: path.read_bytes() for path in Path().iterdir()}
    assert main(line.split()) != 0
    (message,) = capsys.readouterr().err.splitlines()
    assert words in message
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


def test_a_tilde_means_the_home_folder(tmp_path, monkeypatch, capsys):
    home = tmp_path / "home"
    home.mkdir()
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(home))
    assert main(["simulate", "--size=8,8", "--output=~/a.npy"]) == 0
    assert main(["simulate", "~/a.npy", "--overwrite", "-o", str(home / "a.npy")]) == 1
    assert "is an input" in capsys.readouterr().err
    assert main(["denoise", "~/a.npy", "-o", "~draft.tif"]) == 0
    assert main(["denoise", "~draft.tif", "-o", "clean.tif"]) == 0


def test_a_result_that_its_format_cannot_hold_is_kept(capsys):
    np.save("in.npy", TRUTH)
    assert main(["denoise", "in.npy", "--voxel-size=1e-10", "--unit=m", "-o", "out.tif"]) == 1
    assert "Use another unit" in capsys.readouterr().err
    assert tv.load_run("out.tif.checkpoint.tvrun").volume.shape == TRUTH.shape
