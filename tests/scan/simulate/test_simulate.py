import numpy as np
import pytest

import napari_tvrecon as tv
from napari_tvrecon.job.presets import PRESETS
from napari_tvrecon.scan.simulate import PHANTOMS, ScanSettings, simulate_scan


def test_shepp_logan_has_the_papers_values():
    phantom = tv.shepp_logan((43, 43, 43))
    assert phantom.sum() == pytest.approx(5874.0)
    assert set(phantom.ravel()) == {0, 0.2, 0.3, 1}


def test_shepp_logan_is_the_reference_phantom(shared):
    expected = np.load(shared("reference/t1.npz"))["phantom"].transpose(0, 2, 1)
    np.testing.assert_allclose(tv.shepp_logan((43, 43, 43)), expected, atol=1e-15)


@pytest.mark.parametrize("name", PHANTOMS)
def test_an_image_is_the_middle_slice(name):
    volume = PHANTOMS[name].make((9, 30, 41))
    assert volume.min() == 0
    assert 0.8 < volume.max() <= 1
    np.testing.assert_array_equal(PHANTOMS[name].make((30, 41)), volume[4])


def test_grains_are_flat_and_blobs_are_not():
    grains, blobs = (PHANTOMS[name].make((128, 128))[30:98, 30:98] for name in ("grains", "blobs"))
    assert np.mean(np.diff(grains) == 0) > 0.9
    assert 0 < np.abs(np.diff(blobs)).min() <= np.abs(np.diff(blobs)).max() < 0.1


def test_gaussian_noise_has_its_level_and_follows_its_seed():
    data = np.arange(1000, dtype=np.float32)
    noisy = tv.add_noise(data, level=0.03, seed=1)
    assert noisy.dtype == np.float32
    assert np.linalg.norm(noisy - data) == pytest.approx(0.03 * np.linalg.norm(data), rel=1e-5)
    np.testing.assert_array_equal(tv.add_noise(data, 0.03, seed=1), noisy)
    assert (tv.add_noise(data, 0.03, seed=2) != noisy).any()


def test_poisson_noise_has_the_variance_of_its_counts():
    noisy = tv.add_poisson_noise(np.full(100_000, 2.0), photons=1e4, seed=0)
    assert noisy.mean() == pytest.approx(2, abs=1e-3)
    assert noisy.var() == pytest.approx(np.exp(2) / 1e4, rel=0.02)
    assert tv.add_poisson_noise([80.0], photons=100, seed=0) == pytest.approx(np.log(100))


@pytest.mark.parametrize(("name", "hits"), [("T1", 99_361), ("T2", 33_937)])
def test_presets_put_noise_on_the_rays_that_hit(name, hits):
    preset = PRESETS[name]
    scan = simulate_scan(PHANTOMS[preset.phantom].make(preset.shape), preset.scan)
    clean = scan.operator.forward(scan.truth)
    assert np.count_nonzero(scan.data) == hits
    assert np.linalg.norm(scan.data - clean) == pytest.approx(0.01 * np.linalg.norm(clean))


@pytest.mark.parametrize("kind", ["sphere", "parallel", "cone"])
@pytest.mark.parametrize("shape", [(30, 24), (10, 20, 16)])
def test_the_default_detector_sees_the_whole_volume(kind, shape):
    scan = simulate_scan(
        np.ones(shape), ScanSettings(kind, views=9, noise="none", center_offset=3), voxel_size=0.1
    )
    np.testing.assert_allclose(scan.data.reshape(9, -1).sum(axis=1), 0.1 * np.prod(shape), rtol=0.08)
