"""Ordinary image layers in the Reconstruct dock."""

from dataclasses import replace

import dask.array as da
import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy import io, ndimage, sparse

import napari_tvrecon as tv

TRUTH = tv.shepp_logan((32, 32)).astype(np.float32)
SERIES = np.random.default_rng(0).integers(0, 255, (2, 3, 4, 10, 12, 3), np.uint8)


def error_of(image):
    return np.linalg.norm(image - TRUTH) / np.linalg.norm(TRUTH)


@pytest.fixture
def solve(panel, finish):
    def solve(**changes):
        panel.fields.value = replace(panel.fields.value, **changes)
        panel.run_button.click()
        assert finish(panel.run).error is None
        return panel.run.layer

    return solve


def test_an_image_is_denoised_in_place_with_its_scale(viewer, panel, solve):
    noisy = np.random.default_rng(0).standard_normal((6, 10, 12))
    viewer.add_image(noisy, scale=(3, 1, 1), translate=(5, 6, 7), units="um")
    assert panel.run_button.text() == "Denoise"
    result = solve(alpha=0.3)
    problem = tv.Problem(tv.Identity(noisy.shape, voxel_size=(3, 1, 1)), noisy, alpha=0.3)
    assert_array_equal(result.data, tv.solve(problem).volume)
    assert (list(result.scale), list(result.translate)) == ([3, 1, 1], [5, 6, 7])
    assert str(result.units[0]) == "micrometer"


def test_a_psf_layer_and_a_gaussian_deblur_alike(viewer, panel, solve, add_scan):
    add_scan()  # as the demo is, when the window opens
    point = np.zeros((16, 15))
    point[5, 9] = 500
    psf = viewer.add_image(10 + ndimage.gaussian_filter(point, 0.8), name="bead")
    image = viewer.add_image(ndimage.gaussian_filter(TRUTH, 0.8), name="blurred")
    model = panel.images.fields
    model.kind.value = "psf"
    assert (model.psf.value, panel.run_button.text(), panel.fields.value.lower) == (psf, "Deblur", 0)
    assert error_of(solve(alpha=1e-4).data) < 0.1 * error_of(image.data)

    run = panel.run
    panel.data.value = psf  # each image has a model of its own
    assert model.kind.value == "noise"
    panel.data.value = image
    assert (model.kind.value, panel.run) == ("psf", run)

    model.kind.value = "gaussian"
    model.sigma.setText("0,8")
    assert error_of(solve().data) < 0.1 * error_of(image.data)


@pytest.mark.parametrize("lazy", [False, True])
def test_one_frame_and_channel_of_a_colour_series(viewer, panel, solve, lazy):
    pyramid = [da.from_array(SERIES), da.from_array(SERIES[..., ::2, ::2, :])]
    viewer.add_image(pyramid if lazy else SERIES, rgb=True, multiscale=lazy)
    panel.images.fields.frame.value, panel.images.fields.channel.value = 5, 1
    assert np.abs(solve(alpha=1e-6).data - SERIES[1, 2, ..., 1]).max() < 0.01


def test_what_is_missing_or_too_large_is_explained(viewer, panel, finish, messages):
    viewer.add_image(TRUTH)
    for kind, words in (("psf", "holds the PSF"), ("matrix", "Open the file")):
        panel.images.fields.kind.value = kind
        assert words in panel.status.text() and not panel.run_button.isEnabled()
    levels = [da.zeros((side, side), chunks=2**17, dtype="f4") for side in (2**20, 64)]
    viewer.add_image(levels, multiscale=True, contrast_limits=(0, 1), visible=False)
    panel.run_button.click()
    finish(panel.run)
    assert "TiB" in panel.status.text() and "Crop" in messages[-1]


def test_a_matlab_matrix_with_its_data(panel, solve, until, tmp_path):
    matrix = sparse.random_array((700, 1024), density=0.02, rng=np.random.default_rng(0))
    io.savemat(tmp_path / "p.mat", {"A": matrix, "b": matrix @ TRUTH.ravel("F")})
    panel.images.open_matrix(tmp_path / "p.mat", tmp_path / "p.mat")
    until(lambda: panel.source is not None)
    assert error_of(solve(alpha=1e-3).data) < 0.02


def test_a_simulated_blur_is_undone_and_live_steers_it(viewer, dock, panel, solve, until):
    viewer.add_image(TRUTH, name="head")
    blur = dock("Blur")
    blur.blur_button.click()
    until(lambda: panel.data.value.name == "head, blurred")
    assert error_of(solve(alpha=1e-4).data) < 0.7 * error_of(panel.data.value.data)
    before = panel.run.loop.record.errors[-1]
    panel.live.switch.value, panel.fields.alpha.value = True, 0.1
    until(lambda: panel.run.frame.leg.settings.alpha == 0.1 and not panel.run.active)
    assert panel.run.loop.record.errors[-1] > 1.5 * before


@pytest.mark.parametrize("kind", ["noise", "gaussian"])
def test_alpha_can_be_suggested_for_an_image(viewer, panel, solve, until, kind):
    image = tv.add_noise(ndimage.gaussian_filter(TRUTH, 1.0 * (kind == "gaussian")), 0.1, seed=0)
    viewer.add_image(image)
    panel.images.fields.kind.value = kind
    panel.suggest.job.button.click()
    until(lambda: panel.fields.alpha.value)
    assert error_of(solve().data) < error_of(image)


@pytest.mark.parametrize("kind", ["gaussian", "matrix"])
def test_a_sweep_and_a_race_take_any_model(viewer, dock, panel, until, messages, tmp_path, kind):
    sparse.save_npz(tmp_path / "A.npz", sparse.eye_array(256, format="csr"))
    viewer.add_image(tv.add_noise(TRUTH[::2, ::2], 0.1, seed=0))
    panel.images.fields.kind.value = kind
    panel.images.fields.set_matrix(tmp_path / "A.npz")
    panel.fields.max_iter.value = 10
    sweep, compare = dock("Sweep"), dock("Compare")
    sweep.job.button.click()
    until(lambda: not panel.session.tasks.busy)
    compare.race.button.click()
    until(lambda: not compare.race.busy)
    dock("Convergence")
    assert not messages
    assert len(sweep.points) == sweep.count.value
    assert len({run.frame.leg.settings.solver for run in panel.session.runs}) > 1
