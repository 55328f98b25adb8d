"""Angles, axes, cropping and binning, and preparing a scan in parts."""

import json
from contextlib import nullcontext
from dataclasses import asdict, replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from napari_tvrecon.common.memory import TooLargeError
from napari_tvrecon.scan.io import Frames, Scan
from napari_tvrecon.scan.prepare import PrepareSettings, chain, plan, prepare, prepare_scan
from napari_tvrecon.scan.prepare.corrections import spikes
from tests.scans import disc_image, projections, raw_scan, sinogram

ANGLES = np.arange(0, 180, 6.0)
DATA = projections(ANGLES, rows=6).astype(np.float32)


class Watched:
    """An array that notes which rows are read."""

    def __init__(self, array):
        self.array, self.shape, self.dtype, self.rows = array, array.shape, array.dtype, set()

    def __getitem__(self, key):
        self.rows |= set(np.arange(self.shape[1])[key[1]].tolist())
        return self.array[key]


@pytest.mark.parametrize(
    ("settings", "unit", "sign"),
    [
        ({"angles": "0:174"}, "deg", 1),
        ({"angles": "0:-174"}, "deg", -1),
        ({"angles": ANGLES, "reverse": True}, "deg", -1),
        ({"angles": np.radians(ANGLES)}, "rad", 1),
        ({"angles": np.radians(ANGLES + 3600)}, "rad", 1),
        ({"angles": np.radians(ANGLES), "angle_unit": "deg"}, "deg", np.pi / 180),
    ],
)
def test_angles(settings, unit, sign):
    prepared = prepare_scan(DATA, **settings)
    assert prepared.settings.angle_unit == unit
    angles = prepared.measurement.model.angles_deg
    assert_allclose(angles - angles[0], sign * ANGLES, atol=1e-9)


@pytest.mark.parametrize("axes", ["vrc", "vcr", "rvc", "rcv", "cvr", "crv"])
def test_axis_orders_with_flats_as_plain_images(axes):
    counts, flats, darks = raw_scan(DATA)
    image_order = ["vrc".index(axis) for axis in "v" + axes.replace("v", "")]
    stored = counts.transpose(["vrc".index(axis) for axis in axes])
    scan = Scan(*map(Frames.of, (stored, flats.transpose(image_order), darks.transpose(image_order).mean(0))))
    assert_allclose(prepare_scan(scan, angles=ANGLES, axes=axes).measurement.data, DATA, atol=3e-4)


@pytest.mark.parametrize("turn", [np.asarray, np.transpose])
def test_a_square_sinogram_is_oriented_by_its_sums(turn):
    data = sinogram(np.linspace(0, 180, 48)).astype(np.float32)
    assert_array_equal(prepare_scan(turn(data), angles="0:180").measurement.data[:, 0], data)


@pytest.mark.parametrize("fan", [False, True])
@pytest.mark.parametrize(
    "settings",
    [{}, {"bin": 3}, {"columns": (9, 125), "bin": 2, "every": 4}, {"voxel_size": 0.3}, {"pad": 0.2}],
)
def test_the_geometry_stays_right(settings, fan):
    """Projecting the true image through the prepared geometry gives back the prepared data."""
    angles, scale = np.arange(0, 360, 10), 0.5 if fan else 1
    data = sinogram(angles, 128, 67.3, scale=scale, distances=(200, 400) if fan else None)
    lengths = {"pixel_size": 0.5, **({"source_origin": 100, "source_detector": 200} if fan else {})}
    measurement = prepare_scan(data, angles=angles, center=67.3, **lengths, **settings).measurement
    side, voxel = measurement.volume_shape[-1], measurement.voxel_size[-1]
    assert voxel == pytest.approx(settings.get("voxel_size", 0.5 * scale * settings.get("bin", 1)))
    image = (
        disc_image(4 * side, 128, voxel / 0.5 / 4, scale).reshape(side, 4, side, 4).mean(axis=(1, 3)) / 0.5
    )
    residual = measurement.operator.forward(image[None]) - measurement.data
    assert np.linalg.norm(residual) < 0.012 * settings.get("bin", 1) * np.linalg.norm(measurement.data)


def test_cropped_and_binned_rows_of_a_cone_keep_their_height():
    cone = {"angles": ANGLES, "source_origin": 100, "source_detector": 200}
    measurement = prepare_scan(projections(ANGLES, rows=20), rows=(12, 18), bin=2, **cone).measurement
    heights = (np.arange(3) - measurement.model.center_row) * measurement.model.pixel_size[0]
    assert_allclose(heights, np.array([12.5, 14.5, 16.5]) - 9.5)
    top_ray = 8 * (100 + 12) / 200  # where it leaves the grid
    assert measurement.model.lift + measurement.volume_shape[0] * measurement.voxel_size[0] / 2 >= top_ray


@pytest.mark.parametrize("options", [{}, {"bin": 2, "rings": 5, "photon_weights": True, "every": 2}])
def test_resolved_settings_give_any_rows_the_same_numbers_and_read_only_their_neighbours(
    options, monkeypatch
):
    counts, flats, darks = raw_scan(projections(ANGLES, rows=12, center=25.2) + 0.3)
    counts[np.random.default_rng(0).random(counts.shape) < 0.02] = 0
    counts[5, 4], flats[:, 5, 9] = 0, 0
    whole = prepare(Scan(*map(Frames.of, (counts, flats, darks))), PrepareSettings(angles="0:174", **options))
    settings = PrepareSettings(**json.loads(json.dumps(asdict(whole.settings))))
    assert settings == whole.settings

    monkeypatch.setattr(chain, "BLOCK_PIXELS", 1000)
    stacks = [Watched(stack) for stack in (counts, flats, darks)]
    scan = Scan(*map(Frames.of, stacks))
    assert plan(scan, settings).volume_shape == whole.measurement.volume_shape
    part = prepare(scan, replace(settings, rows=(4, 8))).measurement
    rows = slice(4 // settings.bin, 8 // settings.bin)
    assert_array_equal(part.data, whole.measurement.data[:, rows])
    assert_array_equal(part.weights, whole.measurement.weights[:, rows])
    assert [stack.rows for stack in stacks] == [set(range(4 - spikes.REACH, 8 + spikes.REACH))] * 3


def test_a_job_too_large_is_refused_before_any_reading():
    unreadable = Frames(lambda: nullcontext(None), (4000, 50_000, 50_000), np.dtype("u2"))
    with pytest.raises(TooLargeError, match="Bin or crop"):
        prepare_scan(Scan(unreadable), angles="0:180")


def test_lengths_from_the_file_follow_the_unit():
    scan = Scan(Frames.of(DATA), pixel_size=50, pixel_height=100, unit="µm")
    assert prepare_scan(scan, angles=ANGLES, unit="mm").measurement.voxel_size == (0.1, 0.05, 0.05)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"angles": ANGLES[:-1]}, "29 angles .* 30 views"),
        ({"angles": "0-180"}, "neither a file nor a range"),
        ({"angles": "5:5"}, "All angles"),
        ({"angles": ANGLES * np.nan}, "NaN"),
        ({"rows": (4, 9)}, "rows 4:9 .* 0:6"),
        ({"columns": (9, 9)}, "columns 9:9 is empty"),
        ({"bin": 0}, "bin must be"),
        ({"bin": 40}, "Fewer than 2 columns"),
        ({"center": -3}, "outside the detector"),
        ({"source_origin": 100}, "two distances"),
        ({"beam": "fan", "source_origin": 100, "source_detector": 200}, "one row"),
        ({"axes": "xyz"}, "letters v, r and c"),
        ({"unit": "furlong"}, "unit must be"),
        ({"rings": 1}, "filter width"),
    ],
)
def test_bad_settings_name_the_cause(settings, message):
    with pytest.raises(ValueError, match=message):
        prepare_scan(DATA, **{"angles": ANGLES, **settings})
