import numpy as np
import pytest

import napari_tvrecon as tv
from napari_tvrecon.inverse.measurement import Measurement
from napari_tvrecon.job.verdict import judge
from tests.scans import disc_image, sinogram

ANGLES = np.arange(0, 180, 3.0)


def measured(data, **known):
    return Measurement(data.astype(np.float32), tv.ParallelBeam(ANGLES, 48), (48, 48), (1, 1), **known)


def solved(measurement, alpha=0.1):
    problem = tv.Problem(measurement.operator, measurement.data, alpha=alpha, bounds=(0, None))
    return judge(measurement, tv.solve(problem, max_iter=60).volume)


@pytest.mark.parametrize("noise", [0, 0.02, 1.0])
def test_the_true_object_is_a_plain_success_in_any_noise(noise):
    data = sinogram(ANGLES) + np.random.default_rng(0).normal(0, noise, (60, 48))
    verdict = judge(measured(data), disc_image(48))
    assert (verdict.failed, verdict.notes) == (False, ())
    assert verdict.unexplained < 0.05


@pytest.mark.parametrize(("kept", "failed"), [(0.7, False), (0.3, True)])
def test_the_unexplained_share_is_that_of_the_object_which_is_missing(kept, failed):
    data = sinogram(ANGLES) + np.random.default_rng(0).normal(0, 0.1, (60, 48))
    verdict = judge(measured(data), kept * disc_image(48))
    assert verdict.unexplained == pytest.approx(1 - kept, abs=0.04)
    assert verdict.failed == failed
    assert [(note.level, note.setting) for note in verdict.notes] == [("warning", "alpha")]


def test_negative_data_under_a_bound_of_zero_point_to_the_bound():
    verdict = judge(measured(-sinogram(ANGLES)), np.zeros((48, 48)))
    assert verdict.failed
    assert "empty" in verdict.notes[0]
    assert verdict.notes[0].setting == "lower"


def test_noise_alone_and_nan_fail():
    noise = measured(np.random.default_rng(0).normal(0, 1, (60, 48)))
    assert "nothing but noise" in solved(noise, alpha=30).notes[0]
    assert judge(noise, np.full((48, 48), np.nan)).failed


def test_views_that_jitter_are_told_of_align_and_steady_ones_are_not():
    centers = 23.5 + np.random.default_rng(0).normal(0, 1, 60)
    jittery = np.concatenate([sinogram([angle], 48, at) for angle, at in zip(ANGLES, centers, strict=True)])
    assert any("(`align`)" in note for note in solved(measured(jittery)).notes)
    assert solved(measured(sinogram(ANGLES))).notes == ()


def test_data_of_weight_zero_do_not_count():
    data, weights = sinogram(ANGLES), np.ones((60, 48), np.float32)
    data[::4], weights[::4] = 9, 0
    assert judge(measured(data), disc_image(48)).failed
    assert judge(measured(data, weights=weights), disc_image(48)).notes == ()


def test_images_and_matrices_are_judged_too():
    rng, image = np.random.default_rng(0), disc_image(48)
    noisy = Measurement.of(tv.Identity(image.shape), image + rng.normal(0, image.max() / 3, image.shape))
    assert judge(noisy, image).notes == ()
    matrix = tv.MatrixOperator(rng.normal(size=(100, image.size)), image.shape)
    sensed = Measurement.of(matrix, matrix.forward(image))
    assert judge(sensed, image).notes == ()
    assert judge(sensed, image / 4).unexplained == pytest.approx(0.75)
