"""Saving, reopening and repeating the window's runs."""

import os
import shlex
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import mrcfile
import numpy as np
import pytest
import tifffile
from numpy.testing import assert_allclose, assert_array_equal
from qtpy.QtWidgets import QApplication

import napari_tvrecon as tv
from napari_tvrecon.cli import main
from napari_tvrecon.plugin.docks import PLUGIN, main_window, open_widget
from napari_tvrecon.plugin.saving import folders
from napari_tvrecon.plugin.saving.writer import write_layer
from napari_tvrecon.prepare import PrepareSettings
from napari_tvrecon.saving import checkpoints
from tests.scans import projections, raw_scan, write_exchange

AWKWARD = "-it's $(touch x) `touch y`; é {0} %s" + ('"\n\\' if os.name == "posix" else "")
ANGLES = np.arange(0, 180, 15.0)
NOISY = tv.add_noise(tv.shepp_logan((6, 20, 20)), 0.2, seed=0).astype(np.float32)


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("TVRECON_HOME", str(tmp_path / "home"))


@pytest.fixture
def solve(panel, finish):
    def solve(**changes):
        panel.fields.value = replace(panel.fields.value, **changes)
        panel.run_button.click()
        assert finish(panel.run).error is None
        return panel.run

    return solve


@pytest.fixture
def open_data(viewer, panel, dock):
    def open_image(name, array, **options):
        tifffile.imwrite(f"{name}.tif", array)
        return viewer.open(Path(f"{name}.tif").absolute(), plugin="napari", **options)[0]

    def open_data(kind):
        if kind == "scan":
            path = Path(f"{AWKWARD}.h5").absolute()
            write_exchange(path, *raw_scan(projections(ANGLES, rows=5)), ANGLES)
            viewer.open(path, plugin=PLUGIN)
            dock("Prepare").fields.value = PrepareSettings(rows=(1, 4), every=2, rings=5, use_flats=False)
            dock("Prepare").fields.changed.emit()
        else:
            if kind == "psf":
                open_image(f"psf{AWKWARD}", np.float32([[0, 1, 0], [1, 9, 2], [0, 1, 0]]))
            layer = open_image(AWKWARD, NOISY, scale=(2, 0.5, 0.5))
            if kind == "edited":
                layer.data = layer.data * 2
            else:
                panel.images.fields.kind.value = kind

    return open_data


@pytest.fixture
def copied(panel, until):
    def copy(python):
        panel.menu.copy(python=python)
        until(lambda: panel.menu.isEnabled())
        assert panel.status.text().startswith("Copied")
        return QApplication.clipboard().text()

    return copy


@pytest.mark.parametrize("kind", ["scan", "noise", "gaussian", "psf", "edited"])
def test_copied_text_gives_the_windows_volume(open_data, solve, copied, kind):
    open_data(kind)
    volume = solve(max_iter=6, upper=0.9, boundary="periodic").layer.data
    script, command = copied(python=True), copied(python=False)
    assert ("load_run" in script) == (".tvrun" in command) == (kind == "edited")

    names = {}
    exec(script, names)
    assert_array_equal(names["volume"], volume, strict=True)
    if kind == "scan":  # once through a real shell; it is slow to start
        shell = ["powershell", "-Command"] if os.name == "nt" else ["sh", "-c"]
        path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
        subprocess.run([*shell, command], env=os.environ | {"PATH": path}, check=True)
        assert not Path("x").exists() and not Path("y").exists()
    else:
        assert main(shlex.split(command)[1:]) == 0
    assert_allclose(tifffile.imread("volume.tif"), volume, atol=1e-7)


def test_a_stopped_run_is_copied_as_far_as_it_went(add_scan, panel, endless, until, finish, copied):
    add_scan(endless, name=AWKWARD)
    panel.start()
    until(lambda: panel.run.frame)
    panel.stop_button.click()
    run, names = finish(panel.run), {}
    exec(copied(python=True), names)
    assert_array_equal(names["volume"], run.layer.data)


@pytest.mark.parametrize("kind", ["scan", "moved scan", "gaussian", "psf"])
def test_a_run_file_restores_the_window_and_continues(
    viewer, dock, panel, open_data, solve, until, finish, kind
):
    open_data(kind.removeprefix("moved "))
    run = solve(solver="gp", tol=0, max_iter=4)
    settings, preparation, volume = panel.fields.value, dock("Prepare").fields.value, run.layer.data
    panel.menu.save(Path("a.tvrun"))
    until(lambda: panel.menu.isEnabled())
    panel.pause_button.click()
    continued = finish(run).layer.data
    viewer.layers.clear()
    if kind == "moved scan":
        Path(f"{AWKWARD}.h5").unlink()

    viewer.open("a.tvrun", plugin=None)
    until(lambda: panel.run)
    assert_array_equal(panel.run.layer.data, volume)
    assert panel.fields.value == settings and panel.session.current is panel.run
    assert "after 4 iterations" in panel.status.text()
    if kind == "scan":
        assert dock("Prepare").fields.value == preparation
    elif kind in ("gaussian", "psf"):
        assert panel.images.fields.kind.value == kind
    assert panel.pause_button.text() == "Continue"
    panel.pause_button.click()
    assert_array_equal(finish(panel.run).layer.data, continued)
    assert_array_equal(panel.run.loop.record.history.objective, run.loop.record.history.objective)
    until(lambda: not panel.session.tasks.busy)
    assert [layer for layer in viewer.layers if layer.visible] == [panel.run.layer]


def test_naparis_save_writes_each_format_and_spares_the_input(viewer, open_data, solve):
    open_data("noise")
    viewer.layers[0].units = "nm"
    layer = solve().layer
    for name in ("v.tif", "v.mrc", "v.npy", "v.tvrun"):
        layer.save(name, plugin=PLUGIN)
    with tifffile.TiffFile("v.tif") as tiff, mrcfile.open("v.mrc") as mrc:
        assert (tiff.imagej_metadata["spacing"], tiff.imagej_metadata["unit"]) == (2, "nm")
        assert mrc.voxel_size.item() == (5, 5, 20)
        for volume in (tiff.asarray(), mrc.data, np.load("v.npy"), tv.load_run("v.tvrun").volume):
            assert_array_equal(volume, layer.data)
    with pytest.raises(ValueError, match="is an input"):
        write_layer(f"{AWKWARD}.tif", *layer.as_layer_data_tuple()[:2])

    picture = np.random.default_rng(0).integers(0, 255, (40, 40, 3), np.uint8)
    viewer.add_image(picture).save("other.tif", plugin=PLUGIN)
    assert_array_equal(tifffile.imread("other.tif"), picture, strict=True)


def test_a_long_run_checkpoints_itself(add_scan, panel, endless, until, finish, monkeypatch):
    monkeypatch.setattr(checkpoints, "SECONDS", 0.05)
    add_scan(endless)
    panel.start()
    until(folders.kept_runs)
    panel.stop_button.click()
    run = finish(panel.run)
    (path,) = folders.kept_runs()
    assert_array_equal(tv.load_run(path).volume, run.layer.data)


@pytest.mark.parametrize("by_code", [False, True])
def test_closing_the_window_keeps_the_last_iterate(bare_viewer, add_scan, endless, until, by_code):
    panel = open_widget(bare_viewer, "Reconstruct")
    add_scan(endless, to=bare_viewer)
    panel.start()
    loop = panel.run.loop
    until(lambda: len(loop.record.history) > 5)
    (bare_viewer if by_code else main_window(bare_viewer)).close()
    until(folders.kept_runs)
    assert tv.load_run(*folders.kept_runs()).state.iteration == len(loop.record.history)
