import numpy as np
import pytest

from napari_tvrecon.inverse.solvers._sketch import Sketcher
from napari_tvrecon.inverse.solvers.stopping import Path

SHAPE = (7, 40, 53)
FIELD = np.hypot(*(np.indices(SHAPE[1:]) - 20)) < 18


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("share", [1, 0.002])
def test_a_sketch_keeps_the_norm_of_the_field_and_ignores_the_rest(dtype, share):
    random = np.random.default_rng(0)
    volume = ((1 + random.random(SHAPE)) * (random.random(SHAPE) < share)).astype(dtype)
    sketch = Sketcher(SHAPE, np.dtype(dtype), FIELD)
    assert np.linalg.norm(sketch(volume)) == pytest.approx(np.linalg.norm(volume * FIELD), rel=0.1)
    assert not sketch(volume * ~FIELD).any()


@pytest.mark.parametrize(
    "error",
    [lambda k: 0.85**k, lambda k: 0.99**k, lambda k: 1 / k, lambda k: 0.5**k + 0.03 * 0.95**k],
    ids=["quick", "slow", "as 1/k", "a slow tail"],
)
def test_the_distance_left_is_neither_too_hopeful_nor_far_too_careful(error):
    path = Path()
    for k in range(1, 2000):
        path.add(np.array([1, error(k)]))
        if path.distance_left(20) <= 0.01:
            break
    assert error(k) <= 0.0105
    assert error(k // 2) > 0.01
