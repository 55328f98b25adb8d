"""The window, the command and Python give the same volume, notes and verdict."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pytest
import tifffile
from napari.layers._source import layer_source

import napari_tvrecon as tv
from napari_tvrecon.cli import main
from napari_tvrecon.cli.report import as_flag
from napari_tvrecon.common.notes import reworded
from napari_tvrecon.job.saving.repeat import as_python
from napari_tvrecon.scan.io import Source
from napari_tvrecon.settings import PrepareSettings, SolveChoices
from tests.job.slabs.jobs import volume_of, write_scan

CONE = Path(__file__).parents[2] / "sample_data" / "cone_scan"
# What only the command says: how its run goes, and what it has written.
PROGRESS = ("Solving with", "Converged", "Ended with", "Stopped short", "Wrote")


class Outcome(NamedTuple):
    volume: Any
    notes: list[str]
    failed: bool


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("napari_tvrecon.cli.report._LOG_INTERVAL", np.inf)


def as_lines(notes):
    lines = (
        "Warning: " * (getattr(note, "level", "") == "warning") + reworded(note, as_flag) for note in notes
    )
    return [line for line in lines if not line.startswith(PROGRESS)]


def by_python(path, **settings):
    try:
        result, failed = tv.reconstruct(path, **settings), False
    except tv.ReconstructionError as error:
        result, failed = error.result, True
    return Outcome(result.volume[...], as_lines(result.notes), failed)


@pytest.fixture
def by_command(capsys):
    def run(command, path, flags, output="command.npy"):
        capsys.readouterr()
        status = main([command, str(path), *flags.split(), "-o", output])
        assert status in (0, 3)
        lines = [line for line in capsys.readouterr().err.splitlines() if not line.startswith(PROGRESS)]
        return Outcome(
            np.load(output) if output.endswith("npy") else volume_of(Path(output)), lines, status == 3
        )

    return run


@pytest.fixture
def open_scan(bench, idle):
    def open_scan(path, settings):
        bench.opening.open(Source(str(Path(path).absolute())))
        idle()
        bench.preparing.settings.set(**PrepareSettings.among(settings))
        idle()
        bench.solving.settings.set(**SolveChoices.among(settings))

    return open_scan


@pytest.fixture
def by_window(bench, bar, finish):
    def run():
        bench.place.value = "Reconstruct"
        bar.run_button.click()
        run = finish(bench.solving.run)
        notes = as_lines([*bench.preparing.notes, *bench.solving.notes])
        return Outcome(run.layer.data, notes, "No usable result" in bar.status.text())

    return run


def assert_alike(window, command, python, *, failed=False):
    for other in (command, python):
        np.testing.assert_array_equal(other.volume, window.volume, strict=True)
        assert other.notes == window.notes
    assert (window.failed, command.failed, python.failed) == (failed,) * 3
    assert window.notes and (failed or window.volume.any())


def test_the_tooth(shared, open_scan, by_window, by_command):
    tooth, settings = shared("scans/tooth.h5"), {"every": 8, "bin": 2}
    open_scan(tooth, settings)
    window = by_window()
    assert_alike(window, by_command("reconstruct", tooth, "--every 8 --bin 2"), by_python(tooth, **settings))
    assert any("Held-back data suggests" in note for note in window.notes)


@pytest.mark.parametrize("fails", [False, True])
def test_a_cone_with_slices(solving, open_scan, by_window, by_command, fails):
    settings = {"source_origin": 40.0, "source_detector": 80.0, "slices": (10, 14), "every": 2}
    flags = "--source-origin 40 --source-detector 80 --slices 10:14 --every 2"
    if fails:  # and cut short, which is no excuse from the verdict
        settings |= {"upper": 1e-4, "alpha": 1e-3, "tol": 0.0, "max_iter": 2}
        flags += " --upper 1e-4 --alpha 1e-3 --tol 0 --max-iter 2"
    open_scan(CONE, settings)
    window = by_window()
    assert_alike(window, by_command("reconstruct", CONE, flags), by_python(CONE, **settings), failed=fails)
    assert len(window.volume) == 4 and solving.run.frame.state.converged != fails


def test_a_deblurring(viewer, bench, by_window, by_command):
    truth = tv.shepp_logan((8, 32, 32)).astype(np.float32)
    image = tv.add_noise(tv.Blur.gaussian(1, truth.shape).forward(truth), 0.02, seed=0)
    image[4, 9, 9] = np.nan
    tifffile.imwrite("image.tif", image, photometric="minisblack")
    with layer_source(path=str(Path("image.tif").absolute())):  # as napari's reader does
        viewer.add_image(image)
    bench.data.model.set(kind="gaussian", sigma=(1.0,))
    window = by_window()
    assert_alike(window, by_command("deblur", "image.tif", "--sigma 1"), by_python("image.tif", sigma=1))
    assert_alike(window, window, by_python(image, sigma=1))


@pytest.mark.parametrize("fails", [False, True])
def test_a_job_in_slabs(tmp_path, open_scan, turn_to, until, by_command, fails):
    scan, settings = write_scan(tmp_path / "scan.h5"), {"upper": 0.0, "alpha": 1.0} if fails else {}
    open_scan(scan, settings)
    page = turn_to("Slabs")
    until(page.run_button.isEnabled)
    page.fields.memory.enter("12MB")
    page.run_button.click()
    page.fields.memory.enter("")
    until(lambda: not page.activity.busy)
    notes, output = as_lines(page.slab_run.job.notes), Path(page.output.text())
    window = Outcome(volume_of(output), notes, "No usable result" in page.status.text())
    flags = "--memory 12MB" + " --upper 0 --alpha 1" * fails
    command = by_command("reconstruct", scan, flags, "command.zarr")
    assert_alike(
        window, command, by_python(scan, **settings, memory="12MB", output="python.zarr"), failed=fails
    )
    assert page.slab_run.progress.slabs > 1


def test_a_time_limit_reaches_every_front_end_by_its_declaration(
    tmp_path, open_scan, turn_to, solving, by_window, by_command
):
    scan, instant = write_scan(tmp_path / "scan.h5"), {"alpha": 0.05, "solver": "upn", "time_limit": 1e-9}
    open_scan(scan, {"alpha": 0.05, "solver": "upn"})
    turn_to("Reconstruct").fields.time_limit.enter("1e-9")
    command = by_command("reconstruct", scan, "--alpha 0.05 --solver upn --time-limit 1e-9")
    assert_alike(by_window(), command, by_python(scan, **instant, output="run.tvrun"))
    stored = tv.load_run("run.tvrun")
    assert (stored.settings.time_limit, len(stored.history), solving.run.job.limit) == (1e-9, 1, "time_limit")
    assert "time_limit=" not in as_python(stored, stored.recipe) and "max_iter=1," in as_python(
        stored, stored.recipe
    )
    slabs = tv.reconstruct(scan, **instant, memory="12MB", output="slabs.zarr")
    assert not slabs.converged and any("stopped at the time limit" in note for note in slabs.notes)
