"""Running, pausing, stepping and stopping."""

import gc
import re
import time
import weakref
from dataclasses import replace

import numpy as np
import pytest

import napari_tvrecon as tv
from napari_tvrecon.common.progress import finish as finish_job
from napari_tvrecon.common.progress import steps
from napari_tvrecon.job.settings import SolveSettings
from napari_tvrecon.job.sources import DataSource
from napari_tvrecon.job.tuning.settle import settle
from napari_tvrecon.plugin.layers import SOURCE
from napari_tvrecon.plugin.model.run import Phase
from napari_tvrecon.plugin.model.session import MOST_EARLIER_RUNS


def iterations(run):
    return len(run.job.record.history)


def test_one_click_reconstructs_with_the_defaults(viewer, solving, solve, until, add_scan, measurement):
    scan = add_scan()
    until(lambda: solving.guess)
    assert solving.guess.tau == SolveSettings().problem(measurement).tau
    run = solve()
    settled = finish_job(settle(SolveSettings(), measurement))
    expected = tv.solve(settled.settings.problem(measurement), x0=settled.start)
    np.testing.assert_allclose(run.layer.data, expected.volume, atol=1e-9)
    assert run.layer is viewer.layers.selection.active and not scan.visible
    assert solving.status.startswith(f"Converged after {iterations(run)} iterations")
    assert solving.progress == 1 and solving.search.value.alpha == settled.settings.alpha


def test_an_empty_result_is_no_success(solving, solve, add_scan, measurement):
    add_scan(scan=replace(measurement, data=-abs(measurement.data)))
    solve(alpha=0.5)
    assert solving.status.startswith("No usable result")
    assert (solving.notes[0].level, solving.notes[0].setting) == ("warning", "lower")


def test_a_slow_phase_tells_the_time_left_and_can_be_stopped(viewer, solving, until, finish, measurement):
    def load():
        for _ in steps(range(300), "Reading the frames"):
            time.sleep(0.02)
        pytest.fail("The reading went on.")

    viewer.add_image(measurement.data, metadata={SOURCE: DataSource(load)})
    solving.start()
    until(lambda: re.fullmatch(r"Reading the frames, \d+ %, about \d+ s left…", solving.status))
    assert 0 < solving.progress < 1
    solving.stop()
    finish(solving.run)
    assert solving.status == "Stopped before the first iteration."


def test_pause_step_continue_and_stop(solving, add_scan, endless, wait, until, finish):
    add_scan(endless)
    solving.start()
    run = solving.run
    until(lambda: run.frame and run.frame.state.iteration > 1)
    assert "iterations/s" in solving.status
    solving.pause_or_continue()
    asked_at = iterations(run)
    wait(0.2)
    until(lambda: run.frame.state.iteration == iterations(run))
    held = iterations(run)
    assert held <= asked_at + 1 and solving.status.startswith(f"Paused at iteration {held}")

    for _ in range(3):
        solving.step()
    until(lambda: run.frame.state.iteration == held + 3)
    wait(0.1)
    assert iterations(run) == held + 3

    solving.pause_or_continue()
    until(lambda: iterations(run) > held + 10)
    solving.stop()
    asked_at = iterations(run)
    finish(run)
    assert iterations(run) <= asked_at + 1
    assert run.layer.data is run.frame.state.volume and run.frame.state.iteration == iterations(run)
    assert solving.status.startswith("Stopped") and solving.phase is Phase.ENDED
    assert len(run.job.record.legs) == 1  # pausing did not restart the solver


def test_step_starts_a_paused_run(solving, add_scan, endless, until):
    add_scan(endless)
    solving.step()
    until(lambda: solving.run.phase is Phase.PAUSED)
    assert iterations(solving.run) == 1


def test_every_iteration_can_be_shown(solving, add_scan, endless, finish):
    add_scan(replace(endless, max_iter=5))
    solving.every_iteration.value = True
    solving.start()
    shown = set()
    solving.run.changed.connect(lambda run: run.frame and shown.add(run.frame.state.iteration))
    run = finish(solving.run)
    assert shown == {1, 2, 3, 4, 5}
    assert solving.status.startswith("Limit reached after 5 iterations")
    assert run.layer.data is run.frame.state.volume


def test_the_view_is_right_at_once_and_then_the_users(viewer, solving, add_scan, measurement, endless, until):
    add_scan(endless, replace(measurement, truth=None, voxel_size=(0.5, 0.5, 0.5), unit="mm"))
    viewer.dims.set_point(0, 0)
    solving.step()
    run = solving.run
    until(lambda: run.layer)
    layer = run.layer
    assert tuple(layer.scale) == (0.5, 0.5, 0.5) and str(layer.units[0]) == "millimeter"
    assert viewer.dims.point[0] == 5
    assert 0.5 * layer.data.max() < layer.contrast_limits[1] <= layer.data.max()

    layer.contrast_limits, layer.scale = (0.1, 0.2), (1, 0.5, 0.5)
    viewer.dims.set_point(0, 3)
    zoom = viewer.scene.camera.zoom = 7
    solving.start()
    until(lambda: solving.run.frame and solving.run.frame.state.iteration > 1)
    assert solving.run is not run and solving.run.layer is layer
    assert (layer.contrast_limits, layer.scale[0], viewer.dims.point[0]) == ([0.1, 0.2], 1, 3)
    assert viewer.scene.camera.zoom == pytest.approx(zoom)


def test_a_renamed_result_is_kept(solving, add_scan, endless, finish):
    add_scan(replace(endless, max_iter=2))
    solving.start()
    kept = finish(solving.run).layer
    kept.name, volume = "keep me", kept.data
    solving.start()
    assert finish(solving.run).layer is not kept and kept.data is volume


def test_each_layer_has_its_own_settings_and_run(bench, viewer, solving, add_scan, endless, finish):
    first = add_scan(replace(endless, max_iter=2))
    solving.settings.set(alpha=7)
    solving.start()
    run = finish(solving.run)
    second = add_scan()
    assert (bench.data.layer, solving.settings.value, solving.run) == (second, SolveSettings(), None)
    viewer.layers.selection.active = run.layer
    assert (bench.data.layer, solving.settings["alpha"], bench.session.current) == (first, 7, run)


def test_old_runs_are_let_go(solving, add_scan, endless, finish, until):
    add_scan(replace(endless, max_iter=1))
    volumes = []
    for _ in range(MOST_EARLIER_RUNS + 4):
        solving.start()
        volumes.append(weakref.ref(finish(solving.run).frame.state.volume))

    def alive():
        gc.collect()
        return sum(volume() is not None for volume in volumes)

    until(lambda: alive() <= MOST_EARLIER_RUNS + 1)  # a pending timer may hold a dropped run for a moment
    assert alive() == MOST_EARLIER_RUNS + 1
