"""What a scan without flats shows of its beam: shadows, a profile and saturation."""

import numpy as np
import pytest

import napari_tvrecon as tv
from tests import solids
from tests.scan.detector.test_model import (
    CENTER,
    HALF,
    PHOTONS,
    SHAPE,
    counts,
    distance,
    integrals,
    said,
    solved,
)

DOWN, ACROSS = np.indices(SHAPE) - np.subtract(SHAPE, 1)[:, None, None] / 2
RADIUS = np.hypot(DOWN, ACROSS)
SHADOWS = {
    "round field": 6 * (RADIUS > 27),
    "collimator": 2.5 * ((ACROSS < -25) | (ACROSS > 26) | (DOWN < -10)),
    "soft edge": 4 / (1 + np.exp((ACROSS + 25.5) * 2.5)),
    "no light at all": 99 * (np.abs(ACROSS) > 25),
}


@pytest.mark.parametrize("shadow", SHADOWS.values(), ids=SHADOWS)
def test_dark_borders_mislead_no_decision(shadow):
    found = tv.prepare_scan(counts(integrals() + shadow), angles=HALF)
    assert (found.settings.values, found.settings.pad) == ("counts", 0)
    assert found.settings.i0 == pytest.approx(PHOTONS, rel=0.01)
    assert found.settings.center == pytest.approx(CENTER, abs=0.15)
    assert not found.measurement.weights[:, shadow > 0.2].any()
    assert found.measurement.weights[:, shadow < 0.001].all()


@pytest.mark.parametrize("background", [0, 0.3])
@pytest.mark.parametrize("parts", [None, [((0, 0, 0), (99, 20, 20), 0.1), ((0, 0, 0), (99, 17, 17), -0.1)]])
def test_an_object_on_a_dark_ground_is_no_lit_field(parts, background):
    values = solids.scan(HALF, parts) + background
    assert tv.prepare_scan(values, angles=HALF).settings.values == "line-integrals"


def test_an_uneven_beam_is_evened_out():
    profile = 0.3 * (RADIUS / 28) ** 2 + 0.002 * ACROSS - 0.003 * DOWN
    found = tv.prepare_scan(counts(integrals() + profile), angles=HALF)
    assert np.abs((found.measurement.data - integrals()).mean(axis=0)).max() < 0.015
    assert "uneven" in said(found, "beam_profile")


def test_a_cylinder_that_fills_the_view_is_no_uneven_beam():
    values = solids.scan(HALF, [((0, 0, 0), (999, 45, 45), 0.01)], noise=0)
    assert tv.prepare_scan(counts(values), angles=HALF).settings.beam_profile is False


def test_saturated_readings_are_bounds():
    frames = np.minimum(counts(integrals()), 16383)
    assert "saturated, at 16383, and so is the open beam" in said(solved(frames), "i0")
    as_bounds, as_values = (distance(solved(frames, i0=PHOTONS, saturation=on)) for on in (None, False))
    assert as_bounds < as_values / 3
