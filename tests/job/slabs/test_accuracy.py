"""Slabs against the whole volume solved at once."""

import numpy as np
import pytest

import napari_tvrecon as tv
from napari_tvrecon.inverse.measurement import Measurement
from napari_tvrecon.job.settings import SolveSettings
from napari_tvrecon.job.slabs.plan import plan_slabs
from napari_tvrecon.job.sources import ImageInput, ScanInput
from napari_tvrecon.scan.io import Frames
from napari_tvrecon.scan.prepare import PrepareSettings, prepare
from tests.job.slabs.jobs import ANGLES, error, noisy_counts, phantom, record, run, volume_of, write_scan
from tests.scans import write_exchange

SLICES = 128


def minimiser(measurement, output):
    job = record(output)["job"]
    problem = SolveSettings(alpha=job["alpha"], tau=job["tau"]).problem(measurement)
    return tv.solve(problem, tol=problem.default_tol / 100).volume


def assert_agrees(output, whole):
    volume, core = volume_of(output), record(output)["slabs"]["core"]
    seams = range(core, len(whole), core)
    assert len(seams) >= 2
    overall = error(volume, whole)
    worst = max(error(volume[z], whole[z]) for seam in seams for z in (seam - 1, seam))
    print(f"{record(output)['slabs']}: {overall:.3%} overall, {worst:.3%} at a seam")
    assert overall < 0.005
    assert worst < 0.01


@pytest.mark.parametrize(("strength", "fit"), [(0.1, 40), (1, 48), (10, 80)])
def test_a_scan_in_slabs_is_the_whole_solve(tmp_path, strength, fit):
    scan, output = tv.read_scan(write_scan(tmp_path / "scan.h5", SLICES)), tmp_path / "out.zarr"
    measurement = prepare(scan).measurement
    alpha = strength * SolveSettings().problem(measurement).alpha
    summary = run(ScanInput(scan), SolveSettings(alpha=alpha), output, fit)
    assert_agrees(output, minimiser(measurement, output))
    assert 0 < summary.seam_mismatch < 0.01


@pytest.mark.parametrize(
    ("sigma", "noise", "alpha", "fit"),
    [(0, 0.1, 0.02, 32), (0, 0.1, 0.2, 80), (1, 0.02, 0.003, 56), (1, 0.02, 0.03, 80)],
)
def test_an_image_in_slabs_is_the_whole_solve(tmp_path, sigma, noise, alpha, fit):
    truth, output = phantom(SLICES), tmp_path / "out.zarr"
    operator = tv.Blur.gaussian(sigma, truth.shape) if sigma else tv.Identity(truth.shape)
    image = operator.forward(truth) + noise * np.random.default_rng(0).standard_normal(
        truth.shape, np.float32
    )
    run(ImageInput(Frames.of(image), operator, name="image"), SolveSettings(alpha=alpha), output, fit)
    assert_agrees(output, minimiser(Measurement.of(operator, image), output))


def test_too_little_overlap_is_measured_and_told(tmp_path):
    scan, output = tv.read_scan(write_scan(tmp_path / "scan.h5")), tmp_path / "out.zarr"
    measurement = prepare(scan).measurement
    alpha = 10 * SolveSettings().problem(measurement).alpha
    summary = run(ScanInput(scan), SolveSettings(alpha=alpha), output, 10, overlap=1)
    volume, whole = volume_of(output), minimiser(measurement, output)
    worst = max(error(volume[z], whole[z]) for z in range(8, 48, 8))
    assert 0.01 < worst < summary.seam_mismatch
    assert "more overlap" in summary.verdict.notes[-1]


def test_what_is_derived_from_a_sample_suits_the_whole(tmp_path):
    scan = tv.read_scan(write_scan(tmp_path / "scan.h5", SLICES))
    whole = SolveSettings().problem(prepare(scan).measurement)
    job = plan_slabs(ScanInput(scan), SolveSettings(alpha="quick"))
    assert (job.settings.alpha, job.settings.tau) == pytest.approx((whole.alpha, whole.tau), rel=0.15)
    given = plan_slabs(ScanInput(scan), SolveSettings(alpha="quick", tol=2.0))
    assert given.settings_for(SLICES // 4).tol == pytest.approx(1.0)


def test_slabs_are_prepared_as_the_whole_is(tmp_path):
    counts, flats, darks = noisy_counts(60)
    counts[2, 18, 7] = 0
    scan = tv.read_scan(write_exchange(tmp_path / "scan.h5", counts, flats, darks, ANGLES))
    settings = PrepareSettings(rows=(5, 56), bin=2, every=2, rings=3, pixel_size=0.5, pixel_height=0.7)
    whole, source = prepare(scan, settings).measurement, ScanInput(scan, settings)
    part, picked = source.sample([range(2, 4), range(6, 9)]), [2, 3, 6, 7, 8]
    np.testing.assert_array_equal(part.data, whole.data[:, picked])
    np.testing.assert_array_equal(part.weights, whole.weights[:, picked])
    volume = np.random.default_rng(0).random(whole.volume_shape)
    np.testing.assert_allclose(
        part.operator.forward(volume[picked]), whole.operator.forward(volume)[:, picked]
    )


def test_back_projection_in_slabs_is_exact(tmp_path):
    scan, output = tv.read_scan(write_scan(tmp_path / "scan.h5")), tmp_path / "out.zarr"
    run(ScanInput(scan), None, output, 10)
    measurement = prepare(scan).measurement
    assert record(output)["slabs"] == {"depth": 48, "core": 10, "overlap": 0}
    assert error(volume_of(output), tv.fbp(measurement.operator, measurement.data)) < 1e-5


def test_rows_without_one_good_pixel_do_not_end_the_job(tmp_path):
    counts, flats, darks = noisy_counts(48)
    counts[:, :16] = 0
    scan = tv.read_scan(write_exchange(tmp_path / "scan.h5", counts, flats, darks, ANGLES))
    run(ScanInput(scan), SolveSettings(alpha="quick", max_iter=10), tmp_path / "out.zarr", 12, overlap=2)
    volume = volume_of(tmp_path / "out.zarr")
    assert not volume[:8].any()
    assert volume[24:].mean(axis=(1, 2)).min() > 0
