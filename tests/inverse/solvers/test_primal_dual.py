"""`auto` on circular scans, against plain FISTA run to a tight tolerance."""

import runpy
from functools import cache

import numpy as np
import pytest

import napari_tvrecon as tv
from napari_tvrecon.common import progress
from napari_tvrecon.inverse.solvers._row_filter import filter_rows
from tests.plain import projection_matrix

FLAT, SOLID = tv.shepp_logan((64, 64)), tv.shepp_logan((12, 24, 24))
CONE = {"source_origin": 90, "source_detector": 180, "pixel_size": 2}
RANDOM = np.random.default_rng(0)
SHUFFLED = RANDOM.permutation(np.arange(0, 360, 3))
HELD_BACK = (RANDOM.random((23, 91)) > 0.05) * (np.arange(23) % 8 != 4)[:, None]
DISC = np.hypot(*(np.indices(FLAT.shape) - 31.5)) < 31
SCANS = {
    "parallel": (tv.ParallelBeam(np.arange(0, 180, 8), 91), FLAT, {}),
    "opposite views": (tv.ParallelBeam(np.arange(0, 360, 12), 91), FLAT, {}),
    "fan": (tv.ConeBeam(np.arange(0, 360, 15), 100, **CONE), FLAT, {}),
    "cone": (tv.ConeBeam(np.arange(0, 360, 24), (14, 30), **CONE), SOLID, {}),
    "dense": (tv.ParallelBeam(SHUFFLED, 91), FLAT, {}),
    "dense, weighted": (tv.ParallelBeam(SHUFFLED, 91), FLAT, {"weights": RANDOM.integers(0, 5, (120, 91))}),
    "held back": (tv.ParallelBeam(np.arange(0, 180, 8), 91), FLAT, {"weights": HELD_BACK}),
    "short arc": (tv.ParallelBeam(np.arange(0, 90, 3), 91), FLAT, {"bounds": (0, 1.0 * DISC)}),
    "dense short arc": (tv.ParallelBeam(np.arange(0, 80, 1.6), 91), FLAT, {"bounds": (0, 1.0 * DISC)}),
    "strong α": (tv.ParallelBeam(np.arange(0, 180, 8), 91), FLAT, {"alpha": 15}),
    "τ = 0": (tv.ParallelBeam(np.arange(0, 180, 8), 91), FLAT, {"tau": 0}),
}


@cache
def solved(name):
    geometry, truth, options = SCANS[name]
    projector = tv.Projector(geometry, truth.shape)
    data = tv.add_noise(projector.forward(truth), 0.01, seed=0)
    problem = tv.Problem(projector, data, **{"alpha": 0.5, "bounds": (0, None), **options})
    return problem, tv.solve(problem, "fista", tol=1e-3).volume


def distance(volume, name):
    problem, best = solved(name)
    field = np.broadcast_to(problem.operator.measured_field(), best.shape)
    return np.linalg.norm((volume - best)[field]) / np.linalg.norm(best[field])


class Counting(tv.Projector):
    """Adds up the views that it and its subsets project, in either direction."""

    def __init__(self, geometry, shape, counts):
        super().__init__(geometry, shape)
        self.counts = counts

    def select_views(self, indices):
        return Counting(self.geometry.select_views(indices), self.volume_shape, self.counts)

    def forward(self, x, out=None):
        self.counts.append(self.geometry.views)
        return super().forward(x, out)

    def adjoint(self, y, out=None):
        self.counts.append(self.geometry.views)
        return super().adjoint(y, out)


def test_what_only_rays_of_little_weight_see_does_not_take_long():
    pins = np.zeros_like(FLAT)
    pins[20:24, 24:28] = pins[40:44, 36:40] = 50
    projector = tv.Projector(tv.ParallelBeam(np.arange(0, 180, 4), 91), FLAT.shape)
    weights = np.where(projector.forward(pins) > 0, 0.005, 1)
    data = projector.forward(FLAT + pins) + np.random.default_rng(0).normal(0, 0.3 / np.sqrt(weights))
    problem = tv.Problem(projector, data, alpha=0.5, weights=weights, bounds=(0, None))
    result, best = tv.solve(problem), tv.solve(problem, "fista", tol=1e-3).volume
    assert result.iterations <= 85  # steps that suit the mean weight take 110
    assert np.linalg.norm(result.volume - best) < 0.015 * np.linalg.norm(best)


@pytest.mark.parametrize("name", SCANS)
def test_it_ends_at_the_minimiser(name):
    result = tv.solve(solved(name)[0], tol=1e-3)
    assert result.converged
    assert distance(result.volume, name) < 2e-4


@pytest.mark.parametrize("name", SCANS)
@pytest.mark.parametrize(("within", "warm"), [(0.01, False), (0.002, False), (0.01, True)])
def test_the_default_stop_is_as_near_as_it_says(name, within, warm):
    problem = solved(name)[0]
    start = tv.solve(problem.replace(alpha=problem.alpha * 1.5), within=0.03).volume if warm else None
    states = list(tv.iterate(problem, within=within, x0=start))
    assert states[-1].converged
    assert distance(states[-1].volume, name) < within
    assert (np.diff([state.progress for state in states]) >= 0).all()
    assert states[0].progress < states[-2].progress < states[-1].progress == 1


@pytest.mark.parametrize("name", ["parallel", "cone", "dense"])
@pytest.mark.parametrize("factor", [0.5, 1.3, 2])
def test_a_start_that_is_far_off_does_not_end_in_an_empty_volume(name, factor):
    problem, best = solved(name)
    states = list(tv.iterate(problem, x0=factor * best))
    assert all(state.volume.any() for state in states)
    assert states[-1].converged
    assert distance(states[-1].volume, name) < 0.01


@pytest.mark.parametrize(("name", "most"), [("parallel", 45), ("cone", 55), ("dense", 35)])
def test_pairs_of_projections_to_the_first_iterate_and_to_the_stop(name, most):
    geometry, truth, _ = SCANS[name]
    counts = []
    problem = tv.Problem(
        Counting(geometry, truth.shape, counts), solved(name)[0].term.data, alpha=0.5, bounds=(0, None)
    )
    pairs = [sum(counts) / geometry.views / 2 for _ in tv.iterate(problem)]
    assert pairs[0] < 2
    assert pairs[-1] <= most


@pytest.mark.parametrize("name", ["parallel", "dense", "held back"])
def test_it_needs_less_than_half_the_iterations_of_fista(name):
    ours, plain = (
        next(
            s.iteration for s in tv.iterate(solved(name)[0], solver, tol=0) if distance(s.volume, name) < 0.01
        )
        for solver in ("auto", "fista")
    )
    assert ours < plain / 2


@pytest.mark.parametrize("name", ["parallel", "dense"])
def test_it_leaves_a_minimiser_alone(name):
    problem, best = solved(name)
    assert max(distance(s.volume, name) for s in tv.iterate(problem, tol=0, max_iter=25, x0=best)) < 1e-3
    assert tv.solve(problem, x0=best).iterations <= 5


@pytest.mark.parametrize("name", ["parallel", "dense"])
@pytest.mark.parametrize("tol", [None, 0, 0.5])
def test_the_objective_and_the_last_gradient_map_are_the_true_ones(name, tol):
    problem = solved(name)[0]
    result = tv.solve(problem, tol=tol, max_iter=12 if tol == 0 else 500)
    x, projector, tau = result.volume, problem.operator, problem.tau
    residual = projector.forward(x) - problem.term.data
    steps = np.stack([np.diff(x, axis=axis, append=x.take([-1], axis)) for axis in (0, 1)])
    sizes = np.linalg.norm(steps, axis=0)
    huber = np.where(sizes < tau, sizes**2 / (2 * tau), sizes - tau / 2).sum()
    flow = steps / np.maximum(sizes, tau)
    gradient = projector.adjoint(residual) - 0.5 * sum(np.diff(flow[k], axis=k, prepend=0) for k in (0, 1))
    mapped = np.linalg.norm(np.minimum(gradient, problem.lipschitz * x))
    assert result.objective == pytest.approx((residual**2).sum() / 2 + 0.5 * huber, rel=1e-9)
    assert tol is None or result.history.gradient_map_norm[-1] == pytest.approx(mapped, rel=0.01)
    assert not tol or (result.converged and mapped <= 1.01 * tol)


@pytest.mark.parametrize(("name", "wrong"), [("parallel", {"own": 10.0}), ("dense", {"shared": np.zeros(4)})])
def test_a_wrong_model_of_the_operator_does_no_lasting_harm(monkeypatch, name, wrong):
    problem = solved(name)[0]
    right = tv.Projector.response.func
    monkeypatch.setattr(tv.Projector, "response", property(lambda self: right(self)._replace(**wrong)))
    projector = tv.Projector(problem.operator.geometry, FLAT.shape)
    misled = tv.Problem(projector, problem.term.data, alpha=0.5, tau=problem.tau, bounds=(0, None))
    assert distance(tv.solve(misled, tol=1e-2).volume, name) < 1e-3


def test_data_that_no_volume_explains_does_not_hold_it_beside_the_minimiser():
    geometry, truth, _ = SCANS["fan"]
    projector = tv.Projector(geometry, truth.shape)
    clean = projector.forward(truth)
    drift = np.random.default_rng(0).normal(size=(geometry.views, 1))  # of the source's brightness
    problem = tv.Problem(projector, clean + 0.3 * drift, alpha=0.1, bounds=(0, None))
    best = tv.solve(problem, "fista", tol=2e-3).volume
    result = tv.solve(problem)
    assert result.iterations < 250  # over 400 if the step never dips
    assert np.linalg.norm(result.volume - best) < 0.01 * np.linalg.norm(best)


def test_the_response_along_a_row_falls_from_all_views_to_one():
    response = solved("parallel")[0].operator.row_response
    assert response[0] == pytest.approx(1, abs=0.2)
    assert response[-1] == pytest.approx(1 / 23, rel=0.3)
    assert (np.diff(response) <= 0).all()


@pytest.mark.parametrize("solver", ["auto", "upn"])
def test_setting_up_can_be_stopped(solver):
    problem = solved("parallel")[0]
    with progress.watching(should_stop=lambda: True), pytest.raises(progress.Stopped):
        next(tv.iterate(tv.Problem(problem.operator, problem.term.data, alpha=1, tau=1e-3), solver))


@pytest.mark.parametrize(("dtype", "accuracy"), [(np.float32, 2e-4), (np.float64, 1e-11)])
@pytest.mark.parametrize("shape", [(1, 1), (3, 7, 33), (17, 50)])
@pytest.mark.parametrize("weighted", [False, True])
def test_the_filter_solves_its_system(dtype, accuracy, shape, weighted):
    random = np.random.default_rng(0)
    given = random.standard_normal(shape).astype(dtype)
    roots = (random.integers(0, 4, shape) if weighted else np.ones(shape)).astype(dtype)
    shared, decay = np.array([5, 3, 2, 4.0]), np.array([0.999, 0.95, 0.8, 0.3])
    apart = np.abs(np.subtract.outer(*[np.arange(shape[-1])] * 2))
    model = 2 * (apart == 0) + (shared * decay ** apart[..., None]).sum(axis=-1)
    weighted_model = roots[..., None] * model * roots[..., None, :]
    expected = np.linalg.solve(np.eye(shape[-1]) + weighted_model, given[..., None])[..., 0]
    energy = filter_rows(given, roots if weighted else None, 2, shared, decay)
    np.testing.assert_allclose(given, expected, atol=accuracy)
    assert energy == pytest.approx(
        (expected[..., None, :] @ weighted_model @ expected[..., None]).sum(), rel=accuracy
    )


@pytest.mark.parametrize(
    ("geometry", "shape", "voxel_size"),
    [
        (tv.ParallelBeam(np.arange(0, 180, 20), 24), (1, 24, 24), (1, 1, 1)),
        (tv.ParallelBeam(np.arange(0, 180, 3), 48, pixel_size=0.1), (1, 24, 24), (0.1, 0.2, 0.2)),
        (tv.ParallelBeam(np.arange(0, 60, 2), 24), (1, 24, 24), (1, 1, 1)),
        (tv.ParallelBeam(np.arange(-60, 61, 6), 40), (1, 10, 40), (1, 1, 1)),
        (tv.ConeBeam(np.arange(0, 360, 40), (4, 12), **CONE), (4, 12, 12), (1, 1, 1)),
    ],
)
def test_the_model_of_the_operator_is_near_the_matrix(geometry, shape, voxel_size):
    matrix = projection_matrix(geometry, shape, voxel_size)
    model = tv.Projector(geometry, shape, voxel_size=voxel_size).response
    assert model.norm_squared == pytest.approx(np.linalg.norm(matrix, 2) ** 2, rel=0.3)
    apart = np.abs(np.subtract.outer(*[np.arange(geometry.columns)] * 2))
    row = model.own * (apart == 0) + (model.shared * model.decay ** apart[..., None]).sum(axis=-1)
    whitened = np.linalg.solve(np.linalg.cholesky(row), matrix.reshape(-1, geometry.columns, matrix.shape[1]))
    assert 0.5 < np.linalg.norm(whitened.reshape(matrix.shape), 2) ** 2 / model.margin < 1.5


def test_the_measured_tooth_is_right_from_any_start(shared):
    scan = tv.prepare_scan(shared("scans/tooth.h5"), every=8, rows=(0, 1), center=295.5, bin=2).measurement
    problem = tv.Problem(scan.operator, scan.data, alpha=0.1, bounds=(0, None))
    best, cold = tv.solve(problem, within=0.001).volume, tv.solve(problem).iterations
    early = [tv.solve(problem, max_iter=count).volume for count in (1, 2)]
    for start in (tv.fbp(scan.operator, scan.data), *(k * best for k in (0.5, 1.05, 1.3, 2)), *early):
        result = tv.solve(problem, x0=start)
        assert result.converged
        assert result.iterations <= 1.3 * cold
        assert np.linalg.norm(result.volume - best) < 0.01 * np.linalg.norm(best)


def test_subsets_stay_calm_under_weak_tv_where_the_data_leave_nothing_open(shared, tmp_path):
    options = runpy.run_path(str(shared("lab_scan.py")))["write"](tmp_path / "scan", 64, 180, 2)
    scan = tv.prepare_scan(tmp_path / "scan", **options).measurement
    result = tv.solve(tv.Problem(scan.operator, scan.data, alpha=0.008, bounds=(0, None)), max_iter=50)
    assert result.converged  # steps that keep growing begin to swing after 40 iterations
