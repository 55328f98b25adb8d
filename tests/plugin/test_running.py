"""Running, pausing, stepping and stopping in a real viewer."""

import gc
import weakref
from dataclasses import replace

import numpy as np
import pytest

from napari_tvrecon.plugin.runs.run import Phase
from napari_tvrecon.plugin.session import MOST_EARLIER_RUNS
from napari_tvrecon.settings import SolveSettings
from napari_tvrecon.solvers import solve


def iterations(run):
    return len(run.loop.record.history)


def test_one_click_reconstructs_with_the_defaults(viewer, panel, add_scan, measurement, until, finish):
    scan = add_scan()
    problem = SolveSettings().problem(measurement)
    until(lambda: panel.fields.alpha.text.placeholderText() != "auto")
    assert float(panel.fields.alpha.text.placeholderText().split()[1]) == pytest.approx(
        problem.alpha, rel=0.01
    )
    panel.run_button.click()
    run = finish(panel.run)
    np.testing.assert_allclose(run.layer.data, solve(problem).volume, atol=1e-9)
    assert run.layer is viewer.layers.selection.active and not scan.visible
    assert panel.status.text().startswith(f"Converged after {iterations(run)} iterations")
    assert panel.progress.value() == 100


def test_pause_step_continue_and_stop(panel, add_scan, endless, qtbot, until, finish):
    add_scan(endless)
    panel.run_button.click()
    run = panel.run
    until(lambda: run.frame and run.frame.state.iteration > 1)
    assert "per second" in panel.status.text()
    panel.pause_button.click()
    asked_at = iterations(run)
    qtbot.wait(200)
    until(lambda: run.frame.state.iteration == iterations(run))
    held = iterations(run)
    assert held <= asked_at + 1 and panel.status.text().startswith(f"Paused at iteration {held}")

    for _ in range(3):
        panel.step_button.click()
    until(lambda: run.frame.state.iteration == held + 3)
    qtbot.wait(100)
    assert iterations(run) == held + 3

    panel.pause_button.click()
    until(lambda: iterations(run) > held + 10)
    panel.stop_button.click()
    asked_at = iterations(run)
    finish(run)
    assert iterations(run) <= asked_at + 1
    assert run.layer.data is run.frame.state.volume and run.frame.state.iteration == iterations(run)
    assert panel.status.text().startswith("Stopped") and not panel.stop_button.isEnabled()
    assert len(run.loop.record.legs) == 1  # pausing did not restart the solver


def test_step_starts_a_paused_run(panel, add_scan, endless, until):
    add_scan(endless)
    panel.step_button.click()
    until(lambda: panel.run.phase is Phase.PAUSED)
    assert iterations(panel.run) == 1 and panel.pause_button.text() == "Continue"


@pytest.mark.parametrize("ndisplay", [2, 3])
def test_every_iteration_can_be_shown(viewer, panel, add_scan, endless, finish, ndisplay):
    add_scan(replace(endless, max_iter=5))
    viewer.dims.ndisplay = ndisplay
    panel.every_iteration.value = True
    panel.run_button.click()
    shown = set()
    panel.run.changed.connect(lambda run: run.frame and shown.add(run.frame.state.iteration))
    run = finish(panel.run)
    assert shown == {1, 2, 3, 4, 5}
    assert panel.status.text().startswith("Limit reached after 5 iterations")
    assert run.layer.data is run.frame.state.volume


def test_the_view_is_right_at_once_and_then_the_users(viewer, panel, add_scan, measurement, endless, until):
    add_scan(endless, replace(measurement, truth=None, voxel_size=(0.5, 0.5, 0.5), unit="mm"))
    viewer.dims.set_point(0, 0)
    panel.step_button.click()
    run = panel.run
    until(lambda: run.layer)
    layer = run.layer
    assert tuple(layer.scale) == (0.5, 0.5, 0.5) and str(layer.units[0]) == "millimeter"
    assert viewer.dims.point[0] == 5
    assert 0.5 * layer.data.max() < layer.contrast_limits[1] <= layer.data.max()

    layer.contrast_limits, layer.scale = (0.1, 0.2), (1, 0.5, 0.5)
    viewer.dims.set_point(0, 3)
    zoom = viewer.scene.camera.zoom = 7
    panel.run_button.click()
    until(lambda: panel.run.frame and panel.run.frame.state.iteration > 1)
    assert panel.run is not run and panel.run.layer is layer
    assert (layer.contrast_limits, layer.scale[0], viewer.dims.point[0]) == ([0.1, 0.2], 1, 3)
    assert viewer.scene.camera.zoom == pytest.approx(zoom)


def test_a_renamed_result_is_kept(viewer, panel, add_scan, endless, finish):
    add_scan(replace(endless, max_iter=2))
    panel.run_button.click()
    kept = finish(panel.run).layer
    kept.name, volume = "keep me", kept.data
    panel.run_button.click()
    assert finish(panel.run).layer is not kept and kept.data is volume


def test_each_layer_has_its_own_settings_and_run(viewer, panel, add_scan, endless, finish):
    first = add_scan(replace(endless, max_iter=2))
    panel.fields.alpha.value = 7
    panel.run_button.click()
    run = finish(panel.run)
    second = add_scan()
    assert (panel.data.value, panel.fields.value, panel.run) == (second, SolveSettings(), None)
    viewer.layers.selection.active = run.layer
    assert (panel.data.value, panel.fields.alpha.value, panel.session.current) == (first, 7, run)


def test_old_runs_are_let_go(panel, add_scan, endless, finish):
    add_scan(replace(endless, max_iter=1))
    volumes = []
    for _ in range(MOST_EARLIER_RUNS + 4):
        panel.run_button.click()
        volumes.append(weakref.ref(finish(panel.run).frame.state.volume))
    gc.collect()
    assert sum(volume() is not None for volume in volumes) == MOST_EARLIER_RUNS + 1
