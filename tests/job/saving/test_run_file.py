import shutil
from dataclasses import replace
from pathlib import Path

import h5py
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse

import napari_tvrecon as tv
from napari_tvrecon.cli import main
from napari_tvrecon.inverse.measurement import Measurement
from napari_tvrecon.inverse.solvers import History
from napari_tvrecon.job.saving import SavedRun, is_run_file, save_run
from napari_tvrecon.job.settings import SolveSettings

# Written by release 0.1. Never write it again: it stands for the files that users keep.
VERSION_1 = Path(__file__).parents[2] / "data" / "version-1.tvrun"
SHAPE, SIDES = (4, 5, 6), (2.0, 1.0, 0.5)
MODELS = {
    "parallel": tv.ParallelBeam([0, 33, 95], (3, 9), pixel_size=(2, 0.7), center=3.25, center_row=0.5),
    "cone": tv.ConeBeam([0, 33, 95], (3, 9), source_origin=20, source_detector=30, center=4.5, lift=1),
    "vectors": tv.ParallelBeam.lebedev(7, (6, 6)),
    "identity": tv.Identity(SHAPE, voxel_size=SIDES),
    "blur": tv.Blur([[1, 5, 2], [0, 1, 0]], SHAPE, voxel_size=SIDES, center=(0, 2)),
    "matrix": tv.MatrixOperator(sparse.eye_array(90, 120, k=3), SHAPE, voxel_size=SIDES, order="F"),
}


@pytest.mark.parametrize("model", MODELS)
def test_everything_comes_back(tmp_path, model):
    rng = np.random.default_rng(0)
    truth, blank = rng.random(SHAPE, np.float32), Measurement(np.empty(0), MODELS[model], SHAPE, SIDES, "µm")
    data = blank.operator.forward(truth)
    measurement = replace(blank, data=data, weights=rng.random(data.shape, np.float32), truth=truth)
    measurement = replace(measurement, support=truth > 0.1, origin=(0.5, 0, -1), kept=(1, 3))
    settings = SolveSettings("gpbb", alpha=0.1, upper=2, tol=0, max_iter=3)
    run, problem = (
        SavedRun(measurement, settings, "näme\n'\udcff", origin=(1, 2, 3)),
        settings.problem(measurement),
    )
    run.record.begin_leg(settings.resolved(problem), settings)
    states = [run.record.add(state, truth) for state in settings.states(problem)]
    save_run(tmp_path / "a.h5", replace(run, state=states[1]))  # the record has run ahead of the state

    loaded = tv.load_run(tmp_path / "a.h5")
    assert is_run_file(tmp_path / "a.h5")
    assert (loaded.name, loaded.origin, loaded.measurement.unit) == (run.name, run.origin, "µm")
    assert (loaded.requested, loaded.record.legs) == (settings, run.record.legs)
    assert loaded.record.errors == run.record.errors[:2]
    assert_array_equal(loaded.volume, states[1].volume, strict=True)
    assert (loaded.measurement.origin, loaded.measurement.kept) == ((0.5, 0, -1), (1, 3))
    assert_array_equal(loaded.measurement.support, measurement.support, strict=True)
    assert_array_equal(loaded.weights, measurement.weights, strict=True)
    assert_allclose(loaded.operator.forward(loaded.measurement.truth), loaded.data, rtol=1e-6)
    for column in History.COLUMNS:
        assert_array_equal(loaded.history[column], run.history[column][:2], strict=True)


def test_a_version_1_file_still_reads_and_continues(tmp_path):
    run = tv.load_run(VERSION_1)
    assert (run.state.iteration, run.settings.alpha, run.volume.shape) == (4, 0.02, (1, 12, 12))
    assert (run.recipe.preparation.angles, run.recipe.detected.values) == ("0:157.5", "line-integrals")
    residual = run.operator.forward(run.volume) - run.data
    assert np.sum(residual**2) / 2 == pytest.approx(run.history.data_term[-1], rel=1e-4)

    assert main(["resume", str(VERSION_1), "-o", str(tmp_path / "more.tvrun"), "--max-iter=500", "-q"]) == 0
    more = tv.load_run(tmp_path / "more.tvrun")
    assert more.state.converged and more.state.objective < run.state.objective
    assert_array_equal(more.history.iteration, np.arange(more.state.iteration) + 1)
    assert_array_equal(more.history.objective[:4], run.history.objective)


def test_a_newer_version_asks_for_an_upgrade(tmp_path, capsys):
    path = shutil.copy(VERSION_1, tmp_path)
    with h5py.File(path, "r+") as file:
        file.attrs["version"] = 3
        del file["about"]
    assert main(["resume", path]) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert "version 3" in line and "Upgrade" in line


def test_damage_is_noticed(tmp_path):
    whole, path = VERSION_1.read_bytes(), tmp_path / "a.tvrun"
    at = whole.index(tv.load_run(VERSION_1).volume.tobytes()) + 300
    for content, words in (
        (whole[: len(whole) // 2], "truncated"),
        (b"", "truncated"),
        (whole[:at] + bytes([whole[at] ^ 1]) + whole[at + 1 :], "checksum"),
        (whole.replace(b'"alpha": 0.02', b'"alpha": 0.03'), "checksum"),
        (b"a letter", "no run file"),
    ):
        path.write_bytes(content)
        with pytest.raises(ValueError, match=words):
            tv.load_run(path)
