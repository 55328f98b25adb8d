"""The fit of the geometry: with nothing typed, on request, and as a check of every scan."""

from dataclasses import asdict, replace
from functools import cache

import numpy as np
import pytest
from scipy.ndimage import rotate

import napari_tvrecon as tv
from napari_tvrecon.common.progress import Stopped, watching
from napari_tvrecon.scan.io import Frames, Scan
from napari_tvrecon.scan.prepare import PrepareSettings, plan
from napari_tvrecon.scan.prepare.alignment.common_line import is_sideways
from napari_tvrecon.scan.prepare.alignment.thumbnails import Thumbnails
from napari_tvrecon.scan.prepare.fit import descent
from napari_tvrecon.scan.prepare.fit.points import LANES, back_project, project
from napari_tvrecon.scan.prepare.fit.rig import Rig
from tests.solids import SHAPE, potato, seen_by

TURN, CENTER = np.arange(0, 360, 6.0), 28.7
CONE = {"source_origin": 110, "source_detector": 220, "pixel_size": 2}
TYPED = {"angles": "0:354", **CONE}


def noisy(views):
    return views + np.random.default_rng(0).normal(0, 0.01, views.shape).astype(np.float32)


@cache
def cone(stretch=1.0, center=CENTER, **rig):
    return noisy(seen_by(tv.ConeBeam(stretch * TURN, SHAPE, center=center, **CONE | rig)))


@cache
def parallel(stretch=1.0, **rig):
    return noisy(seen_by(tv.ParallelBeam(stretch * TURN, SHAPE, center=CENTER, **rig)))


def planned(views, **settings):
    return plan(Scan(Frames.of(views), values="line-integrals"), PrepareSettings(**settings))


def told(job, level):
    return " ".join(note for note in job.notes if note.level == level)


def test_a_rig_sends_points_where_the_geometry_does():
    path = {"tilt": 7, "slant": -5, "pitch": 9, "center": 30}
    beam = tv.ConeBeam(TURN, SHAPE, **CONE | {"pixel_size": (3, 2)}, laminography=12, center_row=22, **path)
    rig = Rig(22, opening=1 / 110, lean=12, aspect=1.5, **path)
    point = np.array([5, -11, 8, 1])
    # The rig counts its angles from their middle.
    wanted = beam.replace(angles_deg=TURN - TURN.mean()).vectors.matrices() @ point
    for each, angles, mirror in ((rig, TURN, 1), (rig.reversed(), -TURN, [1, -1, 1, 1])):
        found = each.cameras(angles) @ (point * mirror)
        np.testing.assert_allclose(found[:, :2] / found[:, 2:], wanted[:, :2] / wanted[:, 2:] + (22, 30))


def test_points_keep_their_mass_and_place_and_have_an_exact_transpose():
    rng, shape = np.random.default_rng(0), (24, 30)
    points, masses = rng.uniform(-6, 6, (3, 300)).astype("f4"), rng.random((300, LANES), "f4")
    cameras = Rig(11.2, 14.6, tilt=9, lean=20).cameras(TURN[::7]).astype("f4")
    views = project(masses, points, cameras, shape)
    np.testing.assert_allclose(views.sum(axis=(1, 2)), np.tile(masses.sum(axis=0), (9, 1)), rtol=1e-5)
    places = cameras[:, :2] @ np.vstack([points, np.ones(300)])
    np.testing.assert_allclose(
        np.einsum("vrcl,arc->val", views, np.indices(shape)), places @ masses, rtol=1e-5
    )
    cameras = Rig(2, 3, opening=0.03).cameras(TURN[::7]).astype("f4")  # partly off the detector
    other = rng.random(views.shape, "f4")
    assert np.vdot(project(masses, points, cameras, shape), other) == pytest.approx(
        np.vdot(masses, back_project(other, points, cameras)), rel=1e-5
    )


@pytest.mark.parametrize(("count", "angles"), [(60, "0:354"), (38, "0:222")])
def test_a_cone_needs_nothing_typed(count, angles):
    job = planned(cone(-1, center_row=30, lift=-10.5)[:count])
    found = job.settings
    assert (found.angles, found.beam, found.reverse, found.tilt) == (angles, "cone", True, 0)
    assert found.source_origin == found.source_detector == pytest.approx(110, rel=0.04)
    assert (found.center, found.center_row) == (pytest.approx(CENTER, abs=0.15), pytest.approx(30, abs=0.7))
    assert "in pixels" in told(job, "mended")
    assert not told(job, "warning")


def test_a_half_turn_gets_its_round_step_and_is_replayed_without_a_fit(monkeypatch):
    first = planned(parallel(0.5))
    assert (first.settings.angles, first.settings.beam) == ("0:177", "parallel")
    monkeypatch.setattr(descent, "Descent", None)
    assert planned(parallel(0.5), **asdict(first.settings)).settings == first.settings


@pytest.mark.parametrize("views", [lambda: parallel(0.5)[:45], lambda: noisy(np.zeros((40, 1, 56), "f4"))])
def test_a_short_arc_or_noise_is_refused_without_angles(views):
    with pytest.raises(ValueError, match=r"do not reveal them.*`angles`"):
        planned(views())


@pytest.mark.parametrize(
    ("name", "angles"),
    [("sinogram_360_neutron_image.tif", "0:360"), ("tooth.h5", "0:180"), ("tiff-series/tiffs", "0:180")],
)
def test_measured_scans_give_their_range(shared, name, angles):
    """The tooth's file ends at 179°, but its last view is the mirror image of its first."""
    found = plan(replace(tv.read_scan(shared(f"scans/{name}")), angles=None)).settings
    assert (found.angles, found.beam) == (angles, "parallel")


def test_few_views_keep_their_source_and_are_said_to_be_unsure():
    angles = -np.arange(12) * 25.5
    clean = seen_by(tv.ConeBeam(angles, SHAPE, **CONE, center_row=31, lift=-11.5))
    job = planned(np.random.default_rng(0).normal(clean, 0.04))
    assert (job.settings.reverse, job.settings.center_row) == (True, pytest.approx(31, abs=1.5))
    assert job.geometry.angles_deg[-1] == pytest.approx(angles[-1], rel=0.015)
    assert "unsure" in told(job, "warning")


def test_few_views_of_a_wide_cone_give_its_source():
    beam = tv.ConeBeam(TURN[::3], SHAPE, source_origin=55, source_detector=55, center=CENTER)
    found = planned(noisy(seen_by(beam))).settings
    assert (found.angles, found.source_origin) == ("0:342", pytest.approx(55, rel=0.02))


def test_a_symmetric_object_does_not_pass_for_one_that_turned_further():
    turns = np.exp(2j * np.pi * np.arange(3) / 3)
    balls = [
        ((z, at.real, at.imag), (3,) * 3, 0.05) for z, first in ((-6, 9), (5, 6j)) for at in first * turns
    ]
    views = seen_by(tv.ParallelBeam(np.arange(41) * 6, SHAPE), [((0, 0, 0), (16, 18, 18), 0.03), *balls])
    with pytest.raises(ValueError, match="do not reveal"):
        planned(noisy(views))


@pytest.mark.parametrize("last", [360, 359.6])
def test_a_fine_turn_shows_whether_its_last_view_repeats_the_first(last):
    views = seen_by(tv.ParallelBeam(np.linspace(0, last, 900), (1, 56)), potato()[::4])
    assert planned(views, axes="vrc").settings.angles == f"0:{last}"


@pytest.mark.parametrize(
    ("views", "given", "words", "wanted"),
    [
        (lambda: cone(0.96), TYPED, "`angles`", {"last": 339.84}),
        (lambda: cone(source_origin=70, source_detector=140), TYPED, "0.6", {"source_origin": 70}),
        (lambda: cone(center_row=30, lift=-10.5), TYPED | {"center_row": 19.5}, "row 30", {"center_row": 30}),
        (lambda: parallel(laminography=15), {"angles": "0:354"}, "`laminography`", {"laminography": 15}),
        (lambda: cone(-1), {"angles": "0:354"}, "`source_origin`", {"source_origin": 110, "reverse": True}),
    ],
)
def test_a_wrong_geometry_is_warned_of_and_refined_on_request(views, given, words, wanted):
    warning = told(planned(views(), **given), "warning")
    assert "`refine=True`" in warning and words in warning
    job = planned(views(), **given, refine=True)
    found = asdict(job.settings) | {"last": abs(job.geometry.angles_deg[-1])}
    for name, value in (wanted | {"center": CENTER, "tilt": 0, "slant": 0, "refine": False}).items():
        assert found[name] == pytest.approx(value, rel=0.002 if name == "last" else 0.02), name
    assert "→" in told(job, "mended") and not told(job, "warning")


def test_refining_mends_a_typed_axis_and_a_slant():
    found = planned(cone(tilt=2, slant=8), **TYPED, center=26, tilt=0, refine=True).settings
    assert (found.center, found.tilt) == (pytest.approx(CENTER, abs=0.1), pytest.approx(2, abs=0.1))
    assert found.slant == pytest.approx(8, abs=0.7)


def test_refining_leaves_alone_what_is_right_or_cannot_be_told():
    job = planned(cone(), **TYPED, refine=True)
    assert job.settings == planned(cone(), **TYPED).settings
    assert "range 354.00 ± " in told(job, "info")
    short = planned(cone()[:16], **CONE, angles="0:100", refine=True)
    assert short.settings.angles == "0:100" and "left as it is" in told(short, "warning")


def test_flaws_of_the_detector_do_not_mislead_the_fit():
    rng, (rows, columns) = np.random.default_rng(1), np.indices(SHAPE)
    views = cone() + rng.normal(0, 0.06, SHAPE) + 0.25 * ((rows - 20) ** 2 + (columns - 20) ** 2) / 900
    views[:, rng.random(SHAPE) < 0.01] = 0.3
    found = planned(views.astype("f4")).settings
    assert (found.angles, found.center_row, found.reverse) == ("0:354", 19.5, False)
    assert found.source_origin == pytest.approx(110, rel=0.04)


@pytest.mark.parametrize("path", [{"laminography": 20}, {"pitch": 14}])
def test_other_paths_get_their_axis_and_no_warning(path):
    job = planned(cone(**path), **TYPED, **path)
    assert (job.settings.center, job.settings.tilt) == (pytest.approx(CENTER, abs=0.3), 0)
    assert job.settings.center_row == 19.5 and not told(job, "warning")


@pytest.mark.parametrize("center", [8.4, 46.2])
def test_sparse_beads_about_an_axis_near_the_edge_show_the_direction(center):
    beads = [(at, (1.5,) * 3, 0.3) for at in ((-12, 19, 4), (7, -24, 8), (11, 2, -25), (-6, 5, 3))]
    found = planned(noisy(seen_by(tv.ConeBeam(-TURN, SHAPE, center=center, **CONE), beads)), **TYPED).settings
    assert found.reverse is True
    assert found.center == pytest.approx(center, abs=0.3)


def test_the_fit_gives_the_tilt_where_no_views_are_opposite():
    angles = np.arange(40) * 4.2
    job = planned(noisy(seen_by(tv.ConeBeam(angles, SHAPE, tilt=3, **CONE))), angles=angles, **CONE)
    assert job.settings.tilt == pytest.approx(3, abs=0.3)


def test_an_emitter_in_an_absorbing_body_is_not_taken_for_an_axis_along_x():
    z, y, x = np.indices((24, 56, 56)) - np.reshape([11.5, 27.5, 27.5], (3, 1, 1, 1))
    activity = (z // 4 % 2) * (y**2 + x**2 < 150)
    body = 0.06 * (((y - 4) / 17) ** 2 + (x / 26) ** 2 < 1) * ~((abs(z - 3) < 6) & (x > 3))
    paths = [rotate(body, angle, (1, 2), reshape=False, order=1).cumsum(axis=1) for angle in TURN[::3]]
    views = np.sum(activity * np.exp(-np.array(paths)), axis=2, dtype="f4")
    assert is_sideways(Thumbnails(views, TURN[::3]))  # by the sums alone
    assert "image's x" not in told(planned(views, angles=TURN[::3]), "warning")


def test_the_fit_tells_its_progress_and_can_be_stopped(monkeypatch):
    monkeypatch.setattr("napari_tvrecon.common.progress._INTERVAL", 0)
    said = []

    def is_under_way(said):
        return any(last and last.doing == "Finding the angles" and last.fraction > 0.1 for last in said[-1:])

    with pytest.raises(Stopped), watching(said.append, lambda: is_under_way(said)):
        planned(cone())
    assert 0.1 < said[-2].fraction < 0.4


def test_refining_finds_each_view_s_shifts():
    shifts = np.random.default_rng(2).normal(0, 1, (len(TURN), 2))
    found = planned(
        noisy(seen_by(tv.ConeBeam(TURN, SHAPE, **CONE, shifts=shifts))), **TYPED, refine=True
    ).settings
    # A constant and a sine only move the object.
    waves = np.column_stack([np.ones_like(TURN), np.cos(np.radians(TURN)), np.sin(np.radians(TURN))])
    miss = found.shifts - shifts
    assert np.abs(miss - waves @ np.linalg.lstsq(waves, miss)[0]).max() < 0.2
    assert (found.angles, found.source_origin) == ("0:354", 110)


def test_refining_finds_each_view_s_angle():
    true = TURN + np.random.default_rng(3).normal(0, 2, len(TURN))
    job = planned(noisy(seen_by(tv.ConeBeam(true, SHAPE, **CONE))), **TYPED, refine=True)
    assert np.std(job.geometry.angles_deg - true) < 0.5
    assert job.settings.shifts == ()


@pytest.mark.parametrize(("views", "distance"), [(12, 110), (20, 55), (40, 55)])
def test_few_noisy_views_and_wide_cones_raise_no_doubt(views, distance):
    angles, rig = (
        np.arange(views) * 360 / views + 17,
        {"source_origin": distance, "source_detector": distance},
    )
    clean = seen_by(tv.ConeBeam(angles, SHAPE, **rig))
    job = planned(np.random.default_rng(0).normal(clean, 0.06), angles=angles, **rig, pixel_size=1)
    assert (job.settings.center_row, job.settings.reverse, told(job, "warning")) == (19.5, False, "")


def test_half_a_turn_of_a_wide_object_tells_no_range():
    views = noisy(seen_by(tv.ParallelBeam(np.arange(36) * 5, SHAPE, center=CENTER, tilt=-4), potato(4, 2.2)))
    assert planned(views, angles="0:175", refine=True).settings.angles == "0:175"
    with pytest.raises(ValueError, match="do not reveal"):
        planned(views)
