"""Each fault of the readings is mended to the true line integrals. Photon noise alone misses by 0.01 rms."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from tests.scan.prepare.flawed import (
    ANGLES,
    DARK,
    PHOTONS,
    counts,
    emission,
    mends,
    miss,
    prepared,
    references,
    rms,
    truth,
    with_references,
)

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
ALL_ROWS, ONE_ROW = slice(None), slice(20, 21)
SCANS = [
    ("whole", "half", ALL_ROWS),
    ("whole", "few", ALL_ROWS),
    ("whole", "golden", ONE_ROW),
    ("interior", "half", ALL_ROWS),
]


@pytest.mark.parametrize(("name", "angles", "rows"), SCANS)
def test_zingers_are_filled_in_and_counted(name, angles, rows):
    wanted = truth(name, angles)[:, rows]
    views = counts(wanted)
    hit = np.random.default_rng(0).random(views.shape) < 0.004
    views[hit] = 60_000
    result = with_references(views, angles=angles, i0=1)
    assert miss(result, wanted).max() < 0.15
    assert f"in {hit.sum()} pixels" in mends(result)["zingers"]
    untouched = with_references(views, angles=angles, i0=1, zingers=0)
    assert miss(untouched, wanted).max() > 1
    assert_array_equal(result.measurement.data[~hit], untouched.measurement.data[~hit])


def test_faint_zingers_clusters_and_a_lone_one_are_found():
    for place in (np.s_[3, 20, 28], np.s_[7, 18:20, 15:17], np.s_[9, 0, 30], np.s_[11, 20, 24:27]):
        views = counts(truth())
        views[place] += PHOTONS // 4
        assert miss(with_references(views), truth()).max() < 0.12


@pytest.mark.parametrize("count", [3, 8])
def test_zingers_in_flats_and_darks_leave_no_rings(count):
    views = counts(truth())
    flats, darks = references(views, count)
    flats[1, 20, 20] = darks[0, 10, 30] = flats[: count // 4 + (count < 4), 25, 31] = 60_000
    result = prepared(views, flats, darks)
    assert miss(result, truth()).mean(axis=0).max() < 0.03
    assert "3 pixels of the flats and darks" in mends(result)["zingers"]


def test_zingers_in_emission_go_and_beads_stay():
    views = emission(truth("beads", "tilts"))
    hit = np.random.default_rng(0).random(views.shape) < 0.001
    result = prepared(np.where(hit, 65_000, views), angles="tilts")
    assert_array_equal(result.measurement.data[~hit], views[~hit].astype("f4"))
    assert result.measurement.data[hit].max() < 10_000


@pytest.mark.parametrize(("name", "angles", "rows"), SCANS)
@pytest.mark.parametrize("fault", ["shutter", "dim", "open beam", "saturated", "half saturated", "repeated"])
def test_bad_views_get_weight_zero(fault, name, angles, rows):
    wanted = truth(name, angles)[:, rows]
    views, bad = counts(wanted), [1, 6]
    views[bad] = {
        "shutter": DARK + np.random.default_rng(0).poisson(3, views[bad].shape),
        "dim": counts(wanted[bad] + 3),
        "open beam": counts(0 * wanted[bad]),
        "saturated": 65535,
        "half saturated": np.where(np.arange(56) < 28, 65535, views[bad]),
        "repeated": views[[0, 5]],
    }[fault]
    result = with_references(views, angles=angles, i0=1)
    assert result.settings.skip_views == (1, 6)
    assert not result.measurement.weights[bad].any()
    assert rms(miss(result, wanted)) < 0.02
    kind = fault.split()[-1] if fault.endswith("ted") else "blank"
    assert f"views 1 and 6 ({kind})" in mends(result)["skip_views"]


def test_a_long_loss_of_the_beam_is_a_warning():
    views = counts(truth())
    views[25:] = DARK + np.random.default_rng(0).poisson(300, views[25:].shape)
    result = with_references(views)
    assert result.settings.skip_views == tuple(range(25, 45))
    assert mends(result)["skip_views"].level == "warning"
    assert "views 25–44" in mends(result)["skip_views"]


def test_blank_views_of_an_electron_series_are_found():
    wanted = truth("whole", "tilts")
    views = emission(wanted) + 2000
    views[0], views[9], views[20, 15:] = 0, emission(0 * wanted[0], 1) + 2000, 0
    result = prepared(views.astype("i2"), angles="tilts")
    assert result.settings.skip_views == (0, 9, 20)
    assert rms(miss(result, wanted, 4000)) < 0.009


def test_a_bad_view_is_found_between_the_views_of_the_sample():
    wanted = np.repeat(truth()[:, 18:21], 20, axis=0)
    views = counts(wanted + np.linspace(0, 0.2, 900)[:, None, None])
    views[301] = DARK + 2
    result = with_references(views, angles=np.linspace(0, 180, 900))
    assert result.settings.skip_views == (301,)
    assert rms(miss(result, wanted)) < 0.015


@pytest.mark.parametrize("exposed", [(0, 1), (0, 2, 3, 5, 6)])
def test_exposed_darks_are_left_out(exposed):
    views = counts(truth())
    flats, darks = references(views)
    darks[list(exposed)] = flats[: len(exposed)]
    result = prepared(views, flats, darks)
    assert result.settings.skip_darks == exposed
    assert rms(miss(result, truth())) < 0.011
    assert rms(miss(prepared(views, flats, darks, skip_darks=()), truth())) > 0.1


def test_blank_saturated_and_shadowed_flats_are_left_out():
    views = counts(truth())
    flats, darks = references(views)
    flats[0], flats[3], flats[7] = darks[0], 65535, counts(truth()[:1] / 5)[0]
    result = prepared(views, flats, darks)
    assert result.settings.skip_flats == (0, 3, 7)
    assert "flats 0, 3 and 7 of 8" in mends(result)["skip_flats"]
    assert rms(miss(result, truth())) < 0.011


def test_even_flats_without_noise_are_not_called_saturated():
    flats = np.full((5, 40, 56), 1000.0)
    flats[2] *= np.exp(-truth("interior")[0] / 4)
    assert prepared(1000 * np.exp(-truth()), flats).settings.skip_flats == (2,)


@pytest.mark.parametrize("positions", [(0, 45), (0, 20, 45)])
def test_flats_from_several_times_are_interpolated(positions):
    def beam(times):  # its profile leans more and more
        return -np.log(1 + 0.3 * np.multiply.outer(times / 45, np.outer(np.ones(40), np.linspace(-1, 1, 56))))

    times = np.repeat(positions, 4)
    stacks = counts(truth() + beam(np.arange(45) + 0.5)), counts(beam(times), 1), references(truth())[1]
    result = prepared(*stacks, stated={"flat_positions": times})
    assert list(mends(result)) == ["interpolate_flats"]
    assert rms(miss(result, truth())) < 0.011
    assert (
        rms(miss(prepared(*stacks, stated={"flat_positions": times}, interpolate_flats=False), truth()))
        > 0.03
    )


def test_flats_from_two_times_that_agree_are_averaged():
    result = with_references(counts(truth()), stated={"flat_positions": np.repeat([0, 45], 4)})
    assert result.settings.interpolate_flats is False


@pytest.mark.parametrize(
    ("name", "angles", "rows"), [*SCANS[:3], ("whole", "tilts", ALL_ROWS), ("cylinder", "half", ALL_ROWS)]
)
@pytest.mark.parametrize(("fade", "flicker"), [(0.3, 0.04), (0.3, 0), (0, 0.04)])
def test_the_beam_is_evened_out_by_the_air(fade, flicker, name, angles, rows):
    wanted = truth(name, angles)[:, rows]
    level = np.linspace(0, fade, len(wanted)) + np.random.default_rng(0).normal(0, flicker, len(wanted))
    views = counts(wanted + level[:, None, None])
    result = with_references(views, angles=angles)
    assert_allclose(result.settings.flicker, level - np.median(level), atol=0.015)
    assert rms(miss(result, wanted)) < 0.013
    assert rms(miss(with_references(views, angles=angles, flicker=False), wanted)) > 0.025


def test_a_beam_is_evened_out_without_flats():
    level = 0.1 * np.sin(np.arange(45) / 5)[:, None, None]
    views = np.random.default_rng(0).poisson(PHOTONS * np.exp(-truth() - level))
    assert rms(miss(prepared(views), truth())) < 0.011


def test_without_air_the_jumps_of_the_beam_are_evened_out_and_the_object_is_kept():
    wanted = truth("interior")
    levels = np.random.default_rng(0).normal(0, 0.05, (4, 45, 1, 1))
    left = [with_references(counts(wanted + level), i0=1).measurement.data - wanted for level in levels]
    # The trend that is put down to the object has up to 11 terms, and keeps √(11 / 45) of the jumps.
    assert rms(np.mean(left, axis=(2, 3)).std(axis=1)) < 0.55 * rms(levels)


def test_the_white_level_stands_in_for_air():
    views = np.random.default_rng(0).poisson(60_000 * np.exp(-truth("interior")))
    result = prepared(views, stated={"white_level": 60_000, "values": "counts"})
    assert result.settings.i0 == 60_000
    assert rms(miss(result, truth("interior"))) < 0.011


def test_air_that_contradicts_the_white_level_wins():
    views = np.random.default_rng(0).poisson(50_000 * np.exp(-truth()))
    assert prepared(views, stated={"white_level": 60_000}).settings.i0 == pytest.approx(50_000, rel=2e-3)


@pytest.mark.parametrize("rows", [ALL_ROWS, ONE_ROW])
@pytest.mark.parametrize(
    ("offset", "dtype"),
    [(2000, "u2"), (2000 - 32768, "i2"), (2000 - 32768, "f4"), (-700, "f4"), (40_000, "f8")],
)
def test_a_background_is_taken_off(offset, dtype, rows):
    wanted = truth("whole", "tilts")[:, rows]
    result = prepared((emission(wanted) + offset).round().astype(dtype), angles="tilts")
    assert result.settings.offset == pytest.approx(offset, abs=8)
    assert rms(miss(result, wanted, 4000)) < 0.009
    assert not result.settings.signed


def test_vacuum_is_found_above_an_object_that_reaches_both_sides():
    wanted = truth("cylinder", "tilts").transpose(0, 2, 1)
    result = prepared(emission(wanted) + 500, angles="tilts")
    assert result.settings.offset == pytest.approx(500, abs=5)


def test_a_slab_is_not_taken_for_a_background():
    result = prepared(emission(truth("slab", "tilts")), angles="tilts", values="line-integrals")
    assert result.settings.offset == 0
    assert any("`offset`" in note for note in result.notes)


def test_bright_field_counts_that_were_stored_less_32768_get_their_logarithm():
    views = np.random.default_rng(0).poisson(PHOTONS * np.exp(-truth())) - 32768
    result = prepared(views.astype("i2"))
    assert (result.settings.values, result.settings.offset) == ("counts", -32768)
    assert rms(miss(result, truth())) < 0.011


def test_unsigned_counts_in_a_signed_type_are_restored():
    views = counts(truth(), photons=45_000)
    stacks = views, *references(views, photons=45_000)
    result = prepared(*(stack.view("i2") for stack in stacks))
    assert list(mends(result)) == ["unsigned"]
    assert_array_equal(result.measurement.data, prepared(*stacks).measurement.data)


@pytest.mark.parametrize(
    "stored", [lambda views: -views, lambda views: views.mean() - views, lambda views: (-views).astype("i2")]
)
def test_a_negative_object_is_called_signed(stored):
    wanted = truth("whole", "tilts")
    result = prepared(stored(emission(wanted)), angles="tilts")
    assert result.settings.signed
    assert "no lower bound" in mends(result)["signed"]
    assert rms(miss(result, -wanted, 4000)) < 0.009


def test_views_that_were_each_brought_to_zero_mean_are_called_signed():
    views = emission(truth("interior", "tilts"))
    result = prepared(views - views.mean(axis=(1, 2), keepdims=True), angles="tilts")
    assert result.settings.signed


@pytest.mark.parametrize(
    ("name", "angles"),
    [
        ("whole", "half"),
        ("whole", "few"),
        ("interior", "golden"),
        ("slab", "tilts"),
        ("plate", "half"),
        ("wire", "half"),
        ("beads", "few"),
        ("beads", "tilts"),
        ("cylinder", "half"),
    ],
)
@pytest.mark.parametrize("rows", [ALL_ROWS, ONE_ROW])
def test_a_sound_scan_is_left_as_it_is(name, angles, rows):
    wanted = truth(name, angles)[:, rows]
    assert not mends(with_references(counts(wanted), angles=angles))
    assert not mends(prepared(np.exp(-wanted), angles=angles, values="transmission"))
    for views in (wanted, emission(wanted)):
        result = prepared(views, angles=angles, values="line-integrals")
        assert not mends(result)
        assert_array_equal(result.measurement.data, views.astype("f4"))


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("i0", 5),
        ("use_flats", False),
        ("skip_flats", (1,)),
        ("skip_darks", (1,)),
        ("interpolate_flats", True),
        ("unsigned", True),
        ("center_row", 3),
        ("pad_ends", True),
        ("photon_weights", True),
    ],
)
def test_an_option_without_effect_says_so(name, value):
    views = emission(truth("whole", "few"))
    result = prepared(views, angles="few", **{name: value})
    assert "has no effect" in mends(result)[name]
    assert_array_equal(result.measurement.data, views.astype("f4"))
    assert result.measurement.weights is None


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"skip_views": (45,)}, "views 0 to 44"),
        ({"skip_views": range(45)}, "No view is left"),
        ({"skip_flats": (8,)}, "flats 0 to 7"),
        ({"skip_darks": (-1,)}, "whole numbers from 0"),
        ({"flicker": (0, 1)}, "2 levels"),
        ({"zingers": -1}, "negative"),
    ],
)
def test_bad_mends_name_the_cause(settings, message):
    with pytest.raises(ValueError, match=message):
        with_references(counts(truth()), **settings)


@pytest.mark.parametrize(("name", "sideways"), [("slab", False), ("cylinder", True)])
def test_the_kind_of_values_is_found_without_air_at_the_sides(name, sideways):
    wanted = truth(name, "tilts").transpose(0, 2, 1) if sideways else truth(name, "tilts")
    for seed in range(3):
        assert prepared(emission(wanted, seed) + 2000, angles="tilts").settings.values == "line-integrals"
        dark = np.random.default_rng(seed).poisson(PHOTONS * np.exp(-wanted))
        assert prepared(dark, angles="tilts").settings.values == "counts"


def test_a_kind_of_values_that_is_only_a_guess_is_a_warning():
    views = 1000 + 100 * np.cos(np.radians(ANGLES["half"] * 2))[:, None, None] + np.zeros((6, 30))
    assert "`values`" in mends(prepared(views))["values"]
