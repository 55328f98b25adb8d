"""The detector's model, on scans in closed form: flaws are mended, and nothing true is taken for one."""

import re
from functools import cache

import numpy as np
import pytest
from scipy import ndimage

import napari_tvrecon as tv
from napari_tvrecon.common.progress import finish
from napari_tvrecon.scan.detector import mend
from napari_tvrecon.scan.io import Frames, Scan
from tests import solids
from tests.scan.prepare import flawed
from tests.scans import write_exchange

ROWS, COLUMNS = SHAPE = 24, 56
HALF, FULL = np.arange(60) * 3.0, np.arange(72) * 5.0
BODY = [(middle * (0.55, 1, 1), axes * (0.55, 1, 1), value) for middle, axes, value in solids.potato()]
TUBE = [*BODY, ((0, 0, 0), (8, 11, 11), 0.03), ((0, 0, 0), (8, 9, 9), -0.03), ((0, 0, 0), (7, 2, 2), 0.04)]
CENTER, PHOTONS, ALPHA = 26.8, 20_000, 0.06
CONE = {"source_origin": 120, "source_detector": 120, "pixel_size": 1, "pad_ends": False, "reverse": False}


@cache
def integrals(is_cone=False):
    return project(BODY, is_cone)


def project(parts, is_cone=False):
    angles, source = (FULL, 120) if is_cone else (HALF, None)
    return solids.scan(angles, parts, SHAPE, center=CENTER, source=source, noise=0).astype(float)


def counts(values, photons=PHOTONS):
    return np.random.default_rng(0).poisson(photons * np.exp(-values)).astype("u2")


def known(is_cone=False):
    return {"angles": FULL if is_cone else HALF, "center": CENTER, "tilt": 0} | (CONE if is_cone else {})


def solved(frames, is_cone=False, **settings):
    return tv.reconstruct(frames, **known(is_cone) | {"alpha": ALPHA, "pad": 0} | settings)


@cache
def clean(is_cone=False):
    return solved(counts(integrals(is_cone)), is_cone).volume


def distance(result, is_cone=False, within=True):
    wanted = clean(is_cone)
    return np.linalg.norm((result.volume - wanted) * within) / np.linalg.norm(wanted * within)


def said(result, setting):
    return " ".join(note for note in result.notes if note.setting == setting and note.level != "info")


def gains(seed=1):
    rng = np.random.default_rng(seed)
    pixels = rng.normal(0, 0.06, SHAPE) * (rng.random(SHAPE) < 0.12)
    return pixels + rng.normal(0, 0.04, COLUMNS) * (rng.random(COLUMNS) < 0.12)


def with_rings(values):
    return counts(values + gains())


def with_blemishes(values):
    spots = np.zeros(SHAPE)
    spots[[6, 12, 17], [14, 37, 20]] = 2, -2, 2
    return counts(values + ndimage.gaussian_filter(spots, 1.4))


def with_stuck_column(values):
    frames = counts(values)
    frames[:, :, 19] = 5000
    return frames


def with_swapped_views(values):
    return counts(values[[*range(8), 33, *range(9, 33), 8, *range(34, len(values))]])


@pytest.mark.parametrize("is_cone", [False, True])
@pytest.mark.parametrize("spoil", [with_rings, with_blemishes, with_stuck_column])
def test_a_flaw_leaves_under_half_of_its_harm(spoil, is_cone):
    frames = spoil(integrals(is_cone))
    result = solved(frames, is_cone)
    assert distance(result, is_cone) < distance(solved(frames, is_cone, detector_model=False), is_cone) / 2
    assert distance(result, is_cone) < 0.05
    assert "detector's model" in said(result, "detector_model")


def test_the_offsets_are_the_true_ones_and_the_run_file_keeps_them(tmp_path):
    result = solved(with_rings(integrals()), zingers=0, i0=PHOTONS, output=tmp_path / "run.tvrun")
    stored = tv.load_run(tmp_path / "run.tvrun")
    flaws = stored.measurement.flaws
    assert np.std(flaws.offsets - gains()) < np.std(gains()) / 3
    measured = -np.log(with_rings(integrals()) / PHOTONS)
    np.testing.assert_allclose(stored.data + flaws.offsets + flaws.levels[:, None, None], measured, atol=1e-5)
    np.testing.assert_array_equal(tv.reconstruct(tmp_path / "run.tvrun").volume, result.volume)


def test_every_solver_gets_the_mended_data():
    result = solved(with_rings(integrals()), solver="upn", tau=1e-3, max_iter=150)
    assert distance(result) < 0.05


def test_slabs_are_mended(tmp_path):
    flats, darks = np.full((1, *SHAPE), PHOTONS, "u2"), np.zeros((1, *SHAPE), "u2")
    scan = write_exchange(tmp_path / "scan.h5", with_rings(integrals()), flats, darks, HALF)
    result = tv.reconstruct(scan, alpha=ALPHA, center=CENTER, tilt=0, pad=0, output=tmp_path / "out.zarr")
    assert np.linalg.norm(result.volume[...] - clean()) < 0.05 * np.linalg.norm(clean())
    assert "offsets of up to" in said(result, "detector_model")


def test_a_misfit_in_one_slab_of_several_is_told_with_its_slices(tmp_path):
    values = np.tile(integrals()[:, 8:16], (1, 12, 1))
    values[20:24, 84:] = values[45:49, 84:]
    flats, darks = np.full((1, 96, COLUMNS), PHOTONS, "u2"), np.zeros((1, 96, COLUMNS), "u2")
    scan = write_exchange(tmp_path / "scan.h5", counts(values), flats, darks, HALF)
    settings = {"alpha": ALPHA, "center": CENTER, "tilt": 0, "pad": 0, "memory": "18MB", "overlap": 2}
    result = tv.reconstruct(scan, **settings, output=tmp_path / "out.zarr")
    (warning,) = (note for note in result.notes if note.level == "warning")
    assert int(re.search(r"In slices \d+–(\d+)", warning)[1]) >= 84


def test_a_post_that_crosses_the_beam_spoils_neither_the_centre_nor_the_volume():
    frames = counts(project([*BODY, ((0, 45, 45), (900, 4, 4), 0.3)]))
    assert tv.prepare_scan(frames, angles=HALF).settings.center == pytest.approx(CENTER, abs=0.2)
    result = solved(frames)
    assert distance(result) < 0.04
    assert "most of them in views" in said(result, "detector_model")


def test_metal_streaks_less():
    dense = project([((0, y, x), (5, 2, 2), 1.0) for y, x in ((-5, -9), (6, 10))])
    frames = counts(integrals() - np.log(0.7 * np.exp(-1.6 * dense) + 0.3 * np.exp(-0.5 * dense) + 0.002))
    result, plain = (solved(frames, detector_model=model) for model in (True, False))
    away = ~ndimage.binary_dilation(result.volume > 0.15, iterations=3)
    assert distance(result, within=away) < distance(plain, within=away) / 2


@pytest.mark.parametrize("name", ["whole", "plate", "cylinder", "interior"])
@pytest.mark.parametrize("angles", ["half", "tilts"])
def test_a_clean_scan_is_left_as_it_is(name, angles):
    measurement = flawed.with_references(flawed.counts(flawed.truth(name, angles)), angles=angles).measurement
    assert finish(mend(measurement)) is measurement


def test_a_tube_about_the_axis_is_no_ring():
    views = project(TUBE)
    measurement = tv.prepare_scan(counts(views), **known()).measurement
    assert finish(mend(measurement)) is measurement
    ringed = finish(mend(tv.prepare_scan(with_rings(views), **known(), zingers=0).measurement))
    shadow = (views - integrals()).mean(axis=0)
    erased = np.sum((ringed.flaws.offsets - gains()) * shadow) / np.sum(shadow**2)
    assert abs(erased) < 0.03


def test_beads_smaller_than_a_voxel_are_no_outliers():
    frames = flawed.counts(flawed.truth("beads", "tilts") + np.resize(gains(), solids.SHAPE))
    scan = Scan(*map(Frames.of, (frames, *flawed.references(frames))), axes=("vrc",))
    settings = {"angles": flawed.ANGLES["tilts"], "center": 27.5, "tilt": 0, "alpha": 0.2}
    with_model, without = (tv.reconstruct(scan, **settings, detector_model=on).volume for on in (True, False))
    beads = without > 0.3
    assert with_model[beads].mean() > 0.8 * without[beads].mean()


def test_a_misfit_that_no_flaw_explains_is_told_with_its_place():
    moved = project([(np.add(middle, (0, 2, 1)), axes, value) for middle, axes, value in BODY])
    values = integrals().copy()
    values[:, 8:12] = np.where(np.arange(60)[:, None, None] % 20 < 10, moved, values)[:, 8:12]
    (warning,) = (note for note in solved(counts(values)).notes if note.level == "warning")
    assert "much worse in rows 9" in warning and "of the 24" in warning


def test_dust_that_drifts_over_the_detector_is_told():
    view, row, column = np.indices((60, *solids.SHAPE))
    dust = 0.5 * np.exp(-((row - 16 - 0.12 * view) ** 2 + (column - 15 - 0.1 * view) ** 2) / 6)
    assert "much worse in row" in said(
        solved(counts(solids.scan(HALF, center=CENTER, noise=0) + dust)), "rows"
    )


def with_contrast_stretched(values):
    frames = counts(values).astype(float)
    low, high = frames.min(axis=(1, 2), keepdims=True), frames.max(axis=(1, 2), keepdims=True)
    return (500 + 60_000 * (frames - low) / (high - low)).astype("u2")


def with_wandering_beam(values):
    view, _, column = np.indices(values.shape)
    return counts(values + 0.2 * ((column - 28 - 18 * np.sin(view / 11)) / 28) ** 2)


@pytest.mark.parametrize("spoil", [with_contrast_stretched, with_wandering_beam])
def test_views_that_all_disagree_a_little_are_told(spoil):
    result = solved(spoil(integrals(True)), True)
    assert distance(result, True) > 0.1
    assert "views disagree by" in said(result, "angles")


@pytest.mark.parametrize("harm", [{"alpha": 100 * ALPHA}, {"max_iter": 2}])
def test_neither_strong_smoothing_nor_an_early_stop_is_blamed_on_the_views(harm):
    result = solved(counts(integrals()), **harm)
    assert distance(result) > 0.1
    assert not said(result, "angles")


def test_an_exposure_that_changes_halfway_is_evened_out():
    frames = counts(integrals(True) + 0.7 * (np.arange(len(FULL)) >= 30)[:, None, None])
    assert distance(solved(frames, True), True) < 0.04


def with_dead_tile(values):
    frames = counts(values)
    frames[:, 6:16, 12:21] = np.random.default_rng(1).poisson(200, (len(frames), 10, 9))
    return frames


def with_bright_seams(values):
    frames = counts(values)
    frames[:, :, [16, 17, 18, 37, 38, 39]] *= 2
    return frames


@pytest.mark.parametrize("spoil", [with_dead_tile, with_bright_seams])
def test_a_gross_flaw_sways_neither_the_centre_nor_the_level_of_air(spoil):
    found = tv.prepare_scan(spoil(integrals(True)), **known(True) | {"center": None}).settings
    assert found.center == pytest.approx(CENTER, abs=0.25)
    assert found.i0 == pytest.approx(PHOTONS, rel=0.01)


@pytest.mark.parametrize("power", [2, 4, 10])
def test_counts_are_known_in_a_beam_that_fades_out_towards_the_sides(power):
    frames = counts(integrals() + 2.5 * np.abs(np.linspace(-1, 1, COLUMNS)) ** power)
    assert tv.prepare_scan(frames, **known()).settings.values == "counts"
    as_integrals = 1000 * (integrals() + 0.3) + np.random.default_rng(0).normal(0, 10, frames.shape)
    assert tv.prepare_scan(as_integrals, **known()).settings.values == "line-integrals"


def test_a_narrow_beam_that_is_refilled_halfway_is_mended():
    beam = 2 * np.linspace(-1.1, 0.9, COLUMNS) ** 2 - 0.45 * (np.arange(len(FULL)) > 40)[:, None, None]
    assert distance(solved(counts(integrals(True) + beam), True), True) < 0.05


def test_something_dense_near_the_axis_is_no_lit_field():
    parts = [((0, 1, -2), (99, 12, 16), 0.03), ((0, 0.5, 0), (99, 4, 4), 0.25)]
    values = solids.scan(HALF, parts, (2, 56), noise=0.02) + 1
    assert tv.prepare_scan(values, angles=HALF).settings.values == "line-integrals"


def test_views_out_of_order_are_named():
    assert "much worse in views 8 and 33" in said(solved(with_swapped_views(integrals())), "skip_views")


def test_the_neutron_sinogram_loses_its_erratic_column(shared):
    scan = tv.prepare_scan(shared("scans/sinogram_360_neutron_image.tif"), angles="0:360")
    flaws = finish(mend(scan.measurement)).flaws
    assert np.flatnonzero(flaws.rejected.any(axis=0)).tolist() == [139]
