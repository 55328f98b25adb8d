import numpy as np
import pytest
from scipy import sparse

import napari_tvrecon as tv
from napari_tvrecon.common.progress import finish
from napari_tvrecon.job.tuning.holdout import Holdout
from napari_tvrecon.job.tuning.prediction import best_prediction
from napari_tvrecon.scan.simulate import PHANTOMS, ScanSettings, simulate_scan

TRUTH = PHANTOMS["grains"].make((40, 40)).astype(np.float32)
SCAN = simulate_scan(TRUTH, ScanSettings(views=16, level=0.02))


def pose(operator=SCAN.operator, data=SCAN.data, **options):
    return tv.Problem(operator, data, **{"alpha": None, "bounds": (0, None)} | options)


def tight(problem, alpha, x0=None):
    tol = 0.005 * alpha * np.sqrt(np.prod(problem.volume_shape))
    return tv.solve(problem.replace(alpha=alpha), tol=tol, x0=x0).volume


def excess(problem, truth):
    """The error at the suggested α, over the least on a sweep of three halvings to either side."""
    errors, volume = [], None
    for alpha in tv.suggest_alpha(problem) * 2 ** np.linspace(3, -3, 13):
        volume = tight(problem, alpha, volume)
        errors.append(np.linalg.norm(volume - truth))
    return errors[6] / min(errors)


@pytest.mark.parametrize(
    ("phantom", "shape", "views", "level"),
    [
        ("shepp-logan", (20, 20, 20), 13, 0.02),
        ("grains", (16, 16, 16), 37, 0.005),
        ("blobs", (16, 16, 16), 13, 0.05),
        ("shepp-logan", (48, 48), 37, 0.05),
        ("blobs", (48, 48), 13, 0.02),
    ],
)
def test_the_error_is_near_the_least_for_a_scan(phantom, shape, views, level):
    scan = simulate_scan(PHANTOMS[phantom].make(shape).astype("f4"), ScanSettings(views=views, level=level))
    assert excess(pose(scan.operator, scan.data), scan.truth) <= 1.15


@pytest.mark.parametrize(
    "make",
    [
        lambda: tv.Identity(TRUTH.shape),
        lambda: tv.Blur.gaussian(1.2, TRUTH.shape),
        lambda: tv.MatrixOperator(
            sparse.random_array((900, 1600), density=0.01, rng=0, data_sampler=lambda size: np.ones(size)),
            TRUTH.shape,
        ),
    ],
    ids=["denoise", "deblur", "matrix"],
)
def test_the_error_is_near_the_least_without_views(make):
    operator = make()
    assert excess(pose(operator, tv.add_noise(operator.forward(TRUTH), 0.05, seed=0)), TRUTH) <= 1.15


def test_the_discrepancy_principle_leaves_a_residual_of_the_noise_level():
    volume = tight(pose(), tv.suggest_alpha(pose(), noise_sigma=SCAN.noise_sigma))
    residual = SCAN.operator.forward(volume) - SCAN.data
    assert np.sqrt(np.mean(residual**2)) == pytest.approx(SCAN.noise_sigma, rel=0.01)


def test_alpha_follows_the_scale_of_data_and_weights_but_not_the_problems_own():
    alpha = tv.suggest_alpha(pose())
    assert tv.suggest_alpha(pose(data=1000 * SCAN.data, alpha=1e-9)) == pytest.approx(1000 * alpha, rel=0.05)
    assert tv.suggest_alpha(pose(weights=np.full(SCAN.data.shape, 9))) == pytest.approx(9 * alpha, rel=0.05)


def test_whole_inner_views_are_held_back_and_data_without_weight_is_never_scored():
    data, weights = SCAN.data.copy(), np.ones(SCAN.data.shape)
    data[:, 20], weights[:, 20] = np.nan, 0
    holdout = Holdout(pose(data=data, weights=weights))
    kept = holdout.training.term.unweighted()[1]
    assert np.flatnonzero(~kept.any(axis=1)).tolist() == [4, 12]
    assert not kept[:, 20].any()
    assert holdout.miss(np.zeros_like(TRUTH)) == pytest.approx(1)
    assert holdout.miss(TRUTH) == pytest.approx(0.02, rel=0.3)


def test_a_clean_image_gets_a_caveat():
    suggestion = finish(best_prediction(pose(tv.Identity(TRUTH.shape), TRUTH)))
    assert "free of noise" in suggestion.caveat
    assert 0 < suggestion.alpha < 1e-5


@pytest.mark.parametrize(
    ("problem", "sigma", "words"),
    [
        (pose, 0, "must be positive"),
        (pose, 1e6, "No α leaves a residual"),
        (lambda: pose(data=np.zeros_like(SCAN.data)), None, "zero everywhere"),
        (lambda: pose(tv.Identity((3, 3)), np.eye(3)), None, "at least 20 values"),
    ],
)
def test_hopeless_requests_say_why(problem, sigma, words):
    with pytest.raises(ValueError, match=words):
        tv.suggest_alpha(problem(), noise_sigma=sigma)
