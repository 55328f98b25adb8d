"""What every solver calls converged, on problems drawn at random, against CVXPY's minimiser."""

from functools import cache

import numpy as np
import pytest
import scipy.sparse

import napari_tvrecon as tv
from napari_tvrecon.inverse.solvers import SOLVERS
from tests.inverse.solvers.convex import minimise
from tests.plain import projection_matrix

RESTING = 260, 307, 470  # seeds at which the volume stands still against a bound, far from the minimiser


def draw_scan(random):
    def pick(*choices):
        return choices[random.integers(len(choices))]

    shape = pick((1, 12, 12), (1, 16, 16), (1, 9, 15), (4, 8, 8))
    views, arc = pick(4, 7, 12, 25, 110 if shape[0] == 1 else 9), pick(60, 120, 180, 220, 360)
    angles = random.uniform(0, 90) + np.arange(views) * arc / views
    detector = shape[0], shape[2] + pick(-2, 0, 5)
    cone = tv.ConeBeam(angles, detector, source_origin=30, source_detector=60, pixel_size=2)
    return tv.Projector(pick(tv.ParallelBeam(angles, detector), cone), shape), pick


@cache
def drawn(seed):
    """A problem, a start, the minimiser, and the weighted matrix and data."""
    random = np.random.default_rng(seed)
    projector, pick = draw_scan(random)
    shape = projector.volume_shape
    truth, (_, y, x) = np.zeros(shape), np.indices(shape)
    for _ in range(3):
        middle = random.uniform(0.3, 0.7, 2) * shape[1:]
        truth += random.uniform(0.2, 1) * (np.hypot(y - middle[0], x - middle[1]) < random.uniform(1.5, 4))
    matrix = scipy.sparse.csr_array(projection_matrix(projector.geometry, shape, (1, 1, 1)))
    data = tv.add_noise(matrix @ truth.ravel(), pick(0.002, 0.02, 0.1), seed)
    weights = pick(np.ones(len(data)), random.integers(0, 4, len(data)) / 2)
    problem = tv.Problem(
        projector,
        data.reshape(projector.data_shape).astype(pick(np.float32, np.float64)),
        alpha=10 ** random.uniform(-2, 0.7),
        tau=pick(0, 1e-4, 1e-3, 1e-3, 0.05),
        bounds=pick((None, None), (0, None), (0, None), (0, 0.8), (0, 2.0 * (np.hypot(y - 6, x - 6) < 6))),
        boundary=pick("neumann", "neumann", "periodic"),
        weights=weights.reshape(projector.data_shape),
    )
    best = minimise(problem, matrix, data, weights)[1].reshape(shape)
    other = tv.solve(problem.replace(alpha=pick(0.25, 0.5, 2, 4) * problem.alpha)).volume
    early = tv.solve(problem, max_iter=pick(1, 2, 5)).volume
    fbp = tv.fbp(projector, data.reshape(projector.data_shape))
    start = pick(None, 0 * best, random.uniform(0.5, 2) * best, random.random(shape), other, early, fbp)
    roots = np.sqrt(weights)
    return problem, start, best, scipy.sparse.diags_array(roots) @ matrix, roots * data


def distance(problem, volume, best):
    field = np.broadcast_to(problem.operator.measured_field(), best.shape)
    return np.linalg.norm((volume - best)[field]) / np.linalg.norm(best[field])


def objective(problem, volume):
    x = np.asarray(volume, float)
    edge = [0] if problem.boundary == "periodic" else [-1]
    sizes = np.linalg.norm([np.diff(x, axis=k, append=x.take(edge, k)) for k in range(3)], axis=0)
    tau = problem.tau
    huber = np.where(sizes < tau, sizes**2 / (2 * tau), sizes - tau / 2) if tau else sizes
    residual = problem.term.forward(volume.astype(problem.dtype), np.empty_like(problem.term.data))
    return ((residual - problem.term.data) ** 2).sum() / 2 + problem.alpha * huber.sum()


@pytest.mark.parametrize("seed", [*range(24), *RESTING])
def test_converged_means_within_a_hundredth_of_the_minimiser(seed):
    problem, start, best, *_ = drawn(seed)
    for solver in SOLVERS if problem.tau else ("auto", "fista"):
        result = tv.solve(problem, solver, x0=start, max_iter=2000 if solver == "auto" else 600)
        assert result.converged or solver != "auto"
        assert not result.converged or distance(problem, result.volume, best) <= 0.01, solver


@pytest.mark.parametrize("seed", range(24))
def test_no_plain_step_improves_on_what_converged(seed):
    problem, start, _, matrix, data = drawn(seed)
    x = tv.solve(problem, x0=start).volume
    L = np.linalg.norm(matrix.toarray(), 2) ** 2
    aim = x.ravel() - matrix.T @ (matrix @ x.ravel() - data) / L
    step = minimise(problem, np.sqrt(L) * scipy.sparse.eye_array(x.size), np.sqrt(L) * aim)[1]
    assert objective(problem, step.reshape(x.shape)) > 0.99 * objective(problem, x)


@pytest.mark.parametrize("seed", range(24))
def test_the_objective_never_leaps(seed):
    problem, start, *_ = drawn(seed)
    states = list(tv.iterate(problem, x0=start))
    true = np.array([objective(problem, state.volume) for state in states])
    assert (true <= 1.5 * np.minimum.accumulate(true)).all()
    exact = [not state.is_estimate for state in states]
    assert exact[-1]
    np.testing.assert_allclose(np.array([state.objective for state in states])[exact], true[exact], rtol=1e-3)
