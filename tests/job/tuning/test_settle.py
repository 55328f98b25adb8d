import json
from dataclasses import asdict, replace

import numpy as np
import pytest
import scipy
import zarr

import napari_tvrecon as tv
from napari_tvrecon.cli import main
from napari_tvrecon.common.progress import finish
from napari_tvrecon.inverse.measurement import Measurement, relative_error
from napari_tvrecon.job.settings import SolveSettings
from napari_tvrecon.job.tuning import settle as settling
from napari_tvrecon.job.tuning import size
from napari_tvrecon.job.tuning.holdout import Holdout
from napari_tvrecon.job.tuning.settle import settle
from napari_tvrecon.scan.priors.support import mask_of
from tests.scan.priors.rods import HOLEY, SIDE, image, scan

HALF = np.arange(0, 180, 7.5)


def held_angles(angles):
    weights = Holdout(SolveSettings().problem(scan(HOLEY, angles))).training.term.unweighted()[1]
    assert set(weights.mean(axis=(1, 2))) == {0, 1}
    return np.asarray(angles)[~weights.any(axis=(1, 2))].tolist()


def test_opposite_views_are_held_back_together_and_a_short_arc_gives_its_ends():
    assert held_angles(np.arange(0, 360, 12)) == [36, 132, 216, 312]
    assert held_angles(np.arange(-30, 31, 2)) == [-30, -28, 28, 30]
    assert held_angles(np.arange(-60, 61, 8)) == [-28, 36]


def test_all_that_is_open_becomes_plain_values_and_the_same_each_time():
    asked, measurement = SolveSettings(support="disc", upper="auto"), scan(HOLEY, HALF)
    found = finish(settle(asked, measurement))
    assert not found.settings.is_open
    assert [note.setting for note in found.notes] == ["support", "upper", "alpha"]
    assert SolveSettings(**json.loads(json.dumps(asdict(found.settings)))) == found.settings
    assert finish(settle(asked, measurement)).settings == found.settings
    assert relative_error(tv.solve(found.settings.problem(measurement)).volume[0], image(HOLEY)) < 0.06
    assert list(settle(found.settings, measurement)) == []


def test_volumes_and_the_curve_are_shown_on_the_way():
    trials = list(settle(SolveSettings(), scan(HOLEY, HALF)))
    assert trials[0].curve == ()
    assert len(trials[-1].curve) >= 2
    assert relative_error(trials[-1].volume[0], image(HOLEY)) < 0.2


def blurred_noise(measurement):
    noise = np.random.default_rng(3).normal(0, 3, measurement.data.shape)
    return replace(measurement, data=measurement.data + scipy.ndimage.gaussian_filter1d(noise, 1.2))


def test_noise_that_neighbours_share_gets_the_alpha_it_needs():
    measurement = blurred_noise(scan(HOLEY, HALF))
    problem = finish(settle(SolveSettings(), measurement)).settings.problem(measurement)
    errors = [
        relative_error(tv.solve(problem.replace(alpha=problem.alpha * factor)).volume[0], image(HOLEY))
        for factor in (1, 0.25, 0.5, 2, 4)
    ]
    assert errors[0] <= 1.15 * min(errors)


def test_the_quick_guess_sees_shared_noise_in_the_air():
    clean = scan([(0, 0, 5, 20)], np.arange(180), noise=0)
    white = replace(clean, data=clean.data + np.random.default_rng(3).normal(0, 1, clean.data.shape))
    # Their low frequencies hold three times the noise, though their second differences are smaller.
    assert SolveSettings().problem(blurred_noise(clean)).alpha > 2 * SolveSettings().problem(white).alpha


def test_a_large_volume_is_tried_where_the_object_is(monkeypatch):
    monkeypatch.setattr(size, "_VOXELS", 1)
    tall = scan(HOLEY, HALF, rows=36)
    tall.data[:, :26] = scan([(0, 0, 1, 0)], HALF, rows=26).data
    trial = next(settle(SolveSettings(), tall))
    assert (trial.volume.shape, trial.first >= 24) == ((4, SIDE, SIDE), True)


def test_only_a_large_volume_and_the_automatic_solver_start_from_the_search(monkeypatch):
    measurement = scan(HOLEY, HALF)
    assert finish(settle(SolveSettings(), measurement)).start is None
    monkeypatch.setattr(settling, "_WARM_VOXELS", 1)
    assert relative_error(finish(settle(SolveSettings(), measurement)).start[0], image(HOLEY)) < 0.1
    assert finish(settle(SolveSettings(solver="upn"), measurement)).start is None


@pytest.mark.parametrize("data", [np.eye(3), np.zeros((9, 9))], ids=["tiny", "zero"])
def test_too_little_data_gets_the_quick_guess(data):
    found = finish(settle(SolveSettings(), Measurement.of(tv.Identity(data.shape), data)))
    assert found.settings.alpha == "quick"
    assert "quick guess" in found.notes[0]


@pytest.mark.parametrize("support", ["disc", "auto", "mask.npy"])
def test_slabs_get_the_support_and_the_bound_of_the_whole(tmp_path, monkeypatch, support):
    monkeypatch.chdir(tmp_path)
    measurement = scan(HOLEY, HALF, rows=10)
    np.save("scan.npy", measurement.data)
    radius = np.hypot(*(np.indices((SIDE, SIDE)) - np.reshape([33, 29.5], (2, 1, 1))))
    np.save("mask.npy", np.broadcast_to(radius < 26, (10, SIDE, SIDE)))
    options = ["--angles", "0:172.5", "--values", "line-integrals", "--center", "31.5", "--alpha", "2", "-q"]
    for output in ("whole.npy", "slabs.zarr"):
        assert (
            main(["reconstruct", "scan.npy", *options, "--support", support, "--upper", "auto", "-o", output])
            == 0
        )
    whole, slabs = np.load("whole.npy"), zarr.open("slabs.zarr/0")[:]
    allowed = np.broadcast_to(mask_of(support, measurement), slabs.shape).any(axis=0)
    outside = ~scipy.ndimage.binary_dilation(allowed)
    assert outside.mean() > 0.15
    assert not slabs[:, outside].any()
    assert slabs.max() == pytest.approx(1, rel=0.04)
    assert relative_error(slabs, whole) < 0.02
