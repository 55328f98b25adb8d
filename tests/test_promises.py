"""What was written against a release keeps working, and what it stored keeps opening.

Each of `data/first-release` and `data/second-release` was made by that release. Never make them again: they
stand for what users keep. Their scan has zingers and a fading beam, which only the second release mended.
"""

import inspect
import json
import os
import zipfile
from dataclasses import replace
from itertools import product
from operator import attrgetter
from pathlib import Path

import numpy as np
import pytest
from npe2 import PluginManifest

import napari_tvrecon as tv
from napari_tvrecon.cli import build_parser, main
from napari_tvrecon.job.saving.repeat import as_python
from napari_tvrecon.job.settings import SolveSettings
from napari_tvrecon.job.sources import ScanInput
from tests.job.slabs.jobs import drain, error, finished, record, solve_in_slabs, stamps, volume_of

RELEASES = {name: Path(__file__).parent / "data" / f"{name}-release" for name in ("first", "second")}
SURFACES = {name: json.loads((folder / "surface.json").read_text()) for name, folder in RELEASES.items()}
each_release = pytest.mark.parametrize("release", RELEASES)
second_release = pytest.mark.parametrize("release", ["second"])


@pytest.fixture
def release():
    return "first"


@pytest.fixture
def stored(release, tmp_path, monkeypatch):
    with zipfile.ZipFile(RELEASES[release] / "files.zip") as files:
        files.extractall(tmp_path)
    for path in (*tmp_path.glob("*.h5"), *tmp_path.glob("*.tif")):
        os.utime(path, ns=(10**18, 10**18))  # as it was when the slabs were begun
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
    ("release", "name"), [(release, name) for release in RELEASES for name in SURFACES[release]["calls"]]
)
def test_every_call_still_binds(release, name):
    now = [p for p in inspect.signature(attrgetter(name)(tv)).parameters.values() if p.name != "self"]
    by_name = {parameter.name: parameter for parameter in now}
    for place, (argument, kind, is_required) in enumerate(SURFACES[release]["calls"][name]):
        parameter = by_name.pop(argument)
        assert is_required or parameter.default is not parameter.empty
        if kind == "POSITIONAL_OR_KEYWORD":
            assert (now[place].name, parameter.kind.name) == (argument, kind)
    assert [new.name for new in by_name.values() if new.default is new.empty] == []


@each_release
def test_results_keep_their_attributes(release, stored):
    prepared = tv.prepare_scan("scan.h5", rows=(10, 12))
    measurement = prepared.measurement
    problem = tv.Problem(measurement.operator, measurement.data, alpha=None)
    result = tv.solve(problem, max_iter=2)
    made = {
        **{"scan": tv.read_scan("scan.h5"), "prepared": prepared, "measurement": measurement},
        **{"geometry": measurement.geometry, "projector": measurement.operator, "problem": problem},
        **{"result": result, "history": result.history, "state": next(tv.iterate(problem))},
        **{"run": tv.load_run("cone.tvrun"), "suggestion": tv.suggest_alpha(problem)},
    }
    wanted = [(kind, name) for kind, names in SURFACES[release]["attributes"].items() for name in names]
    assert [(kind, name) for kind, name in wanted if not hasattr(made[kind], name)] == []
    assert [name for name in SURFACES[release]["keywords"] if not hasattr(prepared.settings, name)] == []


@each_release
def test_flags_and_widgets_keep_their_names(release):
    commands = build_parser()._subparsers._group_actions[0].choices
    for command, flags in SURFACES[release]["flags"].items():
        assert set(flags) <= set(commands[command]._option_string_actions)
    manifest = PluginManifest.from_file(Path(tv.__file__).with_name("napari.yaml"))
    assert set(SURFACES[release]["widgets"]) <= {
        widget.display_name for widget in manifest.contributions.widgets
    }


@each_release
def test_napari_still_finds_every_command_sample_and_file_type(release):
    def offered(folder):
        has = PluginManifest.from_file(folder / "napari.yaml").contributions
        return {
            *(command.id for command in has.commands),
            *(sample.key for sample in has.sample_data),
            *(pattern for reader in has.readers for pattern in reader.filename_patterns),
            *(ending for writer in has.writers for ending in writer.filename_extensions),
        }

    assert offered(RELEASES[release]) <= offered(Path(tv.__file__).parent)


@pytest.mark.parametrize(
    ("release", "kind"),
    [*product(RELEASES, ["parallel", "cone", "blur", "matrix"]), ("first", "free-directions")],
)
def test_a_run_file_opens_whole_and_carries_on(stored, kind):
    run = tv.load_run(f"{kind}.tvrun")
    assert (run.state.iteration, run.requested.alpha) == (3, "quick")
    residual = (run.operator.forward(run.volume) - run.data) ** 2 * (
        1 if run.weights is None else run.weights
    )
    assert residual.sum() / 2 == pytest.approx(run.history.data_term[-1], rel=1e-4)

    assert main(["resume", f"{kind}.tvrun", "--max-iter=10", "-o", "more.tvrun", "-q"]) == 0
    more = tv.load_run("more.tvrun")
    assert (more.settings.alpha, more.recipe) == (run.settings.alpha, run.recipe)
    assert more.state.objective < run.state.objective
    np.testing.assert_array_equal(more.data, run.data)
    np.testing.assert_array_equal(more.history.objective[:3], run.history.objective)


def test_a_stored_recipe_gives_the_data_that_it_gave(stored):
    run = tv.load_run("parallel.tvrun")
    script = as_python(run, run.recipe).replace(ascii(run.recipe.source.path), "'scan.h5'")
    exec(script, names := {})
    np.testing.assert_allclose(names["result"]._run.data, run.data, atol=1e-6)
    assert np.abs(tv.prepare_scan("scan.h5", rows=(10, 13)).measurement.data - run.data).max() > 0.1


@second_release
@pytest.mark.parametrize("kind", ["parallel", "cone", "blur"])
def test_an_exported_script_still_runs_on_the_data_that_it_had(stored, kind):
    run = tv.load_run(f"{kind}.tvrun")
    exec(Path(f"{kind}.py").read_text(), names := {})
    np.testing.assert_allclose(names["data"], run.data, atol=1e-5)
    assert names["volume"].shape == run.measurement.trimmed(run.volume).shape


@each_release
def test_an_unfinished_slab_job_carries_on_with_its_preparation(stored):
    output = Path("unfinished.zarr")
    before = stamps(output)
    assert list(finished(output)) == [2]
    assert main(["reconstruct", "scan.h5", "-o", "unfinished.zarr", "-q"]) == 0
    assert before.items() < stamps(output).items()
    assert error(volume_of(output), volume_of(Path("finished.zarr"))) < 0.01


def test_a_slab_job_goes_on_without_lengths_that_only_later_releases_read(stored):
    scan = replace(tv.read_scan("scan.h5"), pixel_size=2e-6, source_origin=5.0, source_detector=6.0, unit="m")
    assert drain(solve_in_slabs(ScanInput(scan), SolveSettings(), Path("unfinished.zarr"))).solved == 5
    assert error(volume_of(Path("unfinished.zarr")), volume_of(Path("finished.zarr"))) < 0.01


@each_release
def test_a_finished_slab_job_is_left_as_it_is(stored):
    before = stamps(Path("finished.zarr"))
    assert main(["reconstruct", "scan.h5", "-o", "finished.zarr", "-q"]) == 0
    assert main(["reconstruct", "scan.h5", "--bin=2", "-o", "finished.zarr", "-q"]) == 1
    assert stamps(Path("finished.zarr")) == before


@second_release
def test_a_finished_image_is_left_as_it_is(stored):
    before = stamps(Path("denoised.zarr"))
    assert main(["denoise", "image.tif", "--alpha=5", "-o", "denoised.zarr", "-q"]) == 0
    assert before and stamps(Path("denoised.zarr")) == before


def test_an_unfinished_cone_carries_on(stored):
    cone = ["--rows=14:18", "--source-origin=60", "--source-detector=120"]
    assert main(["reconstruct", "scan.h5", *cone, "-o", "cone.zarr", "-q"]) == 0
    assert list(finished(Path("cone.zarr"))) == [0]
    assert record(Path("cone.zarr"))["job"]["zingers"] == 0
