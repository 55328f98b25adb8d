import numpy as np
import pytest
from scipy.special import gammaincinv

import napari_tvrecon as tv
from napari_tvrecon.scan.priors.hardening.curve import straightened
from napari_tvrecon.scan.simulate import PHANTOMS
from tests.scan.priors.rods import HOLEY, shadows

MIXED = ((0, -7, 18, 1), (0, -9, 4, 0.8), (2, 20, 7, 1.4))
SHORT, HALF, FEW = np.arange(70, 111.0), np.arange(0, 180, 3.0), np.arange(0, 180, 10.0)


def prepared(clean, angles, strength, hardening="auto", **options):
    """From a beam whose attenuation has a gamma distribution, summed over its energies."""
    energies = gammaincinv(1 / strength, (np.arange(200) + 0.5) / 200) if strength else np.ones(1)
    measured = -np.log(np.exp(-clean[..., None] * energies / energies.mean()).mean(axis=-1))
    noisy = np.random.default_rng(1).normal(measured, 0.004)[:, None].astype("f4")
    known = {"values": "line-integrals", "center": (clean.shape[1] - 1) / 2} | options
    return tv.prepare_scan(noisy, angles=tuple(angles), hardening=hardening, **known)


def note_on(result, setting="hardening"):
    return next((note for note in result.notes if getattr(note, "setting", None) == setting), None)


@pytest.mark.parametrize(
    ("discs", "angles"),
    [(MIXED, HALF), (MIXED, FEW), (HOLEY, SHORT)],
    ids=["mixed", "few views", "short arc"],
)
def test_hardening_is_undone_and_a_scan_without_it_is_left_as_it_is(discs, angles):
    clean = 0.05 * shadows(discs, angles)
    hard = prepared(clean, angles, 0.4)
    assert hard.settings.hardening == pytest.approx(0.4, abs=0.07)
    assert np.abs(hard.measurement.data[:, 0] - clean).max() < 0.06 * clean.max()
    assert note_on(hard).level == "mended"

    soft = prepared(clean, angles, 0)
    np.testing.assert_array_equal(soft.measurement.data, prepared(clean, angles, 0, None).measurement.data)
    assert note_on(soft).level == "info"


def test_a_number_sets_the_strength():
    clean = 0.05 * shadows(MIXED, SHORT)
    misses = prepared(clean, SHORT, 0.4, 0.4).measurement.data[:, 0] - clean
    assert misses.std() < 0.01  # the noise, which the curve steepens


def blobs(angles):
    return tv.Projector(tv.ParallelBeam(angles, 92), (64, 64)).forward(PHANTOMS["blobs"].make((64, 64))) / 12


@pytest.mark.parametrize(
    ("make", "angles"),
    [
        (lambda angles: 0.05 * shadows(MIXED, angles), SHORT),
        (lambda angles: 0.03 * shadows([(0, 0, 45, 1)], angles), HALF),
    ],
    ids=["short arc, not round", "wider than the detector"],
)
def test_a_strength_that_the_data_cannot_show_is_not_made_up(make, angles):
    result = prepared(make(angles), angles, 0.4)
    assert (result.settings.hardening, note_on(result).level) == (0, "warning")


def test_the_curve_rises_smoothly_and_stays_finite():
    values = np.linspace(-1, 40, 4101, dtype="f4")
    result = straightened(values, 1.0)
    slopes = np.diff(result) / np.diff(values)
    assert result.dtype == np.float32
    np.testing.assert_allclose(result[:100], values[:100])
    assert 0.99 < slopes.min() < slopes.max() < 21
    assert np.abs(np.diff(np.log(slopes))).max() < 0.02


@pytest.mark.parametrize(
    ("angles", "span"),
    [
        (SHORT, 41),
        (np.arange(-60, 61, 2.0), 122),
        (HALF, None),
        (np.arange(0, 360, 45.0), None),
        ([0, 90], None),
    ],
)
def test_a_short_arc_is_pointed_out(angles, span):
    note = note_on(prepared(0.05 * shadows(HOLEY, angles), angles, 0, None), "support")
    assert note is None if span is None else f"only {span}°" in note and "`support`" in note


@pytest.mark.parametrize("angles", [FEW, HALF], ids=["few views", "many"])
def test_an_object_without_even_parts_is_not_taken_for_hardened(angles):
    assert prepared(blobs(angles), angles, 0).settings.hardening == 0
