"""A laboratory scan of 768 × 768 pixels and 120 views: its overview, and regions of it at full resolution."""

import runpy
import tempfile
import time
import tracemalloc
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import napari_tvrecon as tv
from napari_tvrecon.common.memory import format_bytes, solve_bytes
from napari_tvrecon.common.progress import finish
from napari_tvrecon.inverse.measurement import relative_error
from napari_tvrecon.job.region import keep_overview
from napari_tvrecon.job.request import open_job
from napari_tvrecon.job.sources.slab_input import WEIGHT_COPIES

from .common import Row, seconds, shared, show

DEPTH, COMPARED = (372, 500), (428, 444)  # the slices about the source, which alone can be solved exactly
BOXES = {
    "the core's edge": ((320, 448), (440, 568)),
    "the shell": ((130, 258), (120, 248)),
    "the hollow": ((330, 458), (130, 258)),
}
SLICES = {"level with the source": 436, "27 mm from it": 700}


def rows() -> Iterator[Row]:
    write = runpy.run_path(str(shared("lab_scan.py")))["write"]
    with tempfile.TemporaryDirectory() as folder:
        small = write(Path(folder, "small"), 64, 120)
        tv.reconstruct(Path(folder, "small"), **small, region="30:40,10:20,30:40")  # compiles
        given = write(Path(folder, "scan"), 768, 120)
        yield from measured(Path(folder, "scan"), given)


def measured(folder: Path, given: dict) -> Iterator[Row]:
    scan, began = tv.read_scan(folder), time.perf_counter()
    overview = open_job(scan, given | {"bin": "auto"}, print)
    finish(overview.events())
    taken = time.perf_counter() - began
    yield Row("An overview of 768², in seconds", show(taken), "", taken, "≤ 20")
    keep_overview(overview)
    del overview

    solve, results = partial(tv.reconstruct, scan, **given), {}
    for name, across in BOXES.items():
        began = time.perf_counter()
        results[name] = solve(region=(DEPTH, *across))
        taken = time.perf_counter() - began
        yield Row(f"128³ of {name} after it, in seconds", show(taken), "", taken, "≤ 15")
    for name, index in SLICES.items():
        taken = seconds(partial(solve, region=f"{index}:{index + 1},:,:"))
        yield Row(f"A whole slice {name}, in seconds", show(taken), "", taken, "≤ 20")

    tracemalloc.start()
    box = solve(region=(DEPTH, *BOXES["the shell"]))._run.measurement
    peak, allowed = tracemalloc.get_traced_memory()[1], solve_bytes(box.volume_shape, box.data.shape, "f4")
    tracemalloc.stop()
    allowed += WEIGHT_COPIES * box.data.nbytes * (box.weights is not None)
    against = f"a solve of the box and its rays, {format_bytes(allowed)}"
    yield Row("128³: the peak of its arrays", format_bytes(peak), against, peak / allowed, "≤ 1")

    exact, (first, stop) = solve(slices=COMPARED).volume, (end - DEPTH[0] for end in COMPARED)
    for name, (y, x) in BOXES.items():
        error = relative_error(results[name].volume[first:stop], exact[:, slice(*y), slice(*x)])
        yield Row(f"128³ of {name}: the difference", "", "all that its rays cross, solved", error, "≤ 0.02")
