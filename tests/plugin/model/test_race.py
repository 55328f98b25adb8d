"""Races of solvers."""

import gc
import tracemalloc
from dataclasses import replace

import numpy as np
import pytest

import napari_tvrecon as tv
from napari_tvrecon.job.settings import SolveSettings
from napari_tvrecon.plugin.model import session as session_module
from napari_tvrecon.plugin.model.tuning.race import Race
from napari_tvrecon.scan.simulate import ScanSettings, simulate_scan

SMALL = simulate_scan(tv.shepp_logan((24, 24)), ScanSettings(views=12, level=0.03))
QUICK = SolveSettings(alpha=0.5, tau=1e-2, max_iter=30, tol=1e-3)


@pytest.fixture
def model(bench, solving):
    return Race(solving)


@pytest.fixture
def race(model, bench, until):
    def start(*solvers, wait=True):
        model.solvers.value = solvers
        model.start()
        if wait:
            until(lambda: not model.busy)
        return bench.session.runs

    return start


@pytest.mark.parametrize("stop_button", ["race", "reconstruct"])
def test_stopping_a_race_keeps_what_has_finished(model, solving, race, add_scan, until, stop_button):
    add_scan(SolveSettings(alpha=0.5, tau=1e-7, tol=1.0, max_iter=10**8), SMALL)
    runs = race("fista", "gp", "nesterov", wait=False)
    until(lambda: len(runs) == 2 and runs[1].frame is not None)
    (model if stop_button == "race" else solving).stop()
    until(lambda: not model.busy)
    assert [run.frame.state.converged for run in runs] == [True, False]
    assert list(model.rivals()[0]) == ["fista", "gp"]
    assert model.activity.text.startswith("Stopped")


def test_a_race_outlives_a_solver_that_refuses_and_ends_with_its_data(
    viewer, model, race, add_scan, until, messages
):
    add_scan(replace(QUICK, tau=0), SMALL)
    assert [run.frame is not None for run in race("fista", "upn")] == [True, False]
    assert "UPN needs τ > 0" in messages[-1]
    race("fista", wait=False)
    viewer.layers.clear()
    until(lambda: not model.busy)
    assert not viewer.layers


def test_memory_stays_flat_over_50_runs(bench, model, race, add_scan, until, monkeypatch):
    monkeypatch.setattr(session_module, "MOST_EARLIER_RUNS", 4)
    scan = simulate_scan(tv.shepp_logan((16, 48, 48)), ScanSettings(kind="parallel", views=4))
    add_scan(replace(QUICK, max_iter=2, tol=1e9), scan)

    def held_after(races):
        for _ in range(races):
            race("fista", "upn", "upn0", "gpbb", "gp")
        until(lambda: not bench.session.tasks.busy)
        gc.collect()
        arrays = tracemalloc.DomainFilter(True, np.lib.tracemalloc_domain)
        return sum(trace.size for trace in tracemalloc.take_snapshot().filter_traces([arrays]).traces)

    tracemalloc.start()
    try:
        early, late = held_after(2), held_after(8)
    finally:
        tracemalloc.stop()
    assert len(bench.session.runs) == 5
    assert early > 5 * scan.truth.nbytes > 2.5 * (late - early)
