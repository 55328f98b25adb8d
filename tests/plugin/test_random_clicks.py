"""A user who clicks at random breaks nothing."""

import random

import numpy as np
import pytest
from napari.utils.notifications import notification_manager
from qtpy.QtWidgets import QAbstractButton, QComboBox, QFileDialog, QLineEdit, QPushButton, QSlider

from napari_tvrecon.job.settings import SolveSettings
from napari_tvrecon.plugin.layers import add_layer
from napari_tvrecon.plugin.model.data import simulated
from napari_tvrecon.plugin.model.scan_layers import scan_layer
from napari_tvrecon.plugin.workbench.docking import open_workbench
from napari_tvrecon.scan.io import read_scan
from tests.scans import projections, raw_scan, write_exchange

ANGLES = np.arange(0, 180, 15.0)
TEXTS = ("", "0", "1", "0,5", "-3", "2:5", "1e-3", "none", "quick", "?")


@pytest.mark.parametrize("seed", [0])
def test_random_clicks(bare_viewer, add_scan, qtbot, until, monkeypatch, tmp_path, seed, clicks=120):
    viewer, rng, failures = bare_viewer, random.Random(seed), []
    monkeypatch.setenv("TVRECON_HOME", str(tmp_path))
    monkeypatch.setattr("pathlib.Path.home", lambda: tmp_path)
    monkeypatch.setattr(simulated, "DEMO_SHAPE", (8, 16, 16))
    monkeypatch.setattr(notification_manager, "dispatch", lambda _: None)
    monkeypatch.setattr(notification_manager, "receive_error", lambda _, error, __: failures.append(error))
    scan = write_exchange(tmp_path / "scan.h5", *raw_scan(projections(ANGLES, rows=4)), ANGLES)
    answers = {
        "getOpenFileNames": lambda: ([str(scan)], ""),
        "getOpenFileName": lambda: (rng.choice(["", str(scan)]), ""),
        "getExistingDirectory": str,
    }
    for name, answer in answers.items():
        monkeypatch.setattr(QFileDialog, name, lambda *_, answer=answer, **__: answer())
    monkeypatch.setattr(
        QFileDialog, "getSaveFileName", lambda *given, **_: (str(tmp_path / "out"), given[3].split(";;")[0])
    )
    workbench = open_workbench(viewer)
    bench = workbench.bench
    workbench.page("Phantom").fields.side.value = 12
    other_ways = [
        lambda: add_scan(to=viewer),
        lambda: add_layer(viewer, scan_layer(read_scan(scan))),
        lambda: viewer.add_image(np.random.default_rng(seed).random((6, 12, 12))),
        lambda: viewer.layers and viewer.layers.remove(rng.choice(viewer.layers)),
        lambda: viewer.layers and viewer.layers.selection.select_only(rng.choice(viewer.layers)),
        lambda: viewer.dims.set_current_step(0, rng.randrange(8)),
    ]

    def use(control):
        if isinstance(control, QComboBox):
            control.setCurrentIndex(rng.randrange(control.count()))
            control.activated.emit(control.currentIndex())
        elif isinstance(control, QSlider):
            control.setValue(rng.randint(control.minimum(), control.maximum()))
        elif isinstance(control, QLineEdit):
            control.setText(rng.choice(TEXTS if control.validator() is None else ("0", "1", "3")))
            control.editingFinished.emit()
        else:
            control.click()

    def is_usable(control):
        has_menu = isinstance(control, QPushButton) and control.menu() is not None
        is_empty = isinstance(control, QComboBox) and not control.count()
        return control.isVisible() and control.isEnabled() and not (has_menu or is_empty)

    for add in other_ways[:2]:
        add()
    for _ in range(clicks):
        kinds = (QAbstractButton, QComboBox, QSlider, QLineEdit)
        controls = [each for kind in kinds for each in workbench.findChildren(kind) if is_usable(each)]
        weights = [4 if each.objectName() == "main" else 1 for each in controls]
        rng.choice(other_ways)() if rng.random() < 0.08 else use(*rng.choices(controls, weights))
        qtbot.wait(rng.choice([0, 0, 5, 30]))

    viewer.layers.clear()
    bench.session.tasks.cancel_all()
    until(lambda: not bench.session.tasks.busy)
    assert not failures
    add_scan(SolveSettings(alpha=0.5), to=viewer)
    bench.place.value, bench.solving.every_iteration.value = "Reconstruct", False
    workbench.run_bar.run_button.click()
    until(lambda: workbench.run_bar.status.text().startswith("Converged"))
