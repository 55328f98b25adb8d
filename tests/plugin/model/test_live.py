"""Steering a run by changing its settings."""

from dataclasses import replace

import numpy as np
import pytest

from napari_tvrecon.inverse.solvers import solve as plain_solve
from napari_tvrecon.job.settings import SolveSettings
from napari_tvrecon.plugin.layers import add_layer
from napari_tvrecon.plugin.model.data import simulated
from napari_tvrecon.plugin.model.run import Phase
from napari_tvrecon.plugin.model.tuning import live
from napari_tvrecon.scan.simulate import ScanSettings, shepp_logan, simulate_scan


@pytest.fixture
def caught_up(solving, until):
    """Waits until the layer shows an iterate for the settings in the fields."""
    return lambda: until(
        lambda: (
            solving.run and solving.run.frame and solving.run.frame.leg.requested == solving.settings.value
        )
    )


def test_a_new_alpha_is_reached_sooner_than_from_a_cold_start(viewer, solving, caught_up, finish):
    add_layer(viewer, simulated.preset_layers("T1")[1])
    solving.live.value = True
    caught_up()
    run = finish(solving.run)
    before = run.frame.state.iteration
    solving.settings.set(alpha=2, tol=0, max_iter=60)
    caught_up()
    warm = finish(run).job.record.history.objective[before:]

    problem = solving.settings.value.problem(run.measurement)
    cold = plain_solve(problem, tol=0, max_iter=100).history.objective
    target = min(cold.min(), warm.min()) * (1 + 1e-4)
    assert warm.min() <= target and np.argmax(warm <= target) < np.argmax(cold <= target)
    assert solving.run is run


def test_a_fast_drag_collapses_into_its_last_value(
    bench, solving, add_scan, endless, caught_up, wait, messages
):
    add_scan(endless)
    solving.live.value = True
    caught_up()
    for position in range(-50, 51):
        solving.settings.set(alpha=10 ** (position / 20))
        if position % 10 == 0:
            wait(0.001)
    caught_up()
    legs = solving.run.job.record.legs
    assert len(legs) <= 13 and legs[-1].settings.alpha == solving.settings["alpha"]
    assert len(bench.session.runs) == 1 and solving.run.active and not messages


def test_changing_the_solver_mid_run(solving, add_scan, measurement, endless, caught_up, finish):
    add_scan(replace(endless, tau=1e-2))
    solving.live.value = True
    for solver in ("gp", "gpbb", "nesterov", "upn0", "auto", "upn"):
        solving.settings.set(solver=solver)
        caught_up()
    solving.settings.set(tol=1e-3)
    caught_up()
    run = finish(solving.run)
    history = run.job.record.history
    assert list(history.iteration) == list(range(1, len(history) + 1)) and len(run.job.record.legs) == 7
    best = plain_solve(solving.settings.value.problem(measurement), "upn", tol=1e-3)
    assert run.frame.state.objective == pytest.approx(best.objective, rel=1e-7)


def test_the_volume_follows_a_drawn_support(
    viewer, bench, solving, until, finish, add_scan, caught_up, endless, measurement
):
    add_scan(replace(endless, max_iter=3))
    solving.live.value = True
    caught_up()
    bench.drawn_support.draw()
    until(lambda: bench.drawn_support.layer)
    shapes, (y, x) = bench.drawn_support.layer, np.indices((24, 24))
    shapes.add_ellipses([[[12, 10], [8.2, 5.2]]])
    until(lambda: solving.settings["support"])
    caught_up()
    filled = finish(solving.run).layer.data.any(axis=0)
    np.testing.assert_array_equal(filled, np.hypot((y - 12) / 8.2, (x - 10) / 5.2) < 1)

    labels = viewer.add_labels(np.zeros((20, 12, 12), np.uint8), scale=(1, 2, 2), translate=(0, 0.5, 0.5))
    bench.drawn_support.follow(labels)
    until(lambda: not solving.settings["support"])
    labels.data_setitem(tuple(np.mgrid[7:8, 3:9, 4:8].reshape(3, -1)), 1)
    until(lambda: solving.settings["support"])
    caught_up()
    volume = finish(solving.run).layer.data
    np.testing.assert_array_equal(volume[10] != 0, (y >= 6) & (y < 18) & (x >= 8) & (x < 16))
    np.testing.assert_array_equal(
        solving.run.job.snapshot(solving.run.frame).measurement.support, volume[10] != 0
    )
    viewer.layers.remove(labels)
    assert solving.settings["support"] is None


def test_a_tighter_tolerance_continues_a_finished_run(solving, add_scan, caught_up, finish):
    add_scan(SolveSettings(solver="upn", alpha=0.5, tau=1e-2, tol=10))
    solving.start()
    run = finish(solving.run)
    before = run.frame.state.iteration
    solving.live.value = True
    solving.settings.set(tol=0.1)
    caught_up()
    assert finish(run).frame.state.iteration > before and run.frame.state.gradient_map_norm <= 0.1


def test_nothing_is_steered_while_live_is_off_or_the_run_is_paused(solving, add_scan, endless, until, wait):
    add_scan(endless)
    solving.step()
    run = solving.run
    until(lambda: run.phase is Phase.PAUSED)
    solving.settings.set(alpha=3)
    wait(0.2)
    assert run.job.settings == endless
    solving.live.value = True
    until(lambda: run.job.settings.alpha == 3)
    wait(0.1)
    assert run.phase is Phase.PAUSED and len(run.job.record.history) == 1


def test_crossed_bounds_on_the_way_do_no_harm(solving, add_scan, endless, caught_up, until, messages):
    add_scan(endless)
    solving.live.value = True
    caught_up()
    solving.settings.set(upper=-1)
    until(lambda: messages)
    solving.settings.set(upper=0.3)
    caught_up()
    assert "crossed" in messages[0] and solving.run.layer.data.max() == 0.3 and solving.run.active


def test_a_large_scan_is_tuned_on_a_few_slices(
    viewer, solving, add_scan, caught_up, until, finish, monkeypatch
):
    monkeypatch.setattr(live, "LARGE", 1000)
    add_scan(
        SolveSettings(alpha="quick"),
        simulate_scan(shepp_logan((60, 24, 24)), ScanSettings(kind="parallel", views=12), 0.5),
    )
    solving.live.value = True
    caught_up()
    few = finish(solving.run).layer
    assert len(few.data) < 20 and few.extent.world[0, 0] < 15 < few.extent.world[1, 0]

    viewer.dims.set_point(0, 9)
    until(lambda: few.extent.world[0, 0] < 9 < few.extent.world[1, 0])
    tuned = finish(solving.run).frame
    seen = few.data[round(few.world_to_data((9, 0, 0))[0])]
    assert solving.run.layer is few and solving.sliced_run

    solving.start()
    whole = finish(solving.run)
    assert whole.frame.leg.settings.alpha == pytest.approx(tuned.leg.settings.alpha, rel=0.005)
    assert not solving.live.value and solving.settings["alpha"] is not None
    assert np.linalg.norm(whole.layer.data[18] - seen) < 0.03 * np.linalg.norm(seen)
    assert viewer.dims.point[0] == 9 and not solving.sliced_run
