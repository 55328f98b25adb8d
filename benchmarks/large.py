"""A scan whose volume is twice the memory budget, against one of a tenth of the rows in the same budget."""

import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import h5py
import numpy as np
import zarr

import napari_tvrecon as tv
from napari_tvrecon.cli import main
from napari_tvrecon.common.memory import format_bytes

from .common import Row, in_new_process, peak_memory, show

BUDGET = 400 * 2**20
SIDE, VIEWS = 128, 8
ROWS = 2 * BUDGET // (4 * SIDE**2)
ITERATIONS = 3  # for every slab, so that the work is known


def rows() -> Iterator[Row]:
    """Peak resident memory of the whole process, and seconds. The ratio leaves out the start of a job."""
    with tempfile.TemporaryDirectory() as folder:
        _run(Path(folder), 32)  # compiles
        _, start = _run(Path(folder), 8)
        _, short = _run(Path(folder), ROWS // 10)
        peak, long = _run(Path(folder), ROWS)
    work = f"Slabs: peak memory for a volume of {format_bytes(4 * ROWS * SIDE**2)}"
    yield Row(work, format_bytes(peak), f"the budget, {format_bytes(BUDGET)}", peak / BUDGET, "≤ 1")
    ratio = (long - start) / (short - start)
    yield Row("Slabs: time for all rows", show(long), f"a tenth of them, {show(short)}", ratio, "≤ 12")


def command_peak(*arguments: str) -> int:
    if main(list(arguments)):
        raise RuntimeError("The command failed.")
    return peak_memory()


def _run(folder: Path, rows: int) -> tuple[int, float]:
    scan, output = folder / f"{rows}.h5", folder / f"{rows}.zarr"
    _write_scan(scan, rows)
    options = ["--memory", f"{BUDGET // 2**20}MiB", "--tol", "0", "--max-iter", str(ITERATIONS), "-q"]
    options += ["--alpha", "quick"]
    began = time.perf_counter()
    peak = in_new_process(command_peak, "reconstruct", str(scan), "-o", str(output), *options)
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
