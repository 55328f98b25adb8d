import numpy as np
import pytest

from napari_tvrecon.scan.prepare import prepare_scan
from tests import solids
from tests.scans import sinogram

FAN = {"scale": 0.5, "distances": (150, 300)}
SCANS = {
    "half turn": (np.arange(0, 180, 1.5), {}),
    "both ends": (np.linspace(0, 180, 91), {}),
    "few views": (np.arange(0, 180, 9), {}),
    "more views than are sampled": (np.linspace(0, 180, 1201), {}),
    "descending, many turns out": (7200 - np.arange(0, 180, 2), {}),
    "golden angle": (np.arange(90) * 111.246 % 180, {}),
    "repeated": (np.repeat(np.arange(0, 180, 3), 2), {}),
    "limited": (np.arange(-60, 61, 2), {}),
    "full turn": (np.arange(0, 360, 3), {}),
    "full turn without opposites": (np.arange(0, 360, 24), {}),
    "wide object, half turn": (np.arange(0, 180, 1.5), {"scale": 2.2}),
    "wide object, full turn": (np.arange(0, 360, 3), {"scale": 2.2}),
    "fan": (np.arange(0, 360, 3), FAN),
    "short fan": (np.arange(0, 210, 2), FAN),
}


@pytest.mark.parametrize("center", [53.2, 69.75])
@pytest.mark.parametrize("kind", SCANS)
def test_centre_is_found_to_a_third_of_a_pixel_in_noise(kind, center):
    angles, geometry = SCANS[kind]
    data = sinogram(angles, 128, center, **geometry)
    data += np.random.default_rng(0).normal(0, 0.015, data.shape)
    distances = dict(zip(("source_origin", "source_detector"), geometry.get("distances", ()), strict=False))
    assert prepare_scan(data, angles=angles, **distances).settings.center == pytest.approx(center, abs=0.33)


@pytest.mark.parametrize("center", [15.4, 110.0])
def test_an_axis_near_one_side_is_found_and_the_grid_covers_the_far_side(center):
    angles = np.arange(0, 360, 3)
    prepared = prepare_scan(sinogram(angles, 128, center, scale=2), angles=angles)
    assert prepared.settings.center == pytest.approx(center, abs=0.1)
    assert prepared.measurement.volume_shape[-1] == pytest.approx(2 * max(center, 127 - center), abs=4)


def test_a_narrow_arc_falls_back_to_the_middle_and_says_so():
    prepared = prepare_scan(sinogram(np.arange(60), 64, 35), angles="0:59")
    assert prepared.settings.center == 31.5
    assert any("do not reveal" in note for note in prepared.notes)


@pytest.mark.parametrize(
    ("name", "angles", "center"),
    [
        ("tooth.h5", None, 295.5),
        ("sinogram_360_neutron_image.tif", "0:360", 245.5),
        ("tiff-series", "-88.2:91.8", 85.5),
    ],
)
def test_measured_centres(shared, name, angles, center):
    assert prepare_scan(shared(f"scans/{name}"), angles=angles).settings.center == pytest.approx(
        center, abs=0.75
    )


def test_few_photons_on_a_half_turn_do_not_throw_the_centre_off():
    angles, parts = (
        np.arange(120) * 1.5,
        [((0, 1, -2), (999, 55, 75), 0.015), ((0, 15, 20), (999, 9, 12), 0.01)],
    )
    light = 100 * np.exp(-solids.scan(angles, parts, (1, 200), center=101.2, noise=0))
    draws = (np.random.default_rng(seed).poisson(light).astype("u2") for seed in range(4))
    found = [prepare_scan(counts, angles=angles).settings.center for counts in draws]
    assert found == pytest.approx([101.2] * 4, abs=0.4)
