"""Races, and the table of runs."""

import csv
import gc
import tracemalloc
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pytest
from qtpy.QtWidgets import QFileDialog
from skimage.io import imread

import napari_tvrecon as tv
from napari_tvrecon.plugin import session as session_module
from napari_tvrecon.plugin.tuning.run_table import COLUMNS
from napari_tvrecon.settings import SolveSettings
from napari_tvrecon.simulate import ScanSettings, simulate_scan

SMALL = simulate_scan(tv.shepp_logan((24, 24)), ScanSettings(views=12, level=0.03))
QUICK = SolveSettings(alpha=0.5, tau=1e-2, max_iter=30, tol=1e-3)


@pytest.fixture
def compare(dock):
    widget = dock("Compare")
    yield widget
    widget.tab = "iterations"
    dock("Convergence")


@pytest.fixture
def race(compare, until):
    def start(*solvers, wait=True):
        for name, tick in compare.ticks.items():
            tick.setChecked(name in solvers)
        compare.race.button.click()
        if wait:
            until(lambda: not compare.race.busy)
        return compare.session.runs

    return start


def column(compare, name):
    cells = compare.table.cells
    return [cells.item(row, COLUMNS.index(name)).text() for row in range(cells.rowCount())]


def test_a_race_plots_each_solvers_distance_from_the_least_objective(compare, race, add_scan):
    add_scan(QUICK, SMALL)
    race("upn", "gp")
    problem = QUICK.problem(SMALL)
    lowest = tv.solve(problem, "upn", tol=1e-9, max_iter=20_000).objective
    compare.tab = "projections"
    for solver in ("upn", "gp"):
        history = tv.solve(problem, solver, tol=1e-3, max_iter=30).history
        x, y = compare.curves[solver].getOriginalDataset()
        np.testing.assert_array_equal(x, history.forward_projections + history.adjoint_projections)
        np.testing.assert_allclose(y, history.objective / lowest - 1, rtol=1e-4)
    assert [label.text for _, label in compare.legend.items] == ["UPN", "GP"]


@pytest.mark.parametrize("stop_button", ["race", "reconstruct"])
def test_stopping_a_race_keeps_what_has_finished(compare, panel, race, add_scan, until, stop_button):
    add_scan(SolveSettings(alpha=0.5, tau=1e-7, tol=1.0, max_iter=10**8), SMALL)
    runs = race("fista", "gp", "nesterov", wait=False)
    until(lambda: len(runs) == 2 and runs[1].frame is not None)
    (compare.race.button if stop_button == "race" else panel.stop_button).click()
    until(lambda: not compare.race.busy)
    assert [run.frame.state.converged for run in runs] == [True, False]
    assert [label.text for _, label in compare.legend.items] == ["FISTA", "GP"]
    assert (compare.race.button.text(), compare.status.text()[:7]) == ("Race", "Stopped")


def test_a_race_outlives_a_solver_that_refuses_and_ends_with_its_data(
    viewer, compare, race, add_scan, until, messages
):
    add_scan(replace(QUICK, tau=0), SMALL)
    assert [run.frame is not None for run in race("fista", "upn")] == [True, False]
    assert "UPN needs τ > 0" in messages[-1]
    race("fista", wait=False)
    viewer.layers.clear()
    until(lambda: not compare.race.busy)
    assert not viewer.layers


def test_the_table_shows_restores_and_drops_earlier_runs(viewer, compare, panel, add_scan, finish, until):
    add_scan(QUICK, SMALL)
    for alpha in (0.5, 20):
        panel.fields.alpha.value = alpha
        panel.start()
        finish(panel.run)
    first, table = compare.session.runs[0], compare.table
    compare.tab = "table"
    until(lambda: column(compare, "SSIM") and all(column(compare, "SSIM")))
    error = np.linalg.norm(first.frame.state.volume - SMALL.truth) / np.linalg.norm(SMALL.truth)
    assert (column(compare, "α"), column(compare, "Error")[1]) == (["20", "0.5"], f"{error:.1%}")

    table.cells.selectRow(1)
    table.show_button.click()
    table.show_button.click()
    assert [layer.visible for layer in viewer.layers] == [False, False, True]
    np.testing.assert_array_equal(viewer.layers[-1].data, first.frame.state.volume)
    table.restore_button.click()
    assert panel.fields.value == QUICK
    table.drop_button.click()
    assert column(compare, "α") == ["20"]
    assert first not in compare.session.runs


def test_plots_and_histories_are_saved(compare, race, add_scan, tmp_path, monkeypatch, messages):
    add_scan(QUICK, SMALL, name="=cmd()")
    runs = race("upn", "gp")
    for chosen in ("Plot (*.png)", "Plot as a drawing (*.svg)", "Numbers (*.csv)", "Numbers (*.csv)"):
        monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda *_, c=chosen: (str(tmp_path / "race"), c))
        compare.save_button.click()
    assert "race.csv exists" in messages[-1]

    color = compare.curves["gp"].opts["pen"].color()
    picture = imread(tmp_path / "race.png")[..., :3].astype(int)
    assert (np.abs(picture - color.getRgb()[:3]).max(axis=2) < 50).sum() > 200
    texts = {text.strip() for text in ElementTree.parse(tmp_path / "race.svg").getroot().itertext()}
    assert {"UPN", "GP", "Iterations"} <= texts
    with (tmp_path / "race.csv").open(encoding="utf-8-sig", newline="") as file:
        rows = [row for row in csv.DictReader(file) if row["solver"] == "gp"]
    assert [float(row["objective"]) for row in rows] == runs[1].loop.record.history.objective.tolist()
    assert rows[0]["data"] == "'=cmd()"


def test_a_preset_sets_up_the_papers_experiment(viewer, compare, panel, until):
    actions = compare.presets.menu().actions()
    actions[1].trigger()
    until(lambda: "Press Race" in compare.status.text())
    actions[-1].trigger()
    settings = panel.fields.value
    assert [layer.data.shape for layer in viewer.layers] == [(43, 43, 43), (37, 63, 63)]
    assert (settings.alpha, settings.tau, settings.mu, settings.boundary) == (1, 1e-4, 2.19e-5, "periodic")
    assert [name for name, tick in compare.ticks.items() if tick.isChecked()] == ["upn", "nesterov"]


def test_memory_stays_flat_over_50_runs(compare, race, add_scan, until, monkeypatch):
    monkeypatch.setattr(session_module, "MOST_EARLIER_RUNS", 4)
    scan = simulate_scan(tv.shepp_logan((16, 48, 48)), ScanSettings(kind="parallel", views=4))
    add_scan(replace(QUICK, max_iter=2, tol=1e9), scan)
    compare.tab = "table"

    def held_after(races):
        for _ in range(races):
            race("fista", "upn", "upn0", "gpbb", "gp")
        until(lambda: not compare.session.tasks.busy)
        gc.collect()
        arrays = tracemalloc.DomainFilter(True, np.lib.tracemalloc_domain)
        return sum(trace.size for trace in tracemalloc.take_snapshot().filter_traces([arrays]).traces)

    tracemalloc.start()
    try:
        early, late = held_after(2), held_after(8)
    finally:
        tracemalloc.stop()
    assert len(column(compare, "α")) == 5
    assert early > 5 * scan.truth.nbytes > 2.5 * (late - early)
