"""Every solver against CVXPY, on small problems that cover the options."""

from functools import cache

import numpy as np
import pytest

import napari_tvrecon as tv
from tests.inverse.solvers.convex import minimise
from tests.plain import projection_matrix

RANDOM = np.random.default_rng(0)
FLAT, SOLID = (7, 9), (3, 4, 5)
CASES = {
    "image, free": {"shape": FLAT},
    "image, periodic, box": {"shape": FLAT, "boundary": "periodic", "bounds": (0.1, 0.9)},
    "volume, array bounds": {"shape": SOLID, "bounds": (0.4 * RANDOM.random(SOLID), np.linspace(0.5, 1, 5))},
    "volume, unequal sides": {"shape": SOLID, "voxel_size": (2, 0.5, 1), "boundary": "periodic"},
    "weighted": {"shape": FLAT, "bounds": (0, None), "weights": RANDOM.integers(0, 3, (6, 11)) / 2},
}


@cache
def solved(name, tau):
    options = {"bounds": (None, None), "boundary": "neumann", **CASES[name]}
    shape, voxel_size = options.pop("shape"), options.pop("voxel_size", None)
    is_flat = len(shape) == 2
    geometry = tv.ParallelBeam(np.arange(6) * 31, 11) if is_flat else tv.ParallelBeam.lebedev(7, (6, 6))
    matrix = projection_matrix(geometry, (1, *shape)[-3:], voxel_size or (1, 1, 1))
    random = np.random.default_rng(1)
    data = matrix @ random.integers(0, 2, matrix.shape[1]) + 0.2 * random.normal(size=len(matrix))
    projector = tv.Projector(geometry, shape, voxel_size=voxel_size or 1)
    problem = tv.Problem(projector, data.reshape(geometry.data_shape), alpha=0.3, tau=tau, **options)
    return problem, *minimise(problem, matrix, data, options.get("weights"))


@pytest.mark.parametrize("name", CASES)
@pytest.mark.parametrize(
    ("solver", "tau"),
    [*((solver, 0.05) for solver in ("gp", "gpbb", "nesterov", "upn", "upn0", "fista")), ("auto", 0)],
)
def test_agrees_with_a_convex_solver(name, solver, tau):
    problem, best, minimiser = solved(name, tau)
    result = tv.solve(problem, solver, tol=1e-5, max_iter=50_000)
    assert result.converged
    assert result.objective == pytest.approx(best, rel=1e-6)
    np.testing.assert_allclose(result.volume.ravel(), minimiser, atol=1e-3)
