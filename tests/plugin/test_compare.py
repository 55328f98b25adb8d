"""The page of races, and the table of runs."""

import csv
from xml.etree import ElementTree

import numpy as np
import pytest
from qtpy.QtWidgets import QFileDialog
from skimage.io import imread

import napari_tvrecon as tv
from napari_tvrecon.job.settings import SolveSettings
from napari_tvrecon.scan.simulate import ScanSettings, simulate_scan

SMALL = simulate_scan(tv.shepp_logan((24, 24)), ScanSettings(views=12, level=0.03))
QUICK = SolveSettings(alpha=0.5, tau=1e-2, max_iter=30, tol=1e-3)


@pytest.fixture
def compare(turn_to):
    page = turn_to("Compare")
    yield page
    page.quantity.value = "iterations"


@pytest.fixture
def race(compare, until):
    def start(*solvers):
        for name, tick in compare.ticks.items():
            if tick.isChecked() != (name in solvers):
                tick.click()
        compare.run_button.click()
        assert compare.run_button.text() == "Stop"
        until(lambda: not compare.race.busy)
        return compare.session.runs

    return start


def column(compare, name):
    cells = compare.table.cells
    titles = [cells.horizontalHeaderItem(place).text() for place in range(cells.columnCount())]
    return [cells.item(row, titles.index(name)).text() for row in range(cells.rowCount())]


def test_a_race_plots_each_solvers_distance_from_the_least_objective(compare, race, add_scan):
    add_scan(QUICK, SMALL)
    race("upn", "gp", "auto")
    problem = QUICK.problem(SMALL)
    lowest = tv.solve(problem, "upn", tol=1e-9, max_iter=20_000).objective
    compare.quantity.value = "projections"
    for solver, curve in zip(("upn", "gp", "auto"), compare.plot.curves, strict=False):
        history = tv.solve(problem, solver, tol=1e-3, max_iter=30).history
        x, y = curve.getOriginalDataset()
        np.testing.assert_array_equal(x, history.forward_projections + history.adjoint_projections)
        np.testing.assert_allclose(y, history.objective / lowest - 1, rtol=1e-4)
    assert [label.text for _, label in compare.plot.legend.items] == ["UPN", "GP", "Automatic"]


def test_the_table_shows_restores_and_drops_earlier_runs(viewer, compare, solving, add_scan, finish, until):
    add_scan(QUICK, SMALL)
    for alpha in (0.5, 20):
        solving.settings.set(alpha=alpha)
        solving.start()
        finish(solving.run)
    first, table = compare.session.runs[0], compare.table
    compare.quantity.value = "table"
    until(lambda: column(compare, "SSIM") and all(column(compare, "SSIM")))
    error = np.linalg.norm(first.frame.state.volume - SMALL.truth) / np.linalg.norm(SMALL.truth)
    assert (column(compare, "α"), column(compare, "Error")[1]) == (["20", "0.5"], f"{error:.1%}")

    table.cells.selectRow(1)
    table.show_button.click()
    table.show_button.click()
    assert [layer.visible for layer in viewer.layers] == [False, False, True]
    np.testing.assert_array_equal(viewer.layers[-1].data, first.frame.state.volume)
    table.restore_button.click()
    assert solving.settings.value == QUICK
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

    color = compare.plot.curves[1].opts["pen"].color()
    picture = imread(tmp_path / "race.png")[..., :3].astype(int)
    assert (np.abs(picture - color.getRgb()[:3]).max(axis=2) < 50).sum() > 200
    texts = {text.strip() for text in ElementTree.parse(tmp_path / "race.svg").getroot().itertext()}
    assert {"UPN", "GP", "Iterations"} <= texts
    with (tmp_path / "race.csv").open(encoding="utf-8-sig", newline="") as file:
        rows = [row for row in csv.DictReader(file) if row["solver"] == "gp"]
    assert [float(row["objective"]) for row in rows] == runs[1].job.record.history.objective.tolist()
    assert rows[0]["data"] == "'=cmd()"


def test_a_preset_sets_up_the_papers_experiment(viewer, compare, solving, until):
    actions = compare.presets.menu().actions()
    actions[1].trigger()
    until(lambda: "Press Race" in compare.status.text())
    actions[-1].trigger()
    settings = solving.settings.value
    assert [layer.data.shape for layer in viewer.layers] == [(43, 43, 43), (37, 63, 63)]
    assert (settings.alpha, settings.tau, settings.mu, settings.boundary) == (1, 1e-4, 2.19e-5, "periodic")
    assert [name for name, tick in compare.ticks.items() if tick.isChecked()] == ["upn", "nesterov"]
