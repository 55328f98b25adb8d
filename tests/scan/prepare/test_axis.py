"""The tilt, the turning direction and the checks, which all need no asking."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from scipy.ndimage import affine_transform

import napari_tvrecon as tv
from napari_tvrecon.scan.io import Frames, Scan
from napari_tvrecon.scan.prepare import PrepareSettings, plan, prepare
from tests.solids import potato, scan

TURN, CENTER = np.arange(0, 360, 5.0), 29.2
CONE = {"source_origin": 110, "source_detector": 220, "pixel_size": 2}
ARCS = {
    "full": slice(None),
    "few": slice(None, None, 4),
    "short": slice(44),
    "half": slice(36),
    "limited": slice(28),
}
OBJECTS = {
    "whole": potato(),
    "wide": potato(4, 2.2),
    "rod": [((0, 0, 0), (200, 12, 12), 0.03)],
    "beads": [(at, (2, 2, 2), 0.2) for at in ((-12, 9, 4), (3, -14, 8), (11, 2, -15))],
}


@cache
def turn(cone=False, tilt=0, of="whole"):
    return scan(TURN, OBJECTS[of], center=CENTER, tilt=tilt, source=110 if cone else None)


def planned(views, angles=TURN, cone=False, stated=None, **settings):
    settings |= {"angles": angles, "values": "line-integrals", **(CONE if cone else {})}
    return plan(Scan(Frames.of(views), **stated or {}), PrepareSettings(**settings))


def told(job, level, setting=None):
    return " ".join(note for note in job.notes if note.level == level and setting in (None, note.setting))


@pytest.mark.parametrize(
    ("cone", "arc", "of", "tolerance"),
    [
        (False, "full", "whole", 0.1),
        (False, "half", "whole", 0.2),
        (False, "half", "wide", 0.2),
        (False, "limited", "whole", 0.5),
        (True, "full", "whole", 0.1),
        (True, "few", "whole", 0.2),
        (True, "short", "whole", 0.3),
    ],
)
def test_the_tilt_and_the_centre_are_found(cone, arc, of, tolerance):
    job = planned(turn(cone, -4, of)[ARCS[arc]], TURN[ARCS[arc]], cone)
    assert job.settings.tilt == pytest.approx(-4, abs=tolerance)
    assert job.settings.center == pytest.approx(CENTER, abs=0.2)
    assert f"{job.settings.tilt:g}°" in told(job, "mended", "tilt")
    assert not told(job, "warning")


def test_a_small_tilt_is_found_in_large_frames_from_some_of_their_pixels():
    angles = np.arange(0, 360, 45.0)
    views = scan(angles, potato(0, 12)[:4], (480, 660), center=333.4, tilt=0.3)
    settings = planned(views, angles).settings
    assert settings.tilt == pytest.approx(0.3, abs=0.03)
    assert settings.center == pytest.approx(333.4, abs=0.1)


@pytest.mark.parametrize("of", OBJECTS)
@pytest.mark.parametrize("cone", [False, True])
def test_sound_scans_are_left_alone_without_a_warning(cone, of):
    noise = np.random.default_rng(0).normal(0, 0.25, turn().shape).astype(np.float32)
    scans = [(turn(cone, 0, of)[arc], TURN[arc]) for arc in ARCS.values()]
    for views, angles in [*scans, (turn(cone, 0, of) + noise, TURN), (turn(cone, 0, of)[:, 20:21], TURN)]:
        job = planned(views, angles, cone)
        assert (job.settings.tilt, job.settings.reverse, job.settings.shifts) == (0, False, ())
        assert not any(told(job, "warning", setting) for setting in ("align", "source_origin", "reverse"))


@pytest.mark.parametrize("arc", ["full", "few", "short"])
def test_a_cone_that_turned_the_other_way_is_reversed(arc):
    job = planned(turn(True, -4)[ARCS[arc]], -TURN[ARCS[arc]], cone=True)
    assert job.settings.reverse is True
    np.testing.assert_allclose(job.geometry.angles_deg, TURN[ARCS[arc]])
    assert "other way" in told(job, "mended", "reverse")


def test_a_fan_is_reversed_too_but_not_on_too_short_an_arc():
    fan = scan(TURN, shape=(1, 56), source=110)
    assert planned(fan, -TURN, cone=True).settings.reverse is True
    job = planned(fan[:30], -TURN[:30], cone=True)
    assert job.settings.reverse is False
    assert "do not reveal" in told(job, "info", "reverse")


@pytest.mark.parametrize("source", [{"reverse": False}, {"stated": {"reverse": False}}])
def test_a_given_direction_is_kept_but_doubted(source):
    job = planned(turn(True), -TURN, cone=True, **source)
    assert job.settings.reverse is False
    assert "`reverse=True`" in told(job, "warning", "reverse")


def test_what_a_file_states_is_checked_against_the_views():
    job = planned(turn(True, -4), cone=True, stated={"center": 27.5, "tilt": 4.0})
    assert job.settings.tilt == pytest.approx(-4, abs=0.1)
    assert "states 4°" in told(job, "mended", "tilt")
    assert "27.5, which is not used" in told(job, "info", "center")
    job = planned(turn(), stated={"center": 29.0, "tilt": 3.0})
    assert job.settings.tilt == 0
    assert "do not bear out" in told(job, "info", "tilt")
    assert "29, which agrees" in told(job, "info", "center")


def test_on_a_narrow_arc_the_stated_centre_is_used_and_a_tilt_of_unknown_sign_is_not():
    job = planned(turn(True, -4)[:12], TURN[:12], cone=True, stated={"center": 29.0, "tilt": 4.0})
    assert (job.settings.center, job.settings.tilt) == (29, 0)
    assert "sign" in told(job, "warning", "tilt")


def test_a_centre_that_was_given_for_some_rows_is_not_spoiled_by_turning_the_views():
    at_row_8 = CENTER + np.tan(np.radians(-4)) * (8 - 19.5)
    job = planned(turn(False, -4), center=at_row_8, rows=(8, 9))
    assert job.settings.tilt == 0
    assert "Leave out the centre" in told(job, "warning", "center")
    assert planned(turn(False, -4), center=CENTER, rows=(8, 9)).settings.tilt == pytest.approx(-4, abs=0.1)


def test_a_wrong_centre_is_kept_but_doubted():
    assert "near column 29, not 25" in told(planned(turn(), center=25), "warning", "center")
    assert not told(planned(turn(), center=29.5), "warning")


@pytest.mark.parametrize("arc", ["full", "short"])
def test_a_cone_without_distances_is_told_of_them(arc):
    assert "`source_origin`" in told(
        planned(turn(True)[ARCS[arc]], TURN[ARCS[arc]]), "warning", "source_origin"
    )


@pytest.mark.parametrize("along", [(1, 0), (0, 1)])
def test_views_that_jitter_are_told_of_align(along):
    shifts = np.random.default_rng(0).normal(0, 1.2, (28, 2)) * along
    assert "jitter by about 1." in told(
        planned(scan(TURN[:28], shifts=shifts), TURN[:28]), "warning", "align"
    )


def test_an_axis_along_x_and_wrong_angles_are_told():
    assert "image's x" in told(
        planned(turn()[:28].transpose(0, 2, 1), TURN[:28], axes="vrc"), "warning", "align"
    )
    assert "`angles`" in told(planned(turn(of="beads"), TURN * 0.8), "warning", "align")


def test_views_are_resampled_to_what_an_upright_detector_would_have_seen():
    angles, shifts = TURN[:8], np.random.default_rng(0).normal(0, 1.5, (8, 2))
    crooked = Scan(Frames.of(scan(angles, center=CENTER, tilt=7, shifts=shifts, noise=0)), shifts=shifts)
    settings = PrepareSettings(angles=angles, values="line-integrals", center=CENTER, tilt=7)
    whole = prepare(crooked, settings)
    upright, weights = scan(angles, center=CENTER, noise=0), whole.measurement.weights
    sin, cos, pivot = np.sin(np.radians(7)), np.cos(np.radians(7)), np.array([19.5, CENTER])
    matrix = np.array([[cos, -sin], [sin, cos]])
    by_scipy = [
        affine_transform(view, matrix, pivot - matrix @ pivot + shift, mode="nearest")
        for view, shift in zip(crooked.frames.read(), shifts, strict=True)
    ]
    errors = [
        np.linalg.norm(views - upright) / np.linalg.norm(upright)
        for views in (whole.measurement.data, by_scipy)
    ]
    assert errors[0] < 1.01 * errors[1] < 0.02
    assert weights[:, 8:-8, 8:-8].all() and not weights[:, 0, -1].any()
    assert whole.bad_readings == 0
    for rows in ((0, 3), (17, 18), (30, 40)):
        part = prepare(crooked, replace(whole.settings, rows=rows)).measurement
        np.testing.assert_array_equal(part.data, whole.measurement.data[:, slice(*rows)])
        np.testing.assert_array_equal(part.weights, weights[:, slice(*rows)])


def test_the_tilt_is_an_angle_in_space_where_pixels_are_not_square():
    tall = turn(False, -4).reshape(-1, 20, 2, 56).mean(axis=2)
    assert planned(tall, pixel_size=1, pixel_height=2).settings.tilt == pytest.approx(-4, abs=0.15)


@pytest.mark.parametrize(
    ("given", "message"), [({"tilt": 85}, '`axes="vcr"`'), ({"shifts": [(0, 1)]}, "for 1 views")]
)
def test_impossible_tilts_and_shifts_are_refused(given, message):
    with pytest.raises(ValueError, match=message):
        planned(turn(), **given)


def test_few_views_of_an_upright_object_show_no_tilt():
    angles, volume = np.arange(8) * 22.5, tv.shepp_logan((96, 128, 128))[16:48].astype(np.float32) / 20
    clean = tv.Projector(tv.ParallelBeam(angles, (32, 128)), volume.shape).forward(volume)
    found = tv.prepare_scan(tv.add_poisson_noise(clean, 1e4, seed=0), angles=angles).settings
    assert found.tilt == 0 and found.center == pytest.approx(63.5, abs=0.5)
