from itertools import islice

import numpy as np
import pytest
from scipy.sparse.linalg import lsqr

import napari_tvrecon as tv
from tests.inverse.solvers.listings import Dense, Listing

SHAPE = (5, 6)
RANDOM = np.random.default_rng(0)
MATRIX = RANDOM.random((24, 30))
DATA = MATRIX @ RANDOM.integers(0, 2, 30) + 0.1 * RANDOM.normal(size=24)


@pytest.fixture
def problem():
    return tv.Problem(Dense(MATRIX, SHAPE), DATA, alpha=0.5, tau=0.01, bounds=(0, 1), boundary="periodic")


@pytest.mark.parametrize("solver", ["gp", "gpbb", "nesterov", "upn", "upn0"])
def test_iterates_are_those_of_the_listing(problem, solver):
    known = {"mu": 0.05, "lipschitz": 700} if solver == "nesterov" else {}
    expected = getattr(Listing(problem, DATA), solver)(problem.start().ravel(), *known.values())
    states = list(tv.iterate(problem, solver, tol=0, max_iter=40, **known))
    np.testing.assert_allclose(
        [state.volume.ravel() for state in states], list(islice(expected, 40)), atol=1e-8
    )


def test_upn_restarts_where_the_listing_does(problem, monkeypatch):
    # Formula (29) nearly always lowers μ before (36) can fail, so it is switched off in both.
    monkeypatch.setattr("napari_tvrecon.inverse.solvers.upn.lowered_mu", lambda phi, mu, x, y: mu)
    monkeypatch.setattr(Listing, "lowered_mu", lambda self, mu, x, y: mu)
    states = list(tv.iterate(problem, "upn", tol=0, max_iter=100, mu=300, lipschitz=700))
    expected = islice(Listing(problem, DATA).upn(problem.start().ravel(), 300, 700), 100)
    np.testing.assert_allclose([state.volume.ravel() for state in states], list(expected), atol=1e-8)
    restarts = [state.mu for state in states if state.restarted]
    assert len(restarts) > 2
    np.testing.assert_allclose(restarts, 300 * 0.7 ** np.arange(1, len(restarts) + 1))


def test_with_a_large_alpha_upn_restarts_once_progress_stalls():
    operator, data = Dense(MATRIX.astype(np.float32), SHAPE), DATA.astype(np.float32)
    problem = tv.Problem(operator, data, alpha=100, tau=0.01, bounds=(0, 1), boundary="periodic")
    history = tv.solve(problem, "upn", tol=0, max_iter=3000).history
    first = np.flatnonzero(history.restarted)[0]
    assert history.mu[first] == pytest.approx(0.7 * history.mu[first - 1])


def test_the_start_is_five_cgls_iterations_clipped(problem):
    np.testing.assert_allclose(
        problem.start().ravel(), np.clip(lsqr(MATRIX, DATA, iter_lim=5)[0], 0, 1), atol=1e-7
    )


@pytest.mark.parametrize("solver", ["gp", "nesterov", "upn", "upn0"])
def test_an_iteration_without_a_rejected_step_projects_once_each_way(problem, solver):
    seen = [(*problem.operator.calls, state) for state in tv.iterate(problem, solver, tol=0, max_iter=60)]
    forward, adjoint, states = zip(*seen, strict=True)
    accepted = np.diff([state.lipschitz for state in states]) == 0
    assert accepted.sum() > 40
    assert set(np.diff(forward)[accepted]) == set(np.diff(adjoint)) == {1}
    assert list(np.diff([state.forward_projections for state in states])) == list(np.diff(forward))
    assert list(np.diff([state.adjoint_projections for state in states])) == list(np.diff(adjoint))


@pytest.mark.parametrize("solver", ["gp", "gpbb", "nesterov", "upn", "upn0", "auto"])
def test_the_history_describes_the_run(problem, solver):
    result, listing = tv.solve(problem, solver, tol=0.05, max_iter=20_000), Listing(problem, DATA)
    history, x = result.history, result.volume.ravel()
    assert result.converged
    assert list(history.iteration) == list(range(1, result.iterations + 1))
    assert history.gradient_map_norm[-1] <= 0.05 < history.gradient_map_norm[:-1].min()
    assert result.objective == history.objective[-1] == pytest.approx(listing.phi(x), rel=1e-12)
    assert history.data_term[-1] == pytest.approx(np.sum((MATRIX @ x - DATA) ** 2) / 2, rel=1e-12)
    assert history.tv_term[-1] == pytest.approx(result.objective - history.data_term[-1])
    assert (np.diff(history.seconds) > 0).all()
    mapped = problem.lipschitz * np.linalg.norm(x - listing.step(x, 1 / problem.lipschitz))
    assert (
        mapped <= 0.05
        if "upn" in solver
        else mapped == pytest.approx(history.gradient_map_norm[-1], rel=1e-3)
    )
