"""Bad input, failures, and things that vanish in the middle of a run."""

import os
import subprocess
import sys
import threading
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import napari_tvrecon as tv
from napari_tvrecon.job.settings import SolveSettings
from napari_tvrecon.plugin.model import folders
from napari_tvrecon.plugin.model.run import Phase
from napari_tvrecon.plugin.private import main_window
from napari_tvrecon.plugin.workbench.docking import open_workbench


def workers():
    return [thread for thread in threading.enumerate() if thread.name == "tvrecon task"]


@pytest.mark.parametrize("victim", ["layer", "data_layer"])
def test_deleting_a_layer_ends_the_run(
    bench, bar, viewer, solving, add_scan, endless, until, finish, messages, victim
):
    add_scan(endless)
    bar.run_button.click()
    run = solving.run
    until(lambda: run.frame)
    viewer.layers.remove(getattr(run, victim))
    finish(run)
    assert len(viewer.layers) == 1 and not messages and not bench.session.runs
    assert bar.run_button.isEnabled() == (victim == "layer")


@pytest.mark.parametrize("by_code", [False, True])
def test_closing_the_window_ends_its_runs_and_keeps_them(
    until, add_scan, bare_viewer, endless, messages, by_code, tmp_path, monkeypatch
):
    monkeypatch.setenv("TVRECON_HOME", str(tmp_path))
    own = open_workbench(bare_viewer)
    for press in (own.run_bar.step_button, own.run_bar.run_button):
        add_scan(endless, to=bare_viewer)
        press.click()
        until(lambda: own.bench.solving.run.frame)
    runs = list(own.bench.session.runs)
    assert [run.phase for run in runs] == [Phase.PAUSED, Phase.RUNNING]
    (bare_viewer if by_code else main_window(bare_viewer)).close()
    until(lambda: not workers())
    kept = sorted(tv.load_run(path).state.iteration for path in folders.kept_runs())
    assert kept == [len(run.job.record.history) for run in runs] and not messages


@pytest.mark.parametrize("kind", [RuntimeError, MemoryError])
def test_a_failing_solver_is_reported(bar, solving, add_scan, endless, finish, messages, monkeypatch, kind):
    working = SolveSettings.states

    def failing(self, problem, x0=None):
        yield next(working(self, problem, x0))
        raise kind("the kernel broke")

    add_scan(replace(endless, max_iter=3))
    with monkeypatch.context() as patch:
        patch.setattr(SolveSettings, "states", failing)
        bar.run_button.click()
        assert finish(solving.run).layer is not None
    assert messages == ["the kernel broke"] and "the kernel broke" in bar.status.text()
    bar.run_button.click()
    assert finish(solving.run).frame.state.iteration == 3


def with_nan(measurement):
    data = measurement.data.copy()
    data[3, 4, 5] = np.nan
    return replace(measurement, data=data)


@pytest.mark.parametrize(
    ("spoil", "typed", "cause"),
    [
        (with_nan, {}, "NaN"),
        (lambda scan: replace(scan, data=scan.data[:-1]), {}, "shape"),
        (lambda scan: replace(scan, volume_shape=(20, 10**5, 10**5), truth=None), {}, "memory"),
        (replace, {"alpha": "-1"}, "negative"),
        (replace, {"alpha": "a lot"}, "α must be a number"),
        (replace, {"lower": "2", "upper": "1"}, "bound"),
    ],
)
def test_bad_input_is_named(
    bench, bar, turn_to, viewer, add_scan, measurement, until, messages, spoil, typed, cause
):
    add_scan(SolveSettings(alpha=1), scan=spoil(measurement))
    for name, text in typed.items():
        field = getattr(turn_to("Reconstruct").fields, name)
        line = field if name == "lower" else field.text
        line.setText(text)
        line.editingFinished.emit()
    bar.run_button.click()
    until(lambda: not bench.session.tasks.busy)
    assert len(messages) == 1 and cause in messages[0] and cause in bar.status.text()
    assert len(viewer.layers) == 1 and bar.run_button.isEnabled()


def test_two_runs_beside_labels_and_a_clean_exit(_settings_file):
    """Numba's workqueue aborts the process if two threads enter parallel kernels, so this needs its own."""
    environment = {**os.environ, "NUMBA_THREADING_LAYER": "workqueue"}
    script = Path(__file__).with_name("two_runs.py")
    done = subprocess.run(
        [sys.executable, script], env=environment, capture_output=True, text=True, timeout=200
    )
    assert (done.returncode, done.stdout.strip()) == (0, "workqueue: 2 runs at work"), done.stderr
    assert "Traceback" not in done.stderr


def test_the_window_lives_and_says_so_while_compiling(bar, solving, viewer, measurement, until, finish):
    import numba
    from numba.extending import overload

    from napari_tvrecon.job.sources import DataSource
    from napari_tvrecon.plugin.layers import SOURCE

    seen = threading.Event()

    def slow_to_compile():
        pass

    @overload(slow_to_compile)
    def _():
        seen.wait(60)
        return lambda: 0

    def load():
        numba.njit(lambda: slow_to_compile())()
        return measurement

    viewer.add_image(measurement.data, metadata={SOURCE: DataSource(load, SolveSettings(alpha=1))})
    bar.run_button.click()
    until(lambda: bar.status.text().startswith("Compiling"))
    assert bar.stop_button.isEnabled()
    seen.set()
    assert finish(solving.run).frame.state.converged
