import numpy as np
import pytest

import napari_tvrecon as tv
from tests.inverse.solvers.reference import OPTIMA, reference_problem


@pytest.fixture
def first_within(shared):
    """The first state within each of some falling relative distances of φ*."""

    def run(key, solver, levels, dtype=np.float64):
        problem = reference_problem(shared(f"reference/{key[0]}.npz"), *key[1:], dtype)
        states = tv.iterate(problem, solver, tol=0, max_iter=2500)
        return [next(s for s in states if abs(s.objective / OPTIMA[key] - 1) <= level) for level in levels]

    return run


def test_upn_on_t1(first_within, shared):
    near, nearer = first_within(("t1", 1, 1e-4), "upn", [1e-6, 1e-8])
    assert near.iteration <= 1100
    np.testing.assert_allclose(nearer.volume, np.load(shared("reference/t1.npz"))["minimiser"], atol=1e-3)


def test_upn_on_t2(first_within):
    assert first_within(("t2", 1, 1e-4), "upn", [1e-6])[0].iteration <= 1800


@pytest.mark.parametrize("solver", ["upn", "auto"])
def test_float32(first_within, solver):
    assert first_within(("t1", 1, 1e-4), solver, [1e-4], np.float32)[0].iteration <= 1100


@pytest.mark.parametrize("key", OPTIMA, ids=str)
def test_auto_reaches_every_optimum(first_within, key):
    near, _ = first_within(key, "auto", [1e-6, 1e-7])
    assert near.iteration <= (150 if key[1] == 1 else 1000)
