"""From readings to line integrals."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from napari_tvrecon.scan.io import Frames, Scan
from napari_tvrecon.scan.prepare import prepare_scan
from napari_tvrecon.scan.prepare.corrections.rings import suppress_rings
from tests.scans import projections, raw_scan, sinogram

ANGLES = np.arange(0, 180, 4.0)
TRUTH = projections(ANGLES)


def prepare_raw(counts, flats, darks, **settings):
    return prepare_scan(Scan(*map(Frames.of, (counts, flats, darks))), angles=ANGLES, **settings)


def test_flats_and_darks_give_the_line_integrals():
    prepared = prepare_raw(*raw_scan(TRUTH))
    assert_allclose(prepared.measurement.data, TRUTH, atol=3e-4)
    assert prepared.measurement.weights is None


def test_a_beam_that_faded_since_the_flats_is_measured_in_the_air():
    prepared = prepare_raw(*raw_scan(TRUTH - np.log(0.7)))
    assert prepared.settings.i0 == pytest.approx(0.7, abs=1e-3)
    assert_allclose(prepared.measurement.data, TRUTH, atol=5e-4)


def test_the_flank_of_a_wide_object_is_not_taken_for_air():
    truth = projections(ANGLES, scale=2.5)
    assert_allclose(prepare_raw(*raw_scan(truth)).measurement.data, truth, atol=3e-3)


@pytest.mark.parametrize(
    ("values", "stored", "truth"),
    [
        ("line-integrals", TRUTH, TRUTH),
        ("line-integrals", 500 * TRUTH, 500 * TRUTH),
        ("transmission", np.exp(-TRUTH), TRUTH),
        ("counts", (40000 * np.exp(-TRUTH)).round().astype(">u2"), TRUTH),
    ],
)
def test_the_kind_of_values_is_detected(values, stored, truth):
    prepared = prepare_scan(stored, angles=ANGLES)
    assert prepared.settings.values == values
    assert_allclose(prepared.measurement.data, truth, atol=1e-4, rtol=1e-6)


def test_processed_data_are_not_corrected_again_with_their_old_flats():
    _, flats, darks = raw_scan(TRUTH)
    assert_allclose(prepare_raw(np.exp(-TRUTH), flats, darks).measurement.data, TRUTH, atol=1e-6)


def test_air_and_i0_can_be_given():
    counts = 1000 * np.exp(-TRUTH)
    counts[:, :, :2] = 2000
    for settings in ({"air": (0, 2)}, {"i0": 2000}):
        data = prepare_scan(counts, angles=ANGLES, **settings).measurement.data
        assert_allclose(data[:, :, 2:], TRUTH[:, :, 2:] + np.log(2), atol=1e-5)


def test_bad_readings_get_weight_zero_are_filled_and_are_counted():
    counts, flats, darks = (stack.astype(np.float32) for stack in raw_scan(TRUTH))
    bad = np.zeros(TRUTH.shape, bool)
    for place, value in ((np.s_[:, :, 22], np.inf), (np.s_[3, 1, 0], np.nan), (np.s_[4, 2, 25:27], 0),
                         (np.s_[7], -np.inf)):  # fmt: skip
        counts[place], bad[place] = value, True
    flats[:, 0, 28], flats[:, 3, 19], flats[0, 2, 5] = darks.mean(), darks.mean() + 2, np.nan
    bad[:, 0, 28] = bad[:, 3, 19] = True
    prepared = prepare_raw(counts, flats, darks)
    assert_array_equal(prepared.measurement.weights, ~bad)
    assert_allclose(prepared.measurement.data[~bad], TRUTH[~bad], atol=2e-3)
    assert np.abs(prepared.measurement.data - TRUTH)[bad].mean() < 0.03
    assert prepared.notes[-1].startswith(f"{bad.sum()} measured values")
    assert prepared.settings.center == pytest.approx(23.5, abs=0.2)


def test_a_pixel_that_often_fails_is_trusted_in_no_view():
    counts = 1000 * np.exp(-TRUTH)
    counts[:10, 1, 20], counts[10:, 1, 20] = 0, 3
    measurement = prepare_scan(counts, angles=ANGLES).measurement
    assert not measurement.weights[:, 1, 20].any()
    assert np.abs(measurement.data - TRUTH).max() < 0.15


def test_nothing_usable_is_an_error():
    counts, _, darks = raw_scan(TRUTH)
    with pytest.raises(ValueError, match="flats are brighter than the darks"):
        prepare_raw(counts, darks, darks, values="counts")
    with pytest.raises(ValueError, match="No pixel"):
        prepare_scan(np.full((45, 8), np.nan), angles=ANGLES)


def test_flats_of_another_size_are_named():
    counts, flats, darks = raw_scan(TRUTH)
    with pytest.raises(ValueError, match="flats have shape 3 × 4 × 40, but the views are 4 × 48"):
        prepare_raw(counts, flats[:, :, :40], darks)


def test_photon_weights_follow_the_counts():
    weights = prepare_raw(*raw_scan(TRUTH), photon_weights=True).measurement.weights
    assert_allclose(weights, np.exp(-TRUTH), atol=1e-4)


def test_ring_suppression_removes_stripes_and_keeps_the_object():
    clean = sinogram(np.arange(180), 200)
    stripes = np.zeros(200)
    stripes[[20, 75, 76, 101, 130]] = 0.2, -0.2, -0.2, 0.2, 0.3
    data = prepare_scan(clean + stripes, angles="0:179", rings=7).measurement.data[:, 0]
    # What makes a ring is the part of the error that every view shares.
    assert np.linalg.norm((data - clean).mean(axis=0)) < 0.25 * np.linalg.norm(stripes)
    assert np.linalg.norm(suppress_rings(clean, 7) - clean) < 0.01 * np.linalg.norm(clean)


def test_ring_suppression_matches_its_definition():
    data = np.random.default_rng(0).random((6, 9))
    ranked = np.pad(np.sort(data, axis=0), ((0, 0), (2, 2)), "symmetric")
    rank = data.argsort(axis=0).argsort(axis=0)
    expected = [[np.median(ranked[rank[v, c], c : c + 5]) for c in range(9)] for v in range(6)]
    assert_array_equal(suppress_rings(data, 5), expected)
