"""A laboratory cone scan from end to end, and the default stop on it and on measured scans."""

import runpy
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import pairwise
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np

import napari_tvrecon as tv
from napari_tvrecon.common.progress import watching
from napari_tvrecon.inverse.measurement import Measurement, relative_error
from napari_tvrecon.job.tuning.coarse_fbp import coarse_fbp

from .before import COMMIT, run_before
from .common import ROOT, Row, in_turns, seconds, shared, show

# The file, how to prepare it, and the most pairs that it may take.
_MEASURED: dict[str, tuple[str, dict[str, Any], str]] = {
    "Tooth, 23 views": ("tooth.h5", {"center": 295.5, "every": 8}, "≤ 70"),
    "Neutron, 27 views": ("sinogram_360_neutron_image.tif", {"angles": "0:360", "bin": 2, "every": 17}, ""),
    "Rods, 31 views": ("rods_sinogram.tiff", {"angles": "0:359.68", "bin": 3, "every": 37}, ""),
}
_LONGER = 5  # times the iterations of the default stop, for the run that stands for the minimiser


def rows() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name, "scan")
        options = runpy.run_path(str(shared("lab_scan.py")))["write"](folder)
        for every, most in ((12, "≤ 70"), (1, "≤ 25")):
            scan = tv.prepare_scan(folder, every=every, **options).measurement
            title = f"Lab scan, {len(scan.data)} views"
            yield from waiting_rows(title, scan)
            yield from stop_rows(title, scan, most)
        yield command_row(folder, options)
    for title, (file, options, most) in _MEASURED.items():
        yield from stop_rows(title, tv.prepare_scan(shared(f"scans/{file}"), **options).measurement, most)


def waiting_rows(title: str, scan: Measurement, rounds: int = 3) -> Iterator[Row]:
    alpha, volume = _problem(scan, None).alpha, np.ones(scan.volume_shape, np.float32)
    problem = _problem(scan, alpha)
    start = tv.solve(problem, max_iter=3).volume
    pair, first, picture, steered = in_turns(
        lambda: seconds(lambda: scan.operator.adjoint(scan.operator.forward(volume))),
        lambda: seconds(lambda: next(tv.iterate(_problem(scan, alpha)))),
        lambda: seconds(lambda: coarse_fbp(scan)),
        lambda: seconds(lambda: next(tv.iterate(problem.replace(alpha=2 * alpha), x0=start))),
        rounds=rounds,
    )
    yield Row(f"{title}: to the first iterate", show(first), f"A pair, {show(pair)}", first / pair, "≤ 3")
    yield Row(f"{title}: to the coarse picture, in seconds", "", "", picture, "≤ 2")
    yield Row(f"{title}: from doubling α to its first iterate, in seconds", "", "", steered, "≤ 1")
    chances = [time.perf_counter()]
    with watching(should_stop=lambda: bool(chances.append(time.perf_counter()))):
        tv.solve(_problem(scan, alpha), max_iter=2)
    longest = max(later - earlier for earlier, later in pairwise([*chances, time.perf_counter()]))
    yield Row(f"{title}: the longest wait for Stop, in seconds", "", "", longest, "≤ 1")


def stop_rows(title: str, scan: Measurement, most: str) -> Iterator[Row]:
    """At the quick α, which is lower than the best for these scans, and so the harder case."""
    alpha = _problem(scan, None).alpha
    with _counting_views() as views:
        result = tv.solve(problem := _problem(scan, alpha))
    minimiser = tv.solve(problem, tol=0, max_iter=_LONGER * result.iterations).volume
    field = np.broadcast_to(problem.operator.measured_field(), minimiser.shape)
    pairs, distance = sum(views) / len(scan.data) / 2, relative_error(result.volume[field], minimiser[field])
    yield Row(f"{title}: pairs to the default stop", f"{result.iterations} iterations", "", pairs, most)
    yield Row(f"{title}: % from the minimiser then", "", "", 100 * distance, "≤ 1")


def command_row(folder: Path, options: dict[str, Any]) -> Row:
    """Each in a new process, once its kernels are compiled."""
    alpha = _problem(tv.prepare_scan(folder, every=12, **options).measurement, None).alpha
    flags = {**options, "every": 12, "alpha": alpha, "output": folder.with_name("volume.tif")}
    command = ["-m", "napari_tvrecon.cli", "reconstruct", str(folder), "--quiet", "--overwrite"]
    command += [f"--{name.replace('_', '-')}={value}" for name, value in flags.items()]
    run_before(*command, "--max-iter=25", "--bin=4")
    theirs = seconds(lambda: run_before(*command))
    (ours,) = in_turns(
        lambda: seconds(lambda: subprocess.run([sys.executable, *command], cwd=ROOT, check=True)), rounds=3
    )
    peer = f"Commit {COMMIT}, {show(theirs)}"
    return Row("Lab scan, 30 views: the whole command", show(ours), peer, theirs / ours, "≥ 2")


def _problem(scan: Measurement, alpha: float | None) -> tv.Problem:
    return tv.Problem(scan.operator, scan.data, alpha=alpha, bounds=(0, None), weights=scan.weights)


@contextmanager
def _counting_views() -> Iterator[list[int]]:
    """The views of each projection that any projector makes, in either direction."""
    views: list[int] = []

    def counted(name: str) -> Any:
        project = getattr(tv.Projector, name)

        def wrapper(projector: tv.Projector, given: np.ndarray, out: np.ndarray) -> None:
            views.append(projector.geometry.views)
            project(projector, given, out)

        return mock.patch.object(tv.Projector, name, wrapper)

    with counted("_forward"), counted("_adjoint"):
        yield views
