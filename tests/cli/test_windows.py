"""What only Windows does. Elsewhere it is imitated."""

import ctypes
import signal
import sys
from types import SimpleNamespace

import numpy as np
import pytest

import napari_tvrecon as tv
from napari_tvrecon.cli import main
from napari_tvrecon.inverse.solvers import History

COMMAND = ["denoise", "noisy.npy", "--alpha=0.1", "--tol=0", "--max-iter=9", "-q", "-o"]


@pytest.fixture(autouse=True)
def noisy(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.save("noisy.npy", tv.add_noise(tv.shepp_logan((4, 16, 16)), 0.3, seed=0))


@pytest.fixture
def at_iteration_3(monkeypatch):
    def arrange(act, append=History.append):
        monkeypatch.setattr(
            History, "append", lambda h, state: (append(h, state), state.iteration == 3 and act())
        )

    return arrange


def test_ctrl_break_leaves_a_checkpoint_and_a_command_that_a_log_can_hold(
    monkeypatch, capsys, at_iteration_3
):
    if not hasattr(signal, "SIGBREAK"):
        monkeypatch.setattr(
            signal, "SIGBREAK", signal.SIGWINCH, raising=False
        )  # harmless if it is not caught
    at_iteration_3(lambda: signal.raise_signal(signal.SIGBREAK))
    sys.stderr.reconfigure(encoding="cp1252")
    assert main([*COMMAND, "α.npy"]) == 130
    assert tv.load_run("α.npy.checkpoint.tvrun").state.iteration == 3
    alpha = "$([char]945)" if sys.platform == "win32" else r"\316\261"
    assert f"{alpha}.npy.checkpoint.tvrun" in capsys.readouterr().err


@pytest.mark.parametrize("output", ["out.npy", "out.zarr"])
def test_the_machine_stays_awake_for_as_long_as_a_run_lasts(monkeypatch, at_iteration_3, output):
    states, during = [0x80000000], []

    def request(state):
        states.append(state.value)
        return ctypes.c_int32(states[-2]).value

    assert main([*COMMAND, f"first-{output}"]) == 0  # other libraries look for Windows as they load
    windows = SimpleNamespace(kernel32=SimpleNamespace(SetThreadExecutionState=request))
    monkeypatch.setattr(ctypes, "windll", windows, raising=False)
    at_iteration_3(lambda: during.append(states[-1]))
    assert main([*COMMAND, output]) == 0
    assert (set(during), states[-1]) == ({0x80000001}, 0x80000000)


def test_a_folder_whose_backslash_swallowed_its_quote_is_explained(monkeypatch, capsys):
    monkeypatch.setattr("napari_tvrecon.cli.sys", SimpleNamespace(platform="win32"))
    assert main(["reconstruct", 'C:\\my scans" -o out.tif']) == 1
    assert 'Write "C:\\my scans/" instead' in capsys.readouterr().err
