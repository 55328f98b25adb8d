"""The paper's test problems, against SciPy's sparse products and against our own UPN."""

from collections.abc import Iterator

import numpy as np
import scipy.sparse

import napari_tvrecon as tv
from napari_tvrecon.inverse.solvers import State
from tests.inverse.solvers.reference import OPTIMA, reference_problem

from .common import Row, in_turns, seconds, shared, show

_MAIN = ("t1", 1, 1e-4)


def rows() -> Iterator[Row]:
    problem = _problem(_MAIN)
    matrix = _sparse_matrix(problem.operator)
    transposed, x = matrix.T.tocsr(), np.ones(matrix.shape[1])

    def upn_iteration() -> float:
        elapsed = tv.solve(problem, "upn", tol=0, max_iter=120).history.seconds
        return float(elapsed[-1] - elapsed[19]) / 100

    pair, iteration, solve = in_turns(
        lambda: seconds(lambda: [transposed @ (matrix @ x) for _ in range(20)]) / 20,
        upn_iteration,
        lambda: seconds(lambda: _run(_MAIN, "auto")),
    )
    peer = f"SciPy pair, {show(pair)}"
    yield Row("One UPN iteration on T1, float64", show(iteration), peer, iteration / pair, "≤ 0.7")
    yield Row("T1 to 1e-6 with `auto`, set-up included", show(solve), peer, solve / pair, "≤ 100")
    yield Row("The same, in iterations", "", "", _run(_MAIN, "auto").iteration, "≤ 150")

    for key in OPTIMA:
        if key != _MAIN:
            ours = _run(key, "auto").seconds
            upn = _run(key, "upn", patience=4 * ours)
            peer = f"our UPN, {'' if _is_near(upn, key) else 'stopped at '}{show(upn.seconds)}"
            work = f"{key[0].upper()}, α = {key[1]}, τ = {key[2]:.0e}, to 1e-6"
            yield Row(work, show(ours), peer, ours / upn.seconds, "≤ 1.2")


def _problem(key: tuple[str, float, float]) -> tv.Problem:
    return reference_problem(shared(f"reference/{key[0]}.npz"), *key[1:])


def _is_near(state: State, key: tuple[str, float, float]) -> bool:
    return state.objective <= OPTIMA[key] * (1 + 1e-6)


def _run(key: tuple[str, float, float], solver: str, patience: float = np.inf) -> State:
    states = tv.iterate(_problem(key), solver, tol=0, max_iter=100_000)
    return next(state for state in states if _is_near(state, key) or state.seconds > patience)


def _sparse_matrix(projector: tv.Projector) -> scipy.sparse.csr_array:
    """A, with a row for each ray that hits, no stored zeros and 32-bit indices: SciPy at its best."""
    size = int(np.prod(projector.volume_shape))
    expected = projector.forward(np.arange(size, dtype=float).reshape(projector.volume_shape))
    stored = projector._method._matrix
    rays, voxels = np.repeat(stored.pixels, np.diff(stored.bounds), axis=0), stored.voxels // 2
    mirrored = stored.lengths * (rays[:, 0] != rays[:, 1])
    places = (rays.T.ravel().astype(np.int32), np.r_[voxels, size - 1 - voxels].astype(np.int32))
    matrix = scipy.sparse.csr_array((np.r_[stored.lengths, mirrored], places), shape=(expected.size, size))
    matrix.eliminate_zeros()
    np.testing.assert_allclose(matrix @ np.arange(size), expected.ravel())
    return matrix[np.diff(matrix.indptr) > 0]
