"""A cone whose whole solve would need over four times its budget: memory, time, and being killed."""

import math
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import zarr

import napari_tvrecon as tv
from napari_tvrecon.common.memory import format_bytes
from napari_tvrecon.job.slabs.store import Store
from napari_tvrecon.job.sources import ScanInput
from napari_tvrecon.scan.prepare import PrepareSettings

from .common import Row, in_new_process, show
from .large import command_peak

BUDGET = 600 * 2**20
SIDE, VIEWS, ROWS, SOURCE = 192, 24, 1536, 4400  # a half-angle of 10°
KNOWN = {
    **{"angles": f"0:{360 - 360 / VIEWS}", "values": "line-integrals", "center": (SIDE - 1) / 2, "pad": 0},
    **{"source_origin": SOURCE, "source_detector": 2 * SOURCE, "pixel_size": 2, "tilt": 0},
}
# The same iterations for every slab, so that the work is known.
OPTIONS = [f"--{name.replace('_', '-')}={value}" for name, value in KNOWN.items()]
OPTIONS += ["--no-reverse", f"--memory={BUDGET // 2**20}MiB", "--alpha=0.05", "--tol=0", "--max-iter=3", "-q"]


def rows() -> Iterator[Row]:
    """The ratio of times leaves out the start of a job."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        _run(folder, 16)  # compiles
        start = _run(folder, 8)[1]
        (_, short, little), (peak, long, much) = _run(folder, ROWS // 4), _run(folder, ROWS)
        whole = _source(folder / f"{ROWS}.npy").whole_bytes
        budget = f"the budget, {format_bytes(BUDGET)}"
        yield Row(
            "Cone in slabs: the whole solve would need", format_bytes(whole), budget, whole / BUDGET, "≥ 4"
        )
        yield Row("Cone in slabs: peak memory", format_bytes(peak), budget, peak / BUDGET, "≤ 1")
        yield Row(
            "Cone in slabs: time per slice solved",
            f"{show(long)} for {much}",
            f"a quarter of the rows, {show(short)} for {little}",
            (long - start) / much / ((short - start) / little),
            "≤ 1",
        )
        difference = _after_kills(folder / f"{ROWS}.npy")
        yield Row(
            "Cone in slabs: a killed worker and a killed client", "", "undisturbed", difference, "≤ 1e-4"
        )


def _source(scan: Path) -> ScanInput:
    return ScanInput(tv.read_scan(scan), PrepareSettings(reverse=False, **KNOWN))


def _run(folder: Path, rows: int) -> tuple[int, float, int]:
    """Peak memory, seconds, and the slices solved with all overlap."""
    scan, output = folder / f"{rows}.npy", folder / f"{rows}.zarr"
    _write_scan(scan, rows)
    began = time.perf_counter()
    peak = in_new_process(command_peak, "reconstruct", str(scan), "-o", str(output), *OPTIONS)
    seconds, layout, source = time.perf_counter() - began, Store.open(output).layout, _source(scan)
    return peak, seconds, sum(source.slices_solved(layout.solved(slab)) for slab in range(layout.count))


def _write_scan(path: Path, rows: int) -> None:
    """Of a phantom that repeats along the axis."""
    block = tv.shepp_logan((96, SIDE, SIDE))[16:80].astype(np.float32) / 20
    truth, angles = block[np.arange(rows) % len(block)], np.arange(VIEWS) * 360 / VIEWS
    cone = tv.ConeBeam(angles, (rows, SIDE), source_origin=SOURCE, source_detector=2 * SOURCE, pixel_size=2)
    np.save(path, tv.add_noise(tv.Projector(cone, truth.shape).forward(truth), level=0.01, seed=0))


def _after_kills(scan: Path) -> float:
    """The relative difference of a job on two workers, of which one is killed, and later its client."""
    import psutil
    from distributed import Client, LocalCluster

    # Both on the same workers, since their threads decide how thick the slabs are.
    output, undisturbed = scan.with_name("killed.zarr"), scan.with_name("undisturbed.zarr")
    local = {
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
        "scheduler_kwargs": {"dashboard": False},
    }
    with LocalCluster(n_workers=2, threads_per_worker=1, **local) as cluster, Client(cluster) as watcher:
        command = [sys.executable, "-m", "napari_tvrecon.cli", "reconstruct", str(scan), "-o", str(output)]
        command += [*OPTIONS, "--scheduler", cluster.scheduler_address]
        subprocess.run([*command, "-o", str(undisturbed)], check=True)
        pids = watcher.run(lambda: psutil.Process().pid)
        with subprocess.Popen(command) as client:
            for finished, victim in ((2, next(iter(pids.values()))), (5, client.pid)):
                _until(lambda enough=finished: output.exists() and _finished(output) >= enough, client)
                psutil.Process(victim).kill()
        subprocess.run(command, check=True)
    volume, wanted = (zarr.open_array(path / "0", mode="r")[:] for path in (output, undisturbed))
    return math.sqrt(np.square(volume - wanted).sum(dtype=float) / np.square(wanted).sum(dtype=float))


def _finished(output: Path) -> int:
    return int(np.count_nonzero(Store.open(output).iterations() >= 0))


def _until(condition: Callable[[], bool], client: subprocess.Popen) -> None:
    while not condition():
        if client.poll() is not None:
            raise RuntimeError("The job ended before it could be disturbed.")
        time.sleep(0.05)
