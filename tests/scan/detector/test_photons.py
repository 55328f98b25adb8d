"""Poisson noise, against the values that the counts were drawn from."""

import numpy as np
import pytest
from skimage.metrics import peak_signal_noise_ratio
from skimage.restoration import richardson_lucy

import napari_tvrecon as tv
from napari_tvrecon.scan.photons import photon_size
from tests import solids

ANGLES = np.arange(180.0)
SLICES = solids.scan(ANGLES, [((0, 1, -2), (999, 18, 22), 0.06)], (4, 56), noise=0).astype(float)
KNOWN = {"angles": ANGLES, "center": 27.5, "tilt": 0}


def middle(result):
    return result.volume[:, 20:36, 20:36].mean()


@pytest.mark.parametrize(("mean", "gain"), [(4, 1), (30, 2.5), (5000, 0.25)])
def test_the_size_of_a_photon_is_found(mean, gain):
    readings = gain * np.random.default_rng(0).poisson(mean * (1 + SLICES))
    assert photon_size(readings) == pytest.approx(gain, rel=0.1)


@pytest.mark.parametrize("asked", [{}, {"noise": "poisson"}, {"photon_weights": True, "alpha": 0.3}])
def test_few_transmitted_photons_give_the_true_attenuation(asked):
    counts = np.random.default_rng(1).poisson(50 * np.exp(-SLICES)).astype("u2")  # 4 through the middle
    result = tv.reconstruct(counts, **KNOWN, i0=50, **{"alpha": 2} | asked)
    assert middle(result) == pytest.approx(0.06, rel=0.02)
    assert middle(tv.reconstruct(counts, **KNOWN, i0=50, alpha=2, noise="gaussian")) > 0.06 * 1.03


OVAL = solids.scan(ANGLES, [((0, 1, -2), (999, 13, 23), 0.06)], (4, 56), noise=0).astype(float)


def with_stray_light(photons, share, seed=0):
    return np.random.default_rng(seed).poisson(photons * ((1 - share) * np.exp(-OVAL) + share)).astype("u2")


def core(result):
    return result.volume[:, 24:34, 16:36].mean()


def test_stray_light_among_few_photons_is_found_and_taken_off():
    counts = with_stray_light(100, 0.04)
    result = tv.reconstruct(counts, **KNOWN, alpha=1)
    assert tv.prepare_scan(counts, **KNOWN).settings.stray == pytest.approx(0.04, rel=0.15)
    assert core(result) == pytest.approx(0.06, rel=0.03)
    assert core(tv.reconstruct(counts, **KNOWN, alpha=1, stray=0)) < 0.06 * 0.9


@pytest.mark.parametrize("seed", range(6))
def test_no_stray_light_is_found_where_there_is_none(seed):
    fading = np.linspace(1, 1 - 0.02 * seed, len(ANGLES))[:, None, None]
    found = tv.prepare_scan(with_stray_light(100 * fading, 0, seed), **KNOWN, flicker=False)
    assert (found.settings.noise, found.settings.stray) == ("poisson", 0)


def test_stray_light_among_many_photons_is_warned_of_and_can_be_given():
    counts = with_stray_light(20_000, 0.04)
    found = tv.prepare_scan(counts, **KNOWN)
    (warning,) = (note for note in found.notes if note.level == "warning")
    assert "(`stray`) of 0.04" in warning and found.settings.stray == 0
    assert np.allclose(tv.prepare_scan(counts, **KNOWN, stray=0.04).measurement.data, OVAL, atol=0.2)
    assert core(tv.reconstruct(counts, **KNOWN, stray=0.04, alpha=0.1)) == pytest.approx(0.06, rel=0.01)
    with pytest.raises(ValueError, match="a share of the open beam"):
        tv.prepare_scan(counts, **KNOWN, stray=4)


@pytest.mark.parametrize("do_they_differ", [True, False])
def test_as_many_flats_as_views_are_each_views_own_if_the_views_follow_them(tmp_path, do_they_differ):
    rng = np.random.default_rng(0)
    beam = 20_000 * (1 + 0.05 * do_they_differ * rng.standard_normal(OVAL.shape))
    np.save(tmp_path / "views.npy", rng.poisson(beam * np.exp(-OVAL)))
    np.save(tmp_path / "blank.npy", rng.poisson(beam))
    found = tv.prepare_scan(tmp_path / "views.npy", flats=tmp_path / "blank.npy", **KNOWN)
    assert found.settings.interpolate_flats == do_they_differ
    assert np.std((found.measurement.data - OVAL)[OVAL == 0]) < (0.011 if do_they_differ else 0.008)


@pytest.mark.parametrize("asked", [{}, {"photon_weights": True}])
def test_the_water_in_a_pet_scanners_transmission_scan_reads_as_water(shared, asked):
    folder, angles = shared("scans/pet"), "-15:164.0625"
    result = tv.reconstruct(
        folder / "phan_trans.mat", flats=folder / "phan_blank.mat", angles=angles, **asked
    )
    per_cm = result.volume[0] / 0.3375
    assert np.median(per_cm[per_cm > 0.06]) == pytest.approx(0.096, rel=0.05)
    assert per_cm[70:100, 78:95].mean() == pytest.approx(0.096, rel=0.05)  # between the lungs


def test_many_photons_are_not_weighed():
    found = tv.prepare_scan(np.random.default_rng(1).poisson(5000 * np.exp(-SLICES)), **KNOWN)
    assert found.settings.noise == "gaussian" and found.measurement.weights is None


def test_few_emitted_photons_are_weighed_without_bias():
    counts = np.random.default_rng(2).poisson(3 * SLICES).astype("u2")
    found = tv.prepare_scan(counts, **KNOWN)
    assert (found.settings.values, found.settings.noise) == ("line-integrals", "poisson")
    weights = found.measurement.weights
    assert weights[SLICES == 0].mean() > 2 * weights[SLICES > 2].mean()
    assert np.average((counts - 3 * SLICES)[SLICES > 1], weights=weights[SLICES > 1]) == pytest.approx(
        0, abs=0.06
    )


def test_deblurring_few_photons_beats_the_best_of_richardson_lucy():
    truth = np.pad(tv.shepp_logan((80, 80)), 8)
    blur = tv.Blur.gaussian(1.2, truth.shape)
    clean = blur.forward(truth).clip(0)
    image = np.random.default_rng(0).poisson(300 / clean.max() * clean) * (clean.max() / 300)

    def quality(volume):
        return peak_signal_noise_ratio(truth, volume, data_range=1)

    theirs = [quality(richardson_lucy(image, blur.psf, count)) for count in (20, 40, 55, 70, 90, 150)]
    assert 0 < np.argmax(theirs) < len(theirs) - 1
    assert quality(tv.reconstruct(image, sigma=1.2).volume) > max(theirs)


def test_poisson_noise_is_refused_for_an_image_without_noise():
    with pytest.raises(ValueError, match="shows no photon noise"):
        tv.reconstruct(np.ones((16, 16)), denoise=True, noise="poisson")
