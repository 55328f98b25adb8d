"""Denoising and deblurring from end to end, against scikit-image."""

import numpy as np
import pytest
from skimage.metrics import peak_signal_noise_ratio
from skimage.restoration import denoise_tv_chambolle, richardson_lucy

import napari_tvrecon as tv
from napari_tvrecon.inverse.solvers import SOLVERS
from napari_tvrecon.job.recipes import ImageRecipe, image_measurement
from napari_tvrecon.job.settings import SolveSettings
from napari_tvrecon.scan.simulate.blur import simulate_blur


@pytest.mark.parametrize("shape", [(24, 27), (10, 11, 12)])
def test_denoising_agrees_with_scikit_image(shape):
    noisy = tv.shepp_logan(shape) + 0.1 * np.random.default_rng(0).standard_normal(shape)
    theirs = denoise_tv_chambolle(noisy, 0.05, eps=0, max_num_iter=8000)
    ours = tv.solve(tv.Problem(tv.Identity(shape), noisy, alpha=0.05, tau=0), tol=1e-7).volume
    assert np.abs(ours - theirs).max() < 1e-3
    assert np.linalg.norm(ours - theirs) < 1e-3 * np.linalg.norm(theirs)


def test_deblurring_beats_the_best_of_richardson_lucy():
    truth = np.pad(tv.shepp_logan((80, 80)), 8)  # dark margins, so that the two boundary rules agree
    blur = tv.Blur.gaussian(1.2, truth.shape)
    measurement = simulate_blur(truth, blur, level=0.05)
    ours = tv.solve(SolveSettings(alpha=2e-4).problem(measurement)).volume
    theirs = [
        peak_signal_noise_ratio(
            truth, richardson_lucy(measurement.data.clip(0), blur.psf, count), data_range=1
        )
        for count in (120, 180, 230, 290, 380)
    ]
    assert 0 < np.argmax(theirs) < len(theirs) - 1  # its error falls and then rises, so the best lies within
    assert peak_signal_noise_ratio(truth, ours, data_range=1) > max(theirs) + 1


def test_the_measured_bead_gets_sharper(shared):
    def light_within_the_bead(volume):
        distance = np.linalg.norm(np.indices(volume.shape).T - (27, 32, 32), axis=-1).T
        return volume[distance <= 10].sum() / volume.sum()

    def steepest_edge(volume):
        return np.abs(np.diff(volume, axis=2)).max()

    measurement = ImageRecipe(
        str(shared("scans/bead/data.tif")), psf=str(shared("scans/bead/kernel.tif"))
    ).load()
    sharp = tv.solve(SolveSettings().problem(measurement), max_iter=10).volume
    assert light_within_the_bead(sharp) > 2 * light_within_the_bead(measurement.data)
    assert steepest_edge(sharp) > 2 * steepest_edge(measurement.data)
    assert abs(sharp.sum() / measurement.data.sum() - 1) < 0.15


def test_every_solver_deblurs_to_the_same_image():
    truth = tv.shepp_logan((16, 18))
    measurement = simulate_blur(truth, tv.Blur([[1, 9, 2], [0, 1, 0]], truth.shape))
    problem = SolveSettings(alpha=0.01, tau=0.05).problem(measurement)
    volumes = [tv.solve(problem, solver, tol=1e-6).volume for solver in SOLVERS]
    assert np.ptp(volumes, axis=0).max() < 1e-4


def test_holes_are_filled_from_their_surroundings():
    image = np.full((9, 9), 5.0)
    image[3:5, 4] = np.nan, np.inf
    measurement = image_measurement(tv.Identity(image.shape), image, None)
    assert np.abs(tv.solve(SolveSettings(alpha=1).problem(measurement), tol=1e-6).volume - 5).max() < 1e-3
