"""Saving, reopening and repeating the window's runs."""

import os
import re
import shlex
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import numpy as np
import pytest
import tifffile
from napari.layers._source import layer_source
from numpy.testing import assert_allclose, assert_array_equal

import napari_tvrecon as tv
from napari_tvrecon.cli import main
from napari_tvrecon.job.saving import checkpoints
from napari_tvrecon.plugin.model import folders
from napari_tvrecon.plugin.model.opening.recent import Recent
from napari_tvrecon.scan.io import Source
from tests.scans import projections, raw_scan, write_exchange

AWKWARD = "-it's $(touch x) `touch y`; é {0} %s" + ('"\n\\' if os.name == "posix" else "")
ANGLES = np.arange(0, 180, 15.0)
NOISY = tv.add_noise(tv.shepp_logan((6, 20, 20)), 0.2, seed=0).astype(np.float32)
SHELL = shutil.which("pwsh" if os.name == "nt" else "sh")


def arguments_of(command):
    """As this system's shell would pass them on."""
    if os.name != "nt":
        return shlex.split(command)[1:]
    words = re.findall(r"'((?:[^']|'')*)'|\"([^\"]*)\"|(\S+)", command)
    return [single.replace("''", "'") or double or bare for single, double, bare in words[1:]]


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("TVRECON_HOME", str(tmp_path / "home"))


@pytest.fixture
def open_data(bench, idle, viewer):
    def open_image(name, array, **options):
        tifffile.imwrite(f"{name}.tif", array)
        with layer_source(path=str(Path(f"{name}.tif").absolute())):  # as napari's reader does
            return viewer.add_image(array, **options)

    def open_data(kind):
        if kind == "scan":
            path = Path(f"{AWKWARD}.h5").absolute()
            write_exchange(path, *raw_scan(projections(ANGLES, rows=5)), ANGLES)
            bench.opening.open(Source(str(path)))
            idle()
            bench.preparing.settings.set(rows=(1, 4), every=2, rings=5, use_flats=False)
        else:
            if kind == "psf":
                psf = open_image(f"psf{AWKWARD}", np.float32([[0, 1, 0], [1, 9, 2], [0, 1, 0]]))
            layer = open_image(AWKWARD, NOISY, scale=(2, 0.5, 0.5))
            if kind == "edited":
                layer.data = layer.data * 2
            else:
                bench.data.model.set(kind=kind, psf=psf if kind == "psf" else None)

    return open_data


@pytest.fixture
def copied(bench, idle):
    def copy(python):
        texts = []
        bench.saving.copy(texts.append, python=python)
        idle()
        assert bench.saving.activity.text.startswith("Copied")
        return texts[0]

    return copy


@pytest.mark.parametrize("kind", ["scan", "noise", "gaussian", "psf", "edited"])
def test_copied_text_gives_the_windows_volume(open_data, solve, copied, kind):
    open_data(kind)
    volume = solve(alpha="quick", max_iter=6, upper=0.9, boundary="periodic").layer.data
    script, command = copied(python=True), copied(python=False)
    assert (".tvrun" in script) == (".tvrun" in command) == (kind == "edited")

    names = {}
    exec(script, names)
    assert_array_equal(names["volume"], volume, strict=True)
    if kind == "scan" and SHELL:  # once through a real shell; it is slow to start
        path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
        subprocess.run([SHELL, "-c", command], env=os.environ | {"PATH": path}, check=True)
        assert not Path("x").exists() and not Path("y").exists()
    else:
        assert main(arguments_of(command)) == 0
    assert_allclose(tifffile.imread("volume.tif"), volume, atol=1e-7)


def test_a_copied_command_ends_a_range_of_slices_where_the_window_did(bench, open_data, idle, solve, copied):
    open_data("scan")
    bench.preparing.settings.set(rows=None, slices=(1, 3))
    idle()
    run = solve(alpha="quick")
    assert run.frame.state.converged and main(arguments_of(copied(python=False))) == 0
    assert_allclose(tifffile.imread("volume.tif"), run.layer.data, atol=1e-7)


def test_a_stopped_run_is_copied_as_far_as_it_went(add_scan, solving, endless, until, finish, copied):
    add_scan(endless, name=AWKWARD)
    solving.start()
    until(lambda: solving.run.frame)
    solving.stop()
    run, names = finish(solving.run), {}
    exec(copied(python=True), names)
    assert_array_equal(names["volume"], run.layer.data)


@pytest.mark.parametrize("kind", ["scan", "moved scan", "gaussian", "psf"])
def test_a_run_file_restores_the_window_and_continues(
    bench, idle, viewer, solving, open_data, solve, until, finish, kind
):
    open_data(kind.removeprefix("moved "))
    run = solve(alpha="quick", solver="gp", tol=0, max_iter=4)
    settings, preparation, volume = solving.settings.value, bench.preparing.settings.value, run.layer.data
    bench.saving.save(Path("a.tvrun"))
    idle()
    solving.pause_or_continue()
    continued = finish(run).layer.data
    viewer.layers.clear()
    if kind == "moved scan":
        Path(f"{AWKWARD}.h5").unlink()

    bench.opening.open(Source("a.tvrun"))
    until(lambda: solving.run)
    assert_array_equal(solving.run.layer.data, volume)
    assert solving.settings.value == settings and bench.session.current is solving.run
    assert "after 4 iterations" in solving.status
    if kind == "scan":
        assert bench.preparing.settings.value == preparation
    elif kind in ("gaussian", "psf"):
        assert bench.data.model["kind"] == kind
    solving.pause_or_continue()
    assert_array_equal(finish(solving.run).layer.data, continued)
    assert_array_equal(solving.run.job.record.history.objective, run.job.record.history.objective)
    until(lambda: not bench.session.tasks.busy)
    assert [layer for layer in viewer.layers if layer.visible] == [solving.run.layer]


@pytest.mark.parametrize("kind", ["parallel", "cone", "free-directions", "blur", "matrix", "simulated today"])
def test_runs_of_the_first_release_and_of_simulations_reopen(
    bench, solving, add_scan, solve, idle, finish, kind
):
    with zipfile.ZipFile(Path(__file__).parents[2] / "data" / "first-release" / "files.zip") as files:
        files.extractall()
    if kind == "simulated today":
        add_scan()
        solve(alpha="quick", max_iter=3)
        bench.saving.save(Path(f"{kind}.tvrun"))
        idle()
        bench.session.viewer.layers.clear()
    saved = tv.load_run(f"{kind}.tvrun")
    bench.opening.open(Source(f"{kind}.tvrun"))
    idle()
    assert_array_equal(solving.run.layer.data, saved.volume)
    solving.settings.set(max_iter=20)
    solving.pause_or_continue()
    assert finish(solving.run).error is None and solving.run.frame.state.objective < saved.state.objective


def test_recent_files_come_newest_first_and_a_spoilt_list_is_empty(bench, solve, idle, open_data, messages):
    open_data("scan")
    scan = bench.opening.source
    solve(alpha=1, max_iter=1)
    bench.saving.save(Path("a.tvrun"))
    idle()
    for source in (Source("a.tvrun"), scan, Source("missing.h5")):
        bench.opening.open(source)
        idle()
    assert "does not exist" in bench.opening.activity.text
    assert Recent().sources == [scan, Source(str(Path("a.tvrun").absolute()))]
    for text in ("", "{", "[1]", '[{"path": 3}]', '[{"path": []}]', '[{"path": "a", "b": 1}]', "null"):
        folders.folder(folders.RECENT).write_text(text)
        assert Recent().sources == []


def test_a_long_run_checkpoints_itself(add_scan, solving, endless, until, finish, monkeypatch):
    monkeypatch.setattr(checkpoints, "SECONDS", 0.05)
    add_scan(endless)
    solving.start()
    until(folders.kept_runs)
    solving.stop()
    run = finish(solving.run)
    (path,) = folders.kept_runs()
    assert_array_equal(tv.load_run(path).volume, run.layer.data)
