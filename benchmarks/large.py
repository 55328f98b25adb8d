"""A scan whose volume is twice the memory budget, against one of a tenth of the rows in the same budget.

Each is a run of ``tvrecon reconstruct`` in a process of its own: ``python benchmarks/large.py``.
"""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import h5py
import numpy as np
import psutil
import zarr

import napari_tvrecon as tv

BUDGET = 400 * 2**20
SIDE, VIEWS = 128, 8
ROWS = 2 * BUDGET // (4 * SIDE**2)
ITERATIONS = 3  # for every slab, so that the work is known


def measure() -> dict:
    """Peak resident memory of the whole process, and seconds. The ratio leaves out the start of a job."""
    with tempfile.TemporaryDirectory() as folder:
        _run(Path(folder), 32)  # compiles
        _, start = _run(Path(folder), 8)
        short_peak, short = _run(Path(folder), ROWS // 10)
        peak, long = _run(Path(folder), ROWS)
    return {
        "budget_bytes": BUDGET,
        "volume_bytes": 4 * ROWS * SIDE**2,
        "peak_bytes": peak,
        "tenth_peak_bytes": short_peak,
        "seconds": long,
        "tenth_seconds": short,
        "start_seconds": start,
        "time_ratio": (long - start) / (short - start),
    }


def _run(folder: Path, rows: int) -> tuple[int, float]:
    scan, output = folder / f"{rows}.h5", folder / f"{rows}.zarr"
    _write_scan(scan, rows)
    options = ["--memory", f"{BUDGET // 2**20}MiB", "--tol", "0", "--max-iter", str(ITERATIONS), "-q"]
    command = [sys.executable, __file__, "reconstruct", str(scan), "-o", str(output), *options]
    began = time.perf_counter()
    peak = int(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout)
    seconds = time.perf_counter() - began
    volume = zarr.open_array(output / "0", mode="r")
    if volume.shape != (rows, SIDE, SIDE) or not all(volume[z].any() for z in (0, rows // 2, rows - 1)):
        raise RuntimeError(f"The volume of {rows} rows is not whole.")
    return peak, seconds


def _write_scan(path: Path, rows: int) -> None:
    """Counts with photon noise, of a phantom that repeats along the axis."""
    block = tv.shepp_logan((96, SIDE, SIDE))[16:80].astype(np.float32) / 20
    angles = np.linspace(0, 180, VIEWS, endpoint=False)
    clean = tv.Projector(tv.ParallelBeam(angles, (len(block), SIDE)), block.shape).forward(block)
    counts = np.random.default_rng(0).poisson(1e4 * np.exp(-clean)[:, np.arange(rows) % len(block)])
    with h5py.File(path, "w") as file:
        file["exchange/data"] = counts.astype(np.uint16)
        file["exchange/data_white"] = np.full((1, rows, SIDE), 10_000, np.uint16)
        file["exchange/theta"] = angles


def _own_peak() -> int:
    if sys.platform == "win32":
        return psutil.Process().memory_info().peak_wset
    if sys.platform == "linux":  # where getrusage would count the parent's peak too
        return 1024 * int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0])
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


if __name__ == "__main__":
    if sys.argv[1:]:
        from napari_tvrecon.cli import main

        status = main(sys.argv[1:])
        print(_own_peak())
        sys.exit(status)
    figures = measure()
    print(
        f"peak {figures['peak_bytes'] / BUDGET:.2f} of the budget, time {figures['time_ratio']:.1f}×", figures
    )
