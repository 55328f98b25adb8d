"""A real Dask scheduler and two worker processes, all on loopback, and the command as their client."""

import json
import os
import subprocess
import sys
import threading
import time
from contextlib import ExitStack, closing, contextmanager

import numpy as np
import pytest
from distributed import Client, LocalCluster, get_worker

import napari_tvrecon as tv
from napari_tvrecon.cli import main
from napari_tvrecon.compute import thread_count, thread_limit
from napari_tvrecon.job.settings import SolveSettings
from napari_tvrecon.job.slabs.task import Task
from napari_tvrecon.job.sources import ScanInput
from napari_tvrecon.scan.prepare import PrepareSettings
from napari_tvrecon.settings import SlabSettings
from tests.job.slabs.jobs import (
    ANGLES,
    budget,
    error,
    finished,
    noisy_counts,
    run,
    solve_in_slabs,
    stamps,
    volume_of,
    write_scan,
)
from tests.scans import write_folder

# Dask's own commands would also serve HTTP on every interface.
SCHEDULER = """
import asyncio, sys, distributed
async def serve():
    options = dict(host="127.0.0.1", port=0, dashboard=False, dashboard_address="127.0.0.1:0")
    async with distributed.Scheduler(scheduler_file=sys.argv[1], **options) as scheduler:
        await scheduler.finished()
asyncio.run(serve())
"""
WORKER = """
import asyncio, sys, distributed
async def serve():
    options = dict(host="127.0.0.1", dashboard=False, dashboard_address="127.0.0.1:0", nthreads=1)
    options.update(memory_limit="2GB", local_directory=sys.argv[2])
    async with distributed.Worker(sys.argv[1], **options) as worker:
        await worker.finished()
asyncio.run(serve())
"""


@contextmanager
def process(*arguments, **variables):
    command = [sys.executable, *map(str, arguments)]
    started = subprocess.Popen(command, stderr=subprocess.DEVNULL, env=os.environ | variables)
    try:
        yield started
    finally:
        started.kill()
        started.wait()


def client_process(*command):
    return process("-m", "napari_tvrecon.cli", *command, NUMBA_NUM_THREADS="1")


def until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not (outcome := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.01)
    return outcome


@contextmanager
def scheduler(folder):
    file = folder / "scheduler.json"
    with process("-c", SCHEDULER, file) as started:
        until(lambda: file.exists() and file.read_text().rstrip().endswith("}"))
        yield started, json.loads(file.read_text())["address"]


class Cluster:
    def __init__(self, folder, cleanup):
        self._folder, self._cleanup, self.workers = folder, cleanup, []
        _, self.address = cleanup.enter_context(scheduler(folder))
        self.client = cleanup.enter_context(Client(self.address, set_as_default=False))

    def fill(self):
        self.workers = [worker for worker in self.workers if worker.poll() is None]
        while len(self.workers) < 2:
            self.workers.append(
                self._cleanup.enter_context(
                    process("-c", WORKER, self.address, self._folder, NUMBA_NUM_THREADS="2")
                )
            )
        until(lambda: len(self.client.nthreads()) == 2)
        return self


@pytest.fixture(scope="module")
def shared_cluster(tmp_path_factory):
    with ExitStack() as cleanup:
        yield Cluster(tmp_path_factory.mktemp("cluster"), cleanup)


@pytest.fixture
def cluster(shared_cluster):
    return shared_cluster.fill()


@pytest.fixture(scope="module")
def job(tmp_path_factory):
    """A command that lacks only its output, and the volume that it gives undisturbed on one machine."""
    folder = tmp_path_factory.mktemp("job")
    scan = write_scan(folder / "scan.h5", 96)
    memory = budget(ScanInput(tv.read_scan(scan)), 16)
    command = ["reconstruct", str(scan), "--memory", f"{memory / 1000}kB", "--overlap", "4", "-q"]
    command += ["--alpha", "quick", "--tol", "0", "--max-iter", "80"]
    assert command_on_one_thread([*command, "-o", str(folder / "out.zarr")]) == 0
    return command, volume_of(folder / "out.zarr")


def command_on_one_thread(command):
    """As on the workers: the order of sums follows the number of threads, and results are to be equal."""
    with thread_limit(1):
        return main(command)


def has_slabs(output):
    return output.exists() and len(finished(output)) >= 2


@pytest.mark.parametrize("is_local", [True, False])
def test_a_killed_client_is_run_again(job, tmp_path, request, is_local):
    command, output = [*job[0], "-o", str(tmp_path / "out.zarr")], tmp_path / "out.zarr"
    if not is_local:
        command += ["--scheduler", request.getfixturevalue("cluster").address]
    with client_process(*command):
        until(lambda: has_slabs(output))
    kept = finished(output)
    before = {file: stamp for file, stamp in stamps(output).items() if int(file.parts[-3]) in kept}
    assert not volume_of(output).any(axis=(1, 2)).all()
    assert command_on_one_thread(command) == 0
    np.testing.assert_array_equal(volume_of(output), job[1])
    assert len(before) == len(kept)
    assert before.items() < stamps(output).items()


def test_workers_read_tiff_frames_and_keep_to_their_share(cluster, tmp_path):
    source = ScanInput(tv.read_scan(write_folder(tmp_path / "scan", *noisy_counts(48), ANGLES)))
    settings = SolveSettings(alpha="quick", max_iter=5)
    run(source, settings, tmp_path / "here.zarr", 24, overlap=2)
    run(source, settings, tmp_path / "there.zarr", 24, overlap=2, scheduler=cluster.address)
    assert error(volume_of(tmp_path / "there.zarr"), volume_of(tmp_path / "here.zarr")) < 0.01

    def threads():
        return [thread.name for thread in threading.enumerate()]

    helpers = [names.count("tvrecon-helper") for names in cluster.client.run(threads).values()]
    assert helpers == [0, 0]
    assert thread_count() == 1 or "tvrecon-helper" in threads()


def test_the_default_budget_follows_the_workers_limit(cluster, tmp_path):

    np.save(tmp_path / "wide.npy", np.ones((4, 20, 2048), np.float32))
    known = PrepareSettings(angles="0:135", values="line-integrals", center=1000, pad=0)
    source = ScanInput(tv.read_scan(tmp_path / "wide.npy"), known)
    reports = solve_in_slabs(source, None, tmp_path / "out.zarr", SlabSettings(scheduler=cluster.address))
    with pytest.raises(ValueError, match=r"the budget is 1\.1 GiB"):
        next(reports)


def test_a_worker_is_killed_in_the_middle_of_a_slab(job, cluster, tmp_path):
    output, victim = tmp_path / "out.zarr", cluster.workers[0]
    pids = cluster.client.run(os.getpid)
    (address,) = [address for address, pid in pids.items() if pid == victim.pid]
    with client_process(*job[0], "-o", output, "--scheduler", cluster.address) as client:
        until(lambda: has_slabs(output) and cluster.client.processing()[address])
        victim.kill()
        victim.wait()
        assert not volume_of(output).any(axis=(1, 2)).all()
        assert client.wait(120) == 0
    np.testing.assert_array_equal(volume_of(output), job[1])


def test_a_scheduler_without_workers_is_waited_for_until_it_goes(tmp_path, monkeypatch):
    monkeypatch.setattr("napari_tvrecon.job.slabs.cluster.CONNECT_SECONDS", 3)
    source = ScanInput(tv.read_scan(write_scan(tmp_path / "scan.h5")))
    with scheduler(tmp_path) as (started, address):
        slabbing = SlabSettings(scheduler=address)
        with closing(solve_in_slabs(source, None, tmp_path / "out.zarr", slabbing)) as reports:
            assert "Waiting for a worker" in next(reports)
            started.kill()
            with pytest.raises(ValueError, match="has gone"):
                list(reports)


def test_no_slab_waits_behind_another_among_twenty_workers(tmp_path, monkeypatch):
    source = ScanInput(tv.read_scan(write_scan(tmp_path / "scan.h5", 96)))
    busy, used, clashes, everyone = set(), set(), [], threading.Event()

    def slow_or_quick(task, threads):
        worker = get_worker().address
        clashes.extend({worker} & busy)
        busy.add(worker), used.add(worker)
        if len(used) == 20:
            everyone.set()
        everyone.wait(20)
        time.sleep(0.3 * (task.slab % 3 == 0))
        busy.discard(worker)
        return task.slab

    monkeypatch.setattr(Task, "run", slow_or_quick)
    local = {
        "processes": False,
        "protocol": "tcp://",
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
    }
    with LocalCluster(
        n_workers=20, threads_per_worker=2, memory_limit=0, scheduler_kwargs={"dashboard": False}, **local
    ) as many:
        monkeypatch.setattr("napari_tvrecon.job.slabs.slab_job.require_room", lambda *_: None)
        with thread_limit(1):  # for a budget of exactly two slices
            summary = run(source, None, tmp_path / "out.zarr", 2, scheduler=many.scheduler_address)
    assert (summary.solved, len(used), clashes) == (48, 20, [])
