"""The tiled proximal step against CVXPY, with tiles so small that every kind of face and corner occurs."""

import itertools

import numpy as np
import pytest
import scipy.sparse

import napari_tvrecon as tv
from napari_tvrecon.inverse.solvers import _tiles
from napari_tvrecon.inverse.solvers._stencil import Stencil
from napari_tvrecon.inverse.solvers.objective import Objective
from napari_tvrecon.inverse.solvers.prox import Prox
from tests.inverse.solvers.convex import minimise


@pytest.fixture(autouse=True)
def _small_tiles(monkeypatch):
    for name, value in {"_CACHED_VOXELS": 60, "_FEWEST_VOXELS": 1, "_WIDEST": 16}.items():
        monkeypatch.setattr(_tiles, name, value)
    _tiles.tiles.cache_clear()
    yield
    _tiles.tiles.cache_clear()


@pytest.mark.parametrize("shape", [(7, 35), (5, 6, 19), (2, 9, 32), (3, 1, 17)])
@pytest.mark.parametrize("boundary", ["neumann", "periodic"])
@pytest.mark.parametrize("tau", [0, 0.05])
def test_it_finds_the_minimiser_and_its_gap_is_a_true_bound(shape, boundary, tau):
    random = np.random.default_rng(0)
    start, gradient = random.random((2, *shape))
    bounds = 0.3 * random.random(shape) - 0.2, 0.6
    noisy = start - 0.5 * gradient
    problem = tv.Problem(tv.Identity(shape), noisy, alpha=0.1, tau=tau, bounds=bounds, boundary=boundary)
    least, best = minimise(problem, scipy.sparse.eye_array(noisy.size), noisy.ravel())
    prox = Prox(Objective(problem.replace(alpha=0.2), 1.0))
    for _ in range(150):
        found = prox(start, gradient, 0.5, np.empty(shape))
        value = ((found.x - noisy) ** 2).sum() / 2 + 0.1 * found.tv
        assert -1e-6 < value - least <= 0.5 * found.gap + 1e-6
    np.testing.assert_allclose(found.x.ravel(), best, atol=2e-3)
    assert found.distance == pytest.approx(((found.x - start) ** 2).sum())
    assert found.slope == pytest.approx((gradient * (found.x - start)).sum())


@pytest.mark.parametrize("shape", [(1, 9, 40), (11, 13, 50), (3, 3, 3), (2, 2, 33)])
@pytest.mark.parametrize(("periodic", "is_shifted"), list(itertools.product([False, True], repeat=2)))
def test_tiles_cover_the_volume_once_and_those_in_work_together_never_touch(shape, periodic, is_shifted):
    stencil = Stencil.of(shape, (1, 1, 1), periodic)
    sides = stencil.sheets, stencil.rows, stencil.width
    boxes, covered = _tiles.tiles(stencil, 10, is_shifted)[0], np.zeros(sides, int)
    for turn in np.unique(boxes[:, 9]):
        reached = np.zeros(sides, int)
        for box in boxes[boxes[:, 9] == turn]:
            covered[np.ix_(*(box[k] + np.arange(box[3 + k]) for k in range(3)))] += 1
            reached[
                np.ix_(*((box[k] + np.arange(box[3 + k] + box[6 + k])) % sides[k] for k in range(3)))
            ] += 1
        assert reached.max() == 1
    assert (covered == 1).all()
