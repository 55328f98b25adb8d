import tracemalloc

import numpy as np
import pytest
import scipy.sparse

import napari_tvrecon as tv
from napari_tvrecon.compute import thread_limit
from tests.inverse.solvers.listings import Dense

TRUTH = tv.shepp_logan((32, 32))
PROJECTOR = tv.Projector(tv.ParallelBeam(np.arange(0, 180, 12), 46), TRUTH.shape)
SOLVERS = ["auto", "upn", "upn0", "gpbb", "gp", "nesterov"]


@pytest.fixture(scope="module")
def data():
    return tv.add_noise(PROJECTOR.forward(TRUTH), 0.01, seed=0)


def error(volume):
    return np.linalg.norm(volume - TRUTH) / np.linalg.norm(TRUTH)


def test_the_defaults_beat_fbp_by_far(data):
    result = tv.solve(tv.Problem(PROJECTOR, data, alpha=None, bounds=(0, None)))
    assert result.converged
    assert error(result.volume) < error(tv.fbp(PROJECTOR, data)) / 2


@pytest.mark.parametrize("solver", ["auto", "upn"])
@pytest.mark.parametrize("alpha", [None, 0.1])
@pytest.mark.parametrize("scale", [2**10, 2**-30])  # exact, since UPN magnifies any rounding
def test_derived_values_follow_the_scale_of_the_data(data, solver, alpha, scale):
    plain = tv.solve(tv.Problem(PROJECTOR, data, alpha=alpha), solver)
    scaled = tv.solve(tv.Problem(PROJECTOR, scale * data, alpha=alpha and scale * alpha), solver)
    assert scaled.iterations == plain.iterations
    np.testing.assert_allclose(scaled.volume / scale, plain.volume, atol=1e-6)


@pytest.mark.parametrize("solver", ["auto", "upn"])
@pytest.mark.parametrize("scale", [1e-12, 1e12])
def test_float32_copes_with_extreme_units(data, solver, scale):
    result = tv.solve(tv.Problem(PROJECTOR, (scale * data).astype(np.float32), alpha=scale * 0.1), solver)
    assert result.converged
    np.testing.assert_allclose(
        result.volume / scale, tv.solve(tv.Problem(PROJECTOR, data, alpha=0.1), solver).volume, atol=0.01
    )


@pytest.mark.parametrize(
    ("given", "used"), [("f8", "f8"), (">f8", "f8"), ("f4", "f4"), ("f2", "f4"), ("i8", "f4")]
)
def test_work_is_done_in_the_precision_of_the_data(data, given, used):
    assert tv.solve(tv.Problem(PROJECTOR, data.astype(given), alpha=0.1), max_iter=2).volume.dtype == used


@pytest.mark.parametrize("solver", SOLVERS)
def test_float32_survives_running_on_past_its_precision(data, solver):
    options = {"alpha": 0.05, "tau": 0.1, "bounds": (0, 1)}
    best = tv.solve(tv.Problem(PROJECTOR, data, **options), tol=1e-8)
    problem = tv.Problem(PROJECTOR, data.astype(np.float32), **options)
    result = tv.solve(problem, solver, tol=0, max_iter=300, x0=best.volume)
    assert result.objective == pytest.approx(best.objective, rel=1e-5)
    assert solver == "gpbb" or result.history.lipschitz.max() <= 1.3 * problem.lipschitz


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("options", [{"alpha": None}, {"alpha": 0}, {"alpha": 1, "bounds": (0, 0)}])
def test_empty_data_gives_an_empty_volume(solver, options):
    result = tv.solve(tv.Problem(PROJECTOR, np.zeros(PROJECTOR.data_shape), **options), solver)
    assert result.converged
    assert not result.volume.any()


@pytest.mark.parametrize("solver", ["auto", "upn"])
def test_a_norm_that_the_estimate_misses_is_corrected_on_the_way(solver):
    gains = np.r_[2.0, np.ones(499_999)]  # one voxel in half a million escapes the Lanczos steps
    data = np.r_[1.0, np.zeros(499_999)]
    problem = tv.Problem(Dense(scipy.sparse.diags_array(gains), (500, 1000)), data, alpha=0)
    assert problem.lipschitz < 2  # against a true 4
    result = tv.solve(problem, solver, tol=1e-8, x0=np.zeros((500, 1000)))
    np.testing.assert_allclose(result.volume.ravel(), data / gains, atol=1e-6)


def test_data_of_weight_zero_is_ignored(data):
    weights = np.ones_like(data)
    weights[:, 20] = 0
    clean = tv.solve(tv.Problem(PROJECTOR, data, alpha=None, weights=weights))
    broken = tv.solve(tv.Problem(PROJECTOR, np.where(weights, data, np.nan), alpha=None, weights=weights[0]))
    np.testing.assert_array_equal(broken.volume, clean.volume)


def test_states_can_be_kept_and_inputs_are_not_touched(data):
    given, start = data.copy(), np.full(TRUTH.shape, 2.0)
    problem = tv.Problem(PROJECTOR, given, alpha=0.1, bounds=(0, 1))
    copies = [state.volume.copy() for state in tv.iterate(problem, max_iter=20, x0=start)]
    rows = [state.volume[5:][3] for state in tv.iterate(problem, max_iter=20, x0=start)]
    np.testing.assert_array_equal(rows, np.array(copies)[:, 8])
    np.testing.assert_array_equal(given, data)
    assert (start == 2).all()


@pytest.fixture(scope="module")
def solid():
    projector = tv.Projector(tv.ParallelBeam(np.arange(0, 180, 30), (48, 64)), (48, 64, 64))
    return tv.Problem(
        projector, projector.forward(tv.shepp_logan((48, 64, 64)).astype(np.float32)), alpha=0.5
    )


@pytest.mark.parametrize("solver", SOLVERS)
def test_threads_do_not_change_the_result(solid, solver):
    with thread_limit(1):
        alone = tv.solve(solid, solver, max_iter=8)
    np.testing.assert_array_equal(tv.solve(solid, solver, max_iter=8).volume, alone.volume)


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_solver_holds_at_most_twelve_volumes(solid, solver):
    volume = tv.solve(solid, solver, max_iter=2).volume
    tracemalloc.start()
    try:
        with thread_limit(1):
            tv.solve(solid, solver, max_iter=25)
        held = tracemalloc.get_traced_memory()[1] / volume.nbytes
    finally:
        tracemalloc.stop()
    assert held < 12 + 4 * 6 / 64 + 0.5  # the data is 6/64 of a volume, and a thread's band half of one


@pytest.mark.parametrize("views", [12, 100])
@pytest.mark.parametrize("is_warm", [False, True])
def test_auto_holds_at_most_eight_volumes_and_three_copies_of_the_data(views, is_warm):
    projector = tv.Projector(tv.ParallelBeam(np.arange(views) * 180 / views, (32, 160)), (32, 160, 160))
    truth = tv.shepp_logan(projector.volume_shape).astype(np.float32)
    problem = tv.Problem(projector, projector.forward(truth), alpha=5, bounds=(0, None))
    tv.solve(problem, max_iter=2, x0=truth)
    tracemalloc.start()
    try:
        with thread_limit(1):
            assert tv.solve(problem, x0=truth if is_warm else None, within=0.05).converged
        held = tracemalloc.get_traced_memory()[1] + problem.term.data.nbytes
    finally:
        tracemalloc.stop()
    assert held < 8 * truth.nbytes + 3 * problem.term.data.nbytes + 2**21  # and a thread's tiles


def test_a_solver_that_needs_more_memory_than_auto_is_refused_alone(monkeypatch, solid):
    free = 10 * np.prod(solid.volume_shape) * 4
    monkeypatch.setattr("napari_tvrecon.common.memory.available_bytes", lambda: free)
    problem = tv.Problem(solid.operator, solid.term.data, alpha=0.5)
    assert tv.solve(problem, max_iter=1).volume.any()
    with pytest.raises(ValueError, match="of memory"):
        tv.solve(problem, "upn")


@pytest.mark.parametrize(
    ("problem", "run", "cause"),
    [
        ({"data": np.full((15, 46), np.nan)}, {}, "690 of 690 values are NaN"),
        ({"data": np.ones((46, 15))}, {}, r"shape \(46, 15\), but shape \(15, 46\)"),
        ({"data": np.ones((15, 46), complex)}, {}, "real numbers"),
        ({"data": np.full((15, 46), 1e22, np.float32)}, {}, "too extreme for float32"),
        ({"alpha": -1}, {}, "α .* negative"),
        ({"alpha": np.nan}, {}, "α .* finite"),
        ({"tau": -1}, {}, "τ .* negative"),
        ({"bounds": (1, 0)}, {}, "crossed"),
        ({"bounds": (np.eye(32), 0.5)}, {}, "crossed"),
        ({"bounds": (np.zeros(5), None)}, {}, "lower bound has shape"),
        ({"bounds": (0, np.nan)}, {}, "upper bound is NaN"),
        ({"boundary": "mirror"}, {}, "neumann"),
        ({"weights": -np.ones(46)}, {}, "weights must be zero or more"),
        ({"weights": np.ones(7)}, {}, "weights have shape"),
        ({"operator": np.eye(3)}, {}, "MatrixOperator"),
        ({"operator": tv.Projector(PROJECTOR.geometry, (10**6, 10**6))}, {}, "TiB of memory"),
        (
            {"operator": tv.Projector(tv.ParallelBeam(range(15), 46, center=900), (9, 9))},
            {},
            "rays meet the volume",
        ),
        ({}, {"solver": "sirt"}, "no solver 'sirt'"),
        ({"tau": 0}, {"solver": "upn"}, "τ > 0"),
        ({}, {"tol": -1}, "tol"),
        ({}, {"max_iter": 0}, "max_iter"),
        ({}, {"x0": np.zeros((3, 3))}, "x0 has shape"),
        ({}, {"solver": "nesterov", "mu": 5, "lipschitz": 1}, "larger than L"),
        ({}, {"solver": "nesterov", "lipschitz": 1e-3}, "L is too small"),
    ],
)
def test_bad_input_names_its_cause(data, problem, run, cause):
    with pytest.raises(ValueError, match=cause):
        tv.solve(tv.Problem(**{"operator": PROJECTOR, "data": data, "alpha": 0.1, **problem}), **run)
