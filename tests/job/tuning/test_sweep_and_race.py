import csv

import numpy as np
import pytest
from skimage.metrics import peak_signal_noise_ratio, structural_similarity

import napari_tvrecon as tv
from napari_tvrecon.job.tuning.quality import quality
from napari_tvrecon.job.tuning.race import gaps, lowest_objective
from napari_tvrecon.job.tuning.sweep import alpha_range, sweep
from napari_tvrecon.scan.io.table import write_csv
from napari_tvrecon.scan.simulate import ScanSettings, simulate_scan

SCAN = simulate_scan(tv.shepp_logan((24, 24)), ScanSettings(views=12, level=0.03))


def pose(alpha=1.0):
    return tv.Problem(SCAN.operator, SCAN.data, alpha=alpha, tau=1e-2, bounds=(0, 1))


def test_a_sweep_gives_the_minimisers_and_their_true_numbers():
    items = list(sweep(pose(), [0.03, 3, 0.3], SCAN.truth))
    assert [point.alpha for point, _ in items] == [3, 0.3, 0.03]
    for point, volume in items:
        exact = tv.solve(pose(point.alpha), "upn", tol=1e-6, max_iter=20_000).volume
        assert np.linalg.norm(volume - exact) < 0.01 * np.linalg.norm(exact)
        assert point.residual == pytest.approx(np.linalg.norm(SCAN.operator.forward(volume) - SCAN.data))
        assert point.error == pytest.approx(np.linalg.norm(volume - SCAN.truth) / np.linalg.norm(SCAN.truth))
        steps = np.hypot(*(np.diff(volume, axis=a, append=volume.take([-1], a)) for a in (0, 1)))
        assert point.variation == pytest.approx(np.where(steps < 1e-2, steps**2 / 2e-2, steps - 5e-3).sum())


def test_a_range_takes_its_ends_in_any_order_and_repeats_no_value():
    assert alpha_range(10, 0.1, 3) == [0.1, 1, 10]
    assert alpha_range(2, 2, 5) == [2]
    with pytest.raises(ValueError, match="must be positive"):
        alpha_range(0, 1, 5)


def test_the_reference_is_as_low_as_a_very_long_run_of_another_solver():
    exact = tv.solve(pose(), "upn", tol=1e-9, max_iter=20_000).objective
    assert lowest_objective(pose()) == pytest.approx(exact, rel=1e-8)
    np.testing.assert_equal(gaps(np.array([6.0, 2, 1]), 2), [2, np.nan, np.nan])


def test_quality_agrees_with_scikit_image_and_takes_thin_volumes():
    truth = 3 * SCAN.truth
    volume = tv.add_noise(truth, 0.1, seed=0)
    psnr = peak_signal_noise_ratio(truth, volume, data_range=3)
    expected = 0.1, psnr, structural_similarity(truth, volume, data_range=3)
    assert quality(volume[None], truth[None]) == pytest.approx(expected)
    assert quality(np.stack([volume] * 2), np.stack([truth] * 2)) == pytest.approx(expected)


def test_text_in_a_csv_file_stays_text(tmp_path):
    cells = ["=1+1", "+a", "-b", "@c", "\td", 'α, "e"\nf', -1.5]
    write_csv(tmp_path / "t.csv", "abcdefg", [cells])
    with (tmp_path / "t.csv").open(encoding="utf-8-sig", newline="") as file:
        assert list(csv.reader(file))[1] == ["'=1+1", "'+a", "'-b", "'@c", "'\td", 'α, "e"\nf', "-1.5"]
