"""Steering a run by changing its settings."""

from dataclasses import replace

import numpy as np
import pytest

from napari_tvrecon.plugin.docks import PLUGIN
from napari_tvrecon.plugin.runs.run import Phase
from napari_tvrecon.plugin.widgets import live
from napari_tvrecon.settings import SolveSettings
from napari_tvrecon.simulate import ScanSettings, shepp_logan, simulate_scan
from napari_tvrecon.solvers import solve


@pytest.fixture
def caught_up(panel, until):
    """Waits until the layer shows an iterate for the settings in the fields."""
    return lambda: until(
        lambda: panel.run and panel.run.frame and panel.run.frame.leg.requested == panel.fields.value
    )


def test_a_new_alpha_is_reached_sooner_than_from_a_cold_start(viewer, dock, panel, caught_up, finish):
    plot = dock("Convergence")
    viewer.open_sample(PLUGIN, "t1")
    panel.live.switch.value = True
    caught_up()
    run = finish(panel.run)
    before = run.frame.state.iteration
    panel.fields.alpha.value, panel.fields.tol.value, panel.fields.max_iter.value = 2, 0, 60
    caught_up()
    warm = finish(run).loop.record.history.objective[before:]

    problem = panel.fields.value.problem(run.measurement)
    cold = solve(problem, tol=0, max_iter=100).history.objective
    target = min(cold.min(), warm.min()) * (1 + 1e-4)
    assert warm.min() <= target and np.argmax(warm <= target) < np.argmax(cold <= target)
    assert panel.run is run
    assert [(mark.value(), mark.label.format) for mark in plot.marks] == [(before + 0.5, "α = 2, ε = 0")]


def test_a_fast_drag_collapses_into_its_last_value(panel, add_scan, endless, caught_up, qtbot, messages):
    add_scan(endless)
    panel.live.switch.value = True
    caught_up()
    for position in range(-50, 51):
        panel.fields.alpha.slider.setValue(position)
        if position % 10 == 0:
            qtbot.wait(1)
    caught_up()
    legs = panel.run.loop.record.legs
    assert len(legs) <= 13 and legs[-1].settings.alpha == panel.fields.alpha.value
    assert len(panel.session.runs) == 1 and panel.run.active and not messages


def test_changing_the_solver_mid_run(panel, add_scan, measurement, endless, caught_up, finish):
    add_scan(replace(endless, tau=1e-2))
    panel.live.switch.value = True
    for solver in ("gp", "gpbb", "nesterov", "upn0", "auto", "upn"):
        panel.fields.solver.value = solver
        caught_up()
    panel.fields.tol.value = 1e-3
    caught_up()
    run = finish(panel.run)
    history = run.loop.record.history
    assert list(history.iteration) == list(range(1, len(history) + 1)) and len(run.loop.record.legs) == 7
    best = solve(panel.fields.value.problem(measurement), "upn", tol=1e-3)
    assert run.frame.state.objective == pytest.approx(best.objective, rel=1e-7)


def test_a_tighter_tolerance_continues_a_finished_run(panel, add_scan, caught_up, finish):
    add_scan(SolveSettings(solver="upn", tau=1e-2, tol=10))
    panel.run_button.click()
    run = finish(panel.run)
    before = run.frame.state.iteration
    panel.live.switch.value = True
    panel.fields.tol.value = 0.1
    caught_up()
    assert finish(run).frame.state.iteration > before and run.frame.state.gradient_map_norm <= 0.1


def test_nothing_is_steered_while_live_is_off_or_the_run_is_paused(panel, add_scan, endless, until, qtbot):
    add_scan(endless)
    panel.step_button.click()
    run = panel.run
    until(lambda: run.phase is Phase.PAUSED)
    panel.fields.alpha.value = 3
    qtbot.wait(200)
    assert run.loop.settings == endless
    panel.live.switch.value = True
    until(lambda: run.loop.settings.alpha == 3)
    qtbot.wait(100)
    assert run.phase is Phase.PAUSED and len(run.loop.record.history) == 1


def test_crossed_bounds_on_the_way_do_no_harm(panel, add_scan, endless, caught_up, until, messages):
    add_scan(endless)
    panel.live.switch.value = True
    caught_up()
    panel.fields.upper.value = -1
    until(lambda: messages)
    panel.fields.upper.value = 0.3
    caught_up()
    assert "crossed" in messages[0] and panel.run.layer.data.max() == 0.3 and panel.run.active


def test_a_large_scan_is_tuned_on_a_few_slices(
    viewer, panel, add_scan, caught_up, until, finish, monkeypatch
):
    monkeypatch.setattr(live, "LARGE", 1000)
    add_scan(scan=simulate_scan(shepp_logan((60, 24, 24)), ScanSettings(kind="parallel", views=12), 0.5))
    panel.live.switch.value = True
    caught_up()
    few = finish(panel.run).layer
    assert len(few.data) < 20 and few.extent.world[0, 0] < 15 < few.extent.world[1, 0]

    viewer.dims.set_point(0, 9)
    until(lambda: few.extent.world[0, 0] < 9 < few.extent.world[1, 0])
    tuned = finish(panel.run).frame
    seen = few.data[round(few.world_to_data((9, 0, 0))[0])]
    assert panel.run.layer is few and panel.run_button.text() == "Reconstruct all"

    panel.run_button.click()
    whole = finish(panel.run)
    assert whole.frame.leg.settings.alpha == pytest.approx(tuned.leg.settings.alpha, rel=0.005)
    assert not panel.live.switch.value and panel.fields.alpha.value is not None
    assert np.linalg.norm(whole.layer.data[18] - seen) < 0.03 * np.linalg.norm(seen)
    assert viewer.dims.point[0] == 9 and panel.run_button.text() == "Reconstruct"
