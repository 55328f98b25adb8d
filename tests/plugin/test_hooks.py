"""napari's hooks return their results, but leave the GUI thread free meanwhile."""

import subprocess
import sys
import threading

import numpy as np
import pytest
from qtpy.QtCore import QTimer
from qtpy.QtWidgets import QProgressDialog

from napari_tvrecon.plugin.hooks.waiting import wait_for
from napari_tvrecon.plugin.model.data import simulated
from napari_tvrecon.plugin.model.saving import layer_files
from napari_tvrecon.plugin.private import main_window
from napari_tvrecon.plugin.workbench.docking import PLUGIN
from napari_tvrecon.scan.io import Frames
from tests.scans import write_folder


def test_slow_work_is_announced_while_the_event_loop_runs(bare_viewer):
    def notes():
        found = main_window(bare_viewer).findChildren(QProgressDialog)
        return [note.labelText() for note in found if note.isVisible()]

    seen, timer = threading.Event(), QTimer()
    timer.timeout.connect(lambda: notes() == ["Waiting…"] and seen.set())
    timer.start(20)
    assert wait_for("Waiting", lambda: seen.wait(60))
    timer.stop()
    assert not notes()
    with pytest.raises(ValueError, match="invalid literal"):
        wait_for("Failing", lambda: int("x"))


def test_reading_simulating_and_writing_begin_in_other_threads(viewer, idle, monkeypatch, tmp_path):
    first_threads = {}

    def watch(owner, name):
        function = getattr(owner, name)

        def watched(*given, **options):
            first_threads.setdefault(name, threading.current_thread())
            return function(*given, **options)

        monkeypatch.setattr(owner, name, watched)

    watch(Frames, "read"), watch(simulated, "simulate_scan"), watch(layer_files, "save_volume")
    monkeypatch.setattr(simulated, "DEMO_SHAPE", (4, 16, 16))
    frames = np.random.default_rng(0).integers(1, 99, (5, 20, 24), np.uint16)
    (scan,) = viewer.open(write_folder(tmp_path / "bare frames", frames), plugin=PLUGIN)
    np.testing.assert_array_equal(scan.data, frames)
    phantom, _ = viewer.open_sample(PLUGIN, "demo")
    phantom.save(str(tmp_path / "phantom.npy"), plugin=PLUGIN)
    idle()
    assert len(first_threads) == 3 and threading.main_thread() not in first_threads.values()


def test_napari_imports_nothing_slow_with_a_hook():
    program = (
        "import sys, napari.viewer; from napari_tvrecon.plugin.hooks import entries, reader, samples, writer;"
        "print(*(name for name in sys.modules if name.startswith('napari_tvrecon.')))"
    )
    loaded = subprocess.run([sys.executable, "-c", program], check=True, capture_output=True, text=True)
    parts = {".".join(name.split(".")[1:3]) for name in loaded.stdout.split()}
    assert parts == {"plugin", "plugin.hooks", "plugin.private"}
