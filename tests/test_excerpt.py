import numpy as np
import pytest

from napari_tvrecon.excerpt import excerpt
from napari_tvrecon.simulate import ScanSettings, simulate_scan

VOLUME = np.random.default_rng(0).random((21, 12, 14))


@pytest.mark.parametrize("kind", ["parallel", "cone"])
@pytest.mark.parametrize("middle", [0, 7, 20])
@pytest.mark.parametrize("slices", [4, 5])
def test_an_excerpts_data_is_the_projection_of_its_slices(kind, middle, slices):
    whole = simulate_scan(VOLUME, ScanSettings(kind, views=5, noise="none"), voxel_size=(2, 1, 1))
    part, first = excerpt(whole, middle, slices)
    assert slices <= part.volume_shape[0] <= slices + 1
    assert kind == "cone" or first <= middle < first + slices
    np.testing.assert_allclose(
        part.operator.forward(VOLUME[first:][: part.volume_shape[0]]), part.data, atol=1e-10
    )


def test_free_directions_stay_whole():
    whole = simulate_scan(VOLUME, ScanSettings("sphere", views=3))
    assert excerpt(whole, 7, 4) == (whole, 0)
