"""A laboratory cone scan from end to end."""

import runpy
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

import napari_tvrecon as tv
from napari_tvrecon.common.progress import watching
from napari_tvrecon.inverse.measurement import Measurement
from napari_tvrecon.job.tuning.coarse_fbp import coarse_fbp

from .common import ROOT, Row, in_turns, seconds, shared, show
from .projectors import cone_timers
from .starts import counting_views, default_alpha


def rows() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name, "scan")
        options = runpy.run_path(str(shared("lab_scan.py")))["write"](folder)
        few, many = (tv.prepare_scan(folder, every=every, **options).measurement for every in (12, 1))
        yield from waiting_rows("Lab scan, 30 views", few)
        (rtk,) = in_turns(cone_timers(few.data.shape[-1], len(few.data))[1], rounds=2)
        yield from iteration_rows(few, default_alpha(few), rtk)
        yield from waiting_rows("Lab scan, 360 views", many)
        yield pairs_row("Lab scan, 360 views", many)
        yield command_row(folder, options, rtk)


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


def iteration_rows(scan: Measurement, alpha: float, rtk: float) -> Iterator[Row]:
    problem, volume = _problem(scan, alpha), np.ones(scan.volume_shape, np.float32)
    data, back = np.empty_like(scan.data), np.empty_like(volume)
    pair, iteration = in_turns(
        lambda: seconds(lambda: scan.operator.adjoint(scan.operator.forward(volume, data), back)),
        lambda: float(np.diff(tv.solve(problem).history.seconds)[:-1].mean()),
        rounds=5,
    )
    work = "Lab scan, 30 views: an iteration"
    yield Row(work, show(iteration), f"A pair, {show(pair)}", iteration / pair, "≤ 1.6")
    yield Row(work, show(iteration), f"A pair of RTK's, {show(rtk)}", rtk / iteration, "≥ 3")


def pairs_row(title: str, scan: Measurement) -> Row:
    alpha = _problem(scan, None).alpha
    with counting_views() as views:
        result = tv.solve(_problem(scan, alpha))
    pairs = sum(views) / len(scan.data) / 2
    return Row(f"{title}: pairs at the quick α", f"{result.iterations} iterations", "", pairs, "≤ 10")


def command_row(folder: Path, options: dict[str, Any], rtk: float) -> Row:
    """With all defaults, in a new process, once its kernels are compiled."""
    flags = {**options, "every": 12, "output": folder.with_name("volume.tif")}
    command = ["-m", "napari_tvrecon.cli", "reconstruct", str(folder), "--quiet", "--overwrite"]
    command += [f"--{name.replace('_', '-')}={value}" for name, value in flags.items()]
    (ours,) = in_turns(
        lambda: seconds(lambda: subprocess.run([sys.executable, *command], cwd=ROOT, check=True)), rounds=3
    )
    return Row(
        "Lab scan, 30 views: the whole command, in pairs of RTK's", show(ours), show(rtk), ours / rtk, ""
    )


def _problem(scan: Measurement, alpha: float | None) -> tv.Problem:
    return tv.Problem(scan.operator, scan.data, alpha=alpha, bounds=(0, None), weights=scan.weights)
