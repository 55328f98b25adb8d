import numpy as np
import pytest

from napari_tvrecon.inverse.solvers.huber import HuberTV
from tests.plain import difference_matrices, huber_tv, huber_tv_gradient

SHAPES = [(1, 1), (1, 9), (9, 1), (5, 8), (3, 17), (2, 30, 16), (6, 1, 7), (1, 4, 3), (31, 29, 33)]


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("boundary", ["neumann", "periodic"])
@pytest.mark.parametrize(("dtype", "accuracy"), [(np.float64, 1e-11), (np.float32, 2e-5)])
def test_matches_the_definition(shape, boundary, dtype, accuracy):
    random = np.random.default_rng(0)
    voxel_size, tau = tuple(random.uniform(1, 2, len(shape))), 0.4
    x, y, base = random.random((3, *shape)).astype(dtype)
    tv, D = (
        HuberTV(shape, voxel_size, tau, boundary == "periodic"),
        difference_matrices(shape, boundary, voxel_size),
    )
    gradient = np.empty_like(y)
    value = tv.add_gradient(gradient, base, 2.0, y, np.empty_like(y))

    assert value == tv.value(y) == pytest.approx(huber_tv(y, D, tau), rel=accuracy)
    expected = huber_tv_gradient(y, D, tau)
    np.testing.assert_allclose(gradient.ravel(), base.ravel() + 2 * expected, atol=accuracy)
    above = huber_tv(x, D, tau) - huber_tv(y, D, tau) - expected @ (x - y).ravel()
    assert tv.above_tangent(x, y) == pytest.approx(above, rel=accuracy)


def test_a_tiny_step_keeps_its_curvature():
    # Subtracting values of Tτ would leave nothing of this.
    random = np.random.default_rng(0)
    y, direction = random.random((2, 20, 20))
    tv = HuberTV((20, 20), (1, 1), 0.2, False)
    curvatures = [tv.above_tangent(y + size * direction, y) / size**2 for size in (1e-5, 1e-11)]
    assert curvatures[1] == pytest.approx(curvatures[0], rel=1e-3)
