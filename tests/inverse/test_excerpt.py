from dataclasses import replace

import numpy as np
import pytest

import napari_tvrecon as tv
from napari_tvrecon.inverse.excerpt import excerpt
from napari_tvrecon.inverse.geometry.sections import Sections
from napari_tvrecon.scan.simulate import ScanSettings, simulate_scan

VOLUME = np.random.default_rng(0).random((41, 12, 14))


@pytest.mark.parametrize("kind", ["parallel", "cone"])
@pytest.mark.parametrize("middle", [0, 9, 40, None])
@pytest.mark.parametrize("slices", [4, 5])
def test_an_excerpts_data_is_the_projection_of_its_slices(kind, middle, slices):
    whole = simulate_scan(VOLUME, ScanSettings(kind, views=5, noise="none"), voxel_size=(2, 1, 1))
    part, first = excerpt(replace(whole, support=VOLUME > 0.5), middle, slices)
    held = VOLUME[first:][: part.volume_shape[0]]
    assert len(held) == slices if kind == "parallel" else len(held) < 16
    assert len(part.trimmed(held)) == slices
    assert first + part.kept[0] <= (20 if middle is None else middle) < first + part.kept[1]
    assert part.origin == (2 * first, 0, 0)
    np.testing.assert_array_equal(part.support, held > 0.5)
    np.testing.assert_allclose(part.operator.forward(held), part.data, atol=1e-10)


def test_free_directions_stay_whole():
    whole = simulate_scan(VOLUME, ScanSettings("sphere", views=3))
    assert excerpt(whole, 7, 4) == (whole, 0)


@pytest.mark.parametrize("seed", range(8))
def test_a_section_has_every_ray_that_meets_its_slices_near_the_axis(seed):
    random = np.random.default_rng(seed)
    shape, sides = (40, 16, 16), (random.uniform(0.7, 1.4), 1, 1)
    options = {"center_row": random.uniform(10, 30), "lift": random.uniform(-5, 5), "pixel_size": 2}
    cone = tv.ConeBeam(np.arange(7) * 50, (40, 16), source_origin=40, source_detector=80, **options)
    whole, sections = tv.Projector(cone, shape, voxel_size=sides), Sections(cone, shape, sides)
    first = int(random.integers(36))
    wanted, volume = range(first, first + 4), np.zeros(shape)
    volume[wanted] = np.hypot(*(np.indices(shape[1:]) - 7.5)) < 7
    data = whole.forward(volume)
    np.testing.assert_allclose(np.delete(data, sections.to_solve(wanted).rows, axis=1), 0, atol=1e-12)

    data, thin = random.random(data.shape), sections.to_back_project(wanted)
    part = tv.fbp(tv.Projector(thin.geometry, (4, 16, 16), voxel_size=sides), data[:, thin.rows])
    np.testing.assert_allclose(part, tv.fbp(whole, data)[wanted], atol=1e-5)
