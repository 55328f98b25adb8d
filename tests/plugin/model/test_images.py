"""Ordinary image layers as data."""

import dask.array as da
import mrcfile
import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy import io, ndimage, sparse

import napari_tvrecon as tv
from napari_tvrecon.plugin.model.tuning.race import Race
from napari_tvrecon.plugin.model.tuning.sweep import Sweeping
from napari_tvrecon.scan.io import Source

TRUTH = tv.shepp_logan((32, 32)).astype(np.float32)
SERIES = np.random.default_rng(0).integers(0, 255, (2, 3, 4, 10, 12, 3), np.uint8)


def error_of(image):
    return np.linalg.norm(image - TRUTH) / np.linalg.norm(TRUTH)


def test_an_image_is_denoised_in_place_with_its_scale(bench, viewer, solve):
    noisy = np.random.default_rng(0).standard_normal((6, 10, 12))
    viewer.add_image(noisy, scale=(3, 1, 1), translate=(5, 6, 7), units="um")
    assert bench.data.verb == "Denoise"
    result = solve(alpha=0.3).layer
    problem = tv.Problem(tv.Identity(noisy.shape, voxel_size=(3, 1, 1)), noisy, alpha=0.3)
    assert_array_equal(result.data, tv.solve(problem).volume)
    assert (list(result.scale), list(result.translate)) == ([3, 1, 1], [5, 6, 7])
    assert str(result.units[0]) == "micrometer"


def test_a_psf_layer_and_a_gaussian_deblur_alike(bench, viewer, solving, solve, add_scan):
    add_scan()
    point = np.zeros((16, 15))
    point[5, 9] = 500
    psf = viewer.add_image(10 + ndimage.gaussian_filter(point, 0.8), name="bead")
    image = viewer.add_image(ndimage.gaussian_filter(TRUTH, 0.8), name="blurred")
    model = bench.data.model
    model.set(kind="psf", psf=psf)
    assert (bench.data.verb, solving.settings["lower"]) == ("Deblur", 0)
    assert error_of(solve(alpha=1e-4).layer.data) < 0.1 * error_of(image.data)

    run = solving.run
    bench.data.choose(psf)  # each image has a model of its own
    assert model["kind"] == "noise"
    bench.data.choose(image)
    assert (model["kind"], solving.run) == ("psf", run)

    model.set(kind="gaussian", sigma=(0.8,))
    assert error_of(solve().layer.data) < 0.1 * error_of(image.data)


@pytest.mark.parametrize("lazy", [False, True])
def test_one_frame_and_channel_of_a_colour_series(bench, viewer, solve, lazy):
    pyramid = [da.from_array(SERIES), da.from_array(SERIES[..., ::2, ::2, :])]
    viewer.add_image(pyramid if lazy else SERIES, rgb=True, multiscale=lazy)
    bench.data.model.set(frame=5, channel=1)
    assert np.abs(solve(alpha=1e-6).layer.data - SERIES[1, 2, ..., 1]).max() < 0.01


def test_what_is_missing_or_too_large_is_explained(bench, viewer, solving, finish, messages):
    viewer.add_image(TRUTH)
    for kind, words in (("psf", "holds the PSF"), ("matrix", "Open the file")):
        bench.data.model.set(kind=kind)
        assert words in solving.status and bench.data.source is None
    levels = [da.zeros((side, side), chunks=2**17, dtype="f4") for side in (2**20, 64)]
    viewer.add_image(levels, multiscale=True, contrast_limits=(0, 1), visible=False)
    solving.start()
    finish(solving.run)
    assert "TiB" in solving.status and "Crop" in messages[-1]


def test_a_matlab_matrix_with_its_data(bench, solve, until, tmp_path):
    matrix = sparse.random_array((700, 1024), density=0.02, rng=np.random.default_rng(0))
    io.savemat(tmp_path / "p.mat", {"A": matrix, "b": matrix @ TRUTH.ravel("F")})
    bench.opening.open(Source(str(tmp_path / "p.mat")))
    until(lambda: bench.data.source is not None)
    assert error_of(solve(alpha=1e-3).layer.data) < 0.02


@pytest.mark.parametrize(
    ("placed", "sides", "origin", "unit"),
    [
        ({"scale": (0.5, 100, 100), "units": ("um", "nm", "nm")}, (500, 100, 100), (0, 0, 0), "nm"),
        (
            {"scale": (2, 1, 1), "affine": np.diag([3.0, 2, 2, 1]), "translate": (1, 0, 5)},
            (6, 2, 2),
            (3, 0, 10),
            None,
        ),
        ({"scale": (1, 2, 3), "rotate": 30, "units": "mm"}, (1, 2, 3), (0, 0, 0), "mm"),
        ({"scale": (1, 50, 50), "units": ("nm", "pm", "pm")}, (10, 0.5, 0.5), (0, 0, 0), "Å"),
    ],
)
def test_each_axis_has_its_unit_and_the_affine_counts(
    viewer, bench, solve, idle, tmp_path, placed, sides, origin, unit
):
    viewer.add_image(np.random.default_rng(0).random((4, 6, 8)), **placed)
    run = solve(alpha=0.1, max_iter=1)
    assert (run.measurement.voxel_size, run.measurement.unit) == (sides, unit)
    assert (tuple(run.layer.scale), tuple(run.layer.translate)) == (sides, origin)
    if unit == "nm":
        bench.saving.save(tmp_path / "v.mrc")
        idle()
        with mrcfile.open(tmp_path / "v.mrc") as mrc:
            assert mrc.voxel_size.item() == (1000, 1000, 5000)


@pytest.mark.parametrize("kind", ["noise", "gaussian"])
def test_alpha_can_be_suggested_for_an_image(bench, viewer, solving, solve, until, kind):
    image = tv.add_noise(ndimage.gaussian_filter(TRUTH, 1.0 * (kind == "gaussian")), 0.1, seed=0)
    viewer.add_image(image)
    bench.data.model.set(kind=kind)
    bench.suggesting.start()
    until(lambda: solving.settings["alpha"])
    assert error_of(solve().layer.data) < error_of(image)


@pytest.mark.parametrize("kind", ["gaussian", "matrix"])
def test_a_sweep_and_a_race_take_any_model(bench, idle, viewer, solving, until, messages, tmp_path, kind):
    sparse.save_npz(tmp_path / "A.npz", sparse.eye_array(256, format="csr"))
    viewer.add_image(tv.add_noise(TRUTH[::2, ::2], 0.1, seed=0))
    bench.data.model.set(kind=kind)
    bench.data.model.set(matrix=str(tmp_path / "A.npz"))
    solving.settings.set(alpha=0.1, max_iter=10)
    sweep, race = (model(solving) for model in (Sweeping, Race))
    sweep.start()
    idle()
    race.start()
    until(lambda: not race.busy)
    assert not messages
    assert len(sweep.points) == sweep.range["count"]
    assert len({run.frame.leg.settings.solver for run in bench.session.runs}) > 1
