"""Fringes are made by Fresnel propagation of the wave, which shares no step with the filter."""

from functools import cache

import h5py
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import fft, ndimage

import napari_tvrecon as tv
from napari_tvrecon.scan.io import Frames, Scan
from tests.scan.prepare import flawed

ANGLES, SHAPE, FINE = np.arange(8) * 22.5, (40, 128), 4
KEV, PIXEL_UM = 20, 1.0
KNOWN = {"angles": ANGLES, "center": 63.5, "tilt": 0, "shifts": ()}


@cache
def integrals():
    """Of a rod with a bead and a pore, at four times the detector's resolution."""
    down, across = ((np.arange(FINE * n) + 0.5) / FINE - n / 2 for n in SHAPE)
    views = np.zeros((len(ANGLES), len(down), len(across)))
    for view, angle in zip(views, np.radians(ANGLES), strict=True):
        for x, radius, height, value in ((4, 36, 90, 1), (15, 7, 7, 1), (-14, 9, 9, -1)):
            inside = radius**2 * (1 - (down[:, None] / height) ** 2) - (across - x * np.cos(angle)) ** 2
            view += 2 * value * np.sqrt(inside.clip(0))
    return views


def on_detector(light):
    return light.reshape(len(light), SHAPE[0], FINE, SHAPE[1], FINE).mean(axis=(2, 4))


@cache
def propagated(ratio, distance_mm):
    """The counts so far behind the object, and its true line integrals."""
    depth = integrals() * min(0.1 / ratio, 0.005)
    wave = np.exp(-np.concatenate([depth, depth[:, ::-1]], axis=1) * (1 + 1j * ratio) / 2)
    down, across = (fft.fftfreq(n, PIXEL_UM / FINE) for n in wave.shape[1:])
    chirp = np.exp(-1j * np.pi * (1.23984e-3 / KEV) * 1000 * distance_mm * (down[:, None] ** 2 + across**2))
    light = on_detector(np.abs(fft.ifft2(fft.fft2(wave) * chirp)[:, : FINE * SHAPE[0]]) ** 2)
    light = ndimage.gaussian_filter(light, (0, 0.5, 0.5))
    return np.random.default_rng(0).poisson(20_000 * light).astype("u2"), -np.log(on_detector(np.exp(-depth)))


def prepared(counts, **settings):
    flats = Frames.of(np.full((1, *counts.shape[1:]), 20_000, "u2"))
    return tv.prepare_scan(Scan(Frames.of(counts), flats, axes=("vrc",)), **KNOWN | settings)


def error(result, truth):
    return np.linalg.norm(result.measurement.data - truth) / np.linalg.norm(truth)


def said(result):
    return [note for note in result.notes if getattr(note, "setting", None) == "phase"]


@pytest.mark.parametrize(("ratio", "distance"), [(30, 20), (150, 30), (800, 30)])
def test_the_ratio_given_or_found_undoes_fresnel_propagation(ratio, distance):
    counts, truth = propagated(ratio, distance)
    beam = {"energy": KEV, "propagation": 1000 * distance, "pixel_size": PIXEL_UM, "unit": "um"}
    given, found, plain = (
        prepared(counts, phase=ratio, **beam),
        prepared(counts, phase="auto"),
        prepared(counts),
    )
    assert max(error(given, truth), error(found, truth)) < min(0.05, error(plain, truth) / 4)
    assert found.settings.phase_length == pytest.approx(given.settings.phase_length, rel=0.1)
    assert f"δ/β = {ratio}," in said(given)[0]
    assert said(plain)[0].level == "warning" and 'phase="auto"' in said(plain)[0]


def test_a_cone_is_like_parallel_rays_at_the_sample():
    counts, _ = propagated(150, 30)
    common = {"phase": 150, "energy": KEV, "unit": "mm", "reverse": False}
    cone = prepared(counts, source_origin=40, source_detector=160, pixel_size=0.004, **common)
    parallel = prepared(counts, propagation=120 / 4, pixel_size=0.001, **common)
    assert cone.settings.phase_length == parallel.settings.phase_length


@pytest.mark.parametrize("layout", ["exchange", "nexus"])
def test_the_energy_and_distance_come_from_the_file(tmp_path, layout):
    counts, truth = propagated(150, 30)
    fields = {
        "exchange": {
            "exchange/data": (counts, ""),
            "measurement/instrument/monochromator/energy": (1000 * KEV, ""),
            "measurement/instrument/detector_motor_stack/setup/z": (30, "mm"),
            "measurement/instrument/detection_system/objective/resolution": (PIXEL_UM, "microns"),
        },
        "nexus": {
            "entry/instrument/detector/data": (counts, ""),
            "entry/instrument/detector/image_key": ([0] * len(counts), ""),
            "entry/instrument/detector/distance": (0.03, "m"),
            "entry/instrument/detector/x_pixel_size": (1e-6 * PIXEL_UM, ""),
            "entry/instrument/beam/incident_energy": (KEV, "keV"),
        },
    }[layout]
    with h5py.File(tmp_path / "scan.h5", "w") as file:
        for name, (value, unit) in fields.items():
            file.create_dataset(name, data=value).attrs["units"] = unit
    assert error(tv.prepare_scan(tmp_path / "scan.h5", phase=150, i0=20_000, **KNOWN), truth) < 0.05


@pytest.mark.parametrize("more", [{}, {"tilt": 2, "bin": 2}, {"phase": None, "phase_length": 9}])
def test_any_rows_get_the_numbers_of_the_whole(more):
    counts, settings = propagated(30, 20)[0].copy(), {"phase": "auto"} | more
    counts[3, 20, 50] = 0
    whole, step = prepared(counts, **settings), more.get("bin", 1)
    for start, stop in ((0, 2), (18, 22), (36, 40)):
        part = prepared(counts, rows=(start, stop), columns=(10, 100), **settings).measurement.data
        wanted = whole.measurement.data[:, start // step : stop // step, 10 // step : 100 // step]
        assert_allclose(part, wanted, rtol=0, atol=1e-7)


def test_slabs_and_a_stored_run_repeat_it(tmp_path):
    np.save(tmp_path / "scan.npy", propagated(30, 20)[0])
    settings = KNOWN | {"phase": "auto", "slices": (10, 30)}
    whole = tv.reconstruct(tmp_path / "scan.npy", fbp=True, **settings)
    slabs = tv.reconstruct(tmp_path / "scan.npy", fbp=True, output=tmp_path / "v.zarr", **settings)
    assert_allclose(slabs.volume[...], whole.volume, atol=1e-7)
    found = tv.prepare_scan(tmp_path / "scan.npy", **settings)
    again = tv.prepare_scan(tmp_path / "scan.npy", **vars(found.settings))
    assert_allclose(again.measurement.data, found.measurement.data, atol=0)


@pytest.mark.parametrize("name", flawed.OBJECTS)
@pytest.mark.parametrize("photons", [300, 20_000])
def test_no_clean_scan_is_offered_it_or_changed(name, photons):
    views = flawed.counts(flawed.truth(name), photons=photons)
    stacks = views, *flawed.references(views, photons=photons)
    assert not said(flawed.prepared(*stacks))
    assert flawed.prepared(*stacks, phase="auto").settings.phase_length == 0


def test_what_cannot_be_known_is_said():
    counts, _ = propagated(30, 20)
    inside = prepared(counts[:, :, 40:88], phase="auto", center=23.5)
    assert said(inside)[0].level == "warning" and "air beside the object" in said(inside)[0]
    with pytest.raises(ValueError, match="Give the distance and the unit"):
        prepared(counts, phase=100, energy=20, pixel_size=1)
    with pytest.raises(ValueError, match="more than the detector has"):
        prepared(counts, phase=1000, energy=20, propagation=30_000, pixel_size=0.001, unit="mm")
