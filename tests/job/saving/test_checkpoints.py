"""Real processes that are interrupted, killed, or out of disk space."""

import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest

import napari_tvrecon as tv
from napari_tvrecon.cli import main

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals and limits")

CHECKPOINT = Path("out.npy.checkpoint.tvrun")
PROBLEM = ["denoise", "noisy.npy", "--alpha=0.1", "--tau=1e-3", "-q"]
ENDLESS = [*PROBLEM, "--solver=gp", "--tol=0", "--max-iter=100000000", "-o", "out.npy"]


@pytest.fixture(autouse=True)
def noisy(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.save("noisy.npy", tv.add_noise(tv.shepp_logan((64, 64)), 0.3, seed=0))


@pytest.fixture
def start():
    started = []

    def start(*arguments, prelude="pass"):
        # A runner that starts the tests in the background leaves Ctrl-C ignored.
        code = (
            "import signal, sys; signal.signal(signal.SIGINT, signal.default_int_handler); "
            f"from napari_tvrecon.cli import main; {prelude}; sys.exit(main())"
        )
        started.append(
            subprocess.Popen([sys.executable, "-c", code, *arguments], stderr=subprocess.PIPE, text=True)
        )
        return started[-1]

    yield start
    for process in started:
        process.kill()
        process.wait()
        process.stderr.close()


def wait_for(condition, process):
    while not condition():
        assert process.poll() is None, process.stderr.read()
        time.sleep(0.002)


def kept_iteration():
    return tv.load_run(CHECKPOINT).state.iteration if CHECKPOINT.exists() else 0


def is_frozen_in_a_write(process):
    process.send_signal(signal.SIGSTOP)
    os.waitpid(process.pid, os.WUNTRACED)
    if any(partial.stat().st_size for partial in Path().glob(".partial-*")):
        return True
    process.send_signal(signal.SIGCONT)
    return False


def test_a_run_killed_again_and_again_reaches_the_same_minimiser(start):
    command = ENDLESS
    for delay in [*np.random.default_rng(0).uniform(0, 0.1, 2), None]:
        before, process = kept_iteration(), start(*command, "--checkpoint-every=0")
        wait_for(lambda before=before: kept_iteration() > before, process)
        if delay is None:
            wait_for(lambda process=process: is_frozen_in_a_write(process), process)
        else:
            time.sleep(delay)
        process.kill()
        process.wait()
        command = ["resume", str(CHECKPOINT), "-q"]
    assert list(Path().glob(".partial-*")) and not Path("out.npy").exists()
    assert tv.load_run(CHECKPOINT).state.gradient_map_norm > 1e-3

    assert main([*command, "--tol=1e-7"]) == 0
    assert main([*PROBLEM, "--tol=1e-7", "-o", "unbroken.npy"]) == 0
    assert np.abs(np.load("out.npy") - np.load("unbroken.npy")).max() < 1e-6
    assert sorted(os.listdir()) == ["noisy.npy", "out.npy", "unbroken.npy"]  # noqa: PTH208


# Sends the signal from the solver's own process, so that the iteration at which it comes is known.
AT_ITERATION_7 = (
    "from napari_tvrecon.inverse.solvers import History; append = History.append; "
    "History.append = lambda h, s: (append(h, s), s.iteration == 7 and signal.raise_signal(signal.{}))"
)


@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM"])
def test_a_signal_keeps_the_last_iterate(start, capsys, name):
    limited = [*ENDLESS, "--max-iter=20"]
    process = start(*limited, prelude=AT_ITERATION_7.format(name))
    assert f"tvrecon resume {CHECKPOINT}" in process.communicate()[1]
    assert (process.returncode, kept_iteration()) == (130, 7)

    assert main(limited) == 1  # starting afresh would lose it
    assert "unfinished run" in capsys.readouterr().err
    assert main(["resume", str(CHECKPOINT), "-o", "all.tvrun", "-q"]) == 0
    assert tv.load_run("all.tvrun").state.iteration == 20
    assert main(["resume", str(CHECKPOINT), "--as-is", "-q"]) == 0
    assert np.array_equal(np.load("out.npy"), tv.load_run(CHECKPOINT).volume)


def test_a_full_disk_leaves_the_earlier_files_whole(start):
    assert main([*PROBLEM, "-o", "out.tvrun"]) == 0
    checkpoint = Path("out.tvrun.checkpoint.tvrun")
    earlier = Path("out.tvrun").read_bytes()
    checkpoint.write_bytes(earlier)
    # A limit on the size of files makes write() fail partway, as a full disk does.
    limit = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (50_000, 50_000))"
    process = start("resume", str(checkpoint), "--overwrite", "--checkpoint-every=0", "-q", prelude=limit)
    warning, error = process.communicate()[1].splitlines()
    assert process.returncode == 1
    assert "No checkpoint was written" in warning and "Cannot write out.tvrun" in error
    assert Path("out.tvrun").read_bytes() == checkpoint.read_bytes() == earlier
    assert not list(Path().glob(".partial-*"))
