"""How an iteration scales with threads and with size, and how much memory a solve takes."""

import os
import sys
import tempfile
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import psutil

import napari_tvrecon as tv
from napari_tvrecon.common.memory import WEIGHT_BUDGET, format_bytes, solve_bytes
from napari_tvrecon.compute import thread_limit

from .common import Row, in_new_process, in_turns, peak_memory, seconds, show

_VIEWS, _ITERATIONS = 90, 8


def rows() -> Iterator[Row]:
    figures = {size: in_new_process(solve_cube, size) for size in (128, 256, 512)}
    for size in (256, 512):
        peak = figures[size]["peak"]
        allowed = solve_bytes((size,) * 3, (_VIEWS, size, size), np.float32, is_lean=True) + WEIGHT_BUDGET
        peer = f"8 volumes, 3 data and the weight budget, {format_bytes(allowed)}"
        yield Row(f"Peak memory, {size}³, float32", format_bytes(peak), peer, peak / allowed, "≤ 1")
    small, large = figures[128]["iteration"], figures[512]["iteration"]
    yield Row(
        "An iteration at 512³, per voxel", show(large), f"at 128³, {show(small)}", large / small / 64, "≤ 1.3"
    )


def thread_rows() -> Iterator[Row]:
    angles = np.arange(_VIEWS) * 180 / _VIEWS
    scans = {
        "T1": (tv.ParallelBeam.lebedev(37, (63, 63)), (43, 43, 43), 60),
        "parallel, 128³": (tv.ParallelBeam(angles, (128, 128)), (128, 128, 128), 10),
        "cone, 96³": (
            tv.ConeBeam(2 * angles, (96, 96), source_origin=400, source_detector=400),
            (96, 96, 96),
            4,
        ),
    }
    for name, (geometry, shape, iterations) in scans.items():
        problem = _problem(geometry, shape)

        def solve(threads: int, problem: tv.Problem = problem, iterations: int = iterations) -> None:
            with thread_limit(threads):
                tv.solve(problem, tol=0, max_iter=iterations)

        two, one, apart = in_turns(
            lambda: seconds(lambda: solve(2)),
            lambda: seconds(lambda: solve(1)),
            lambda: _side_by_side(solve),
            rounds=5,
        )
        peer = f"one thread, {show(one)}; two separate solves gain {2 * one / apart:.2f}"
        yield Row(f"Two threads, {name}", show(two), peer, one / two, "≥ 1.7")


def _side_by_side(solve: Callable[[int], None]) -> float:
    """Two solves that share nothing, a core each: the most that the machine's second core can give."""

    def on_core(index: int) -> None:
        if sys.platform == "linux":
            os.sched_setaffinity(0, {sorted(os.sched_getaffinity(0))[index]})
        solve(1)

    with ThreadPoolExecutor(2) as pool:
        return seconds(lambda: list(pool.map(on_core, (0, -1))))


def start_rows() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as cache:
        environment = os.environ | {"NUMBA_CACHE_DIR": cache}
        timed = [seconds(lambda: in_new_process(first_result, env=environment)) for _ in range(4)]
    yield Row("First result on T1, compiling, in seconds", "", "", timed[0], "≤ 30")
    yield Row("The same once compiled, from a new process", "", "", float(np.median(timed[1:])), "≤ 3")


def first_result() -> None:
    truth = tv.shepp_logan((43, 43, 43))
    projector = tv.Projector(tv.ParallelBeam.lebedev(37, (63, 63)), truth.shape)
    data = tv.add_noise(projector.forward(truth), level=0.01, seed=0)
    tv.solve(tv.Problem(projector, data, alpha=1, tau=1e-4, bounds=(0, 1), boundary="periodic"))


def solve_cube(size: int) -> dict[str, float]:
    """The mean seconds of an iteration, and the peak memory beyond that of Python with our kernels loaded."""
    angles = np.arange(_VIEWS) * 180 / _VIEWS
    tv.solve(_problem(tv.ParallelBeam(angles, (32, 32)), (32, 32, 32)), max_iter=2)
    before = psutil.Process().memory_info().rss
    elapsed = tv.solve(
        _problem(tv.ParallelBeam(angles, (size, size)), (size,) * 3), max_iter=_ITERATIONS
    ).history.seconds
    return {"iteration": float(np.diff(elapsed)[1:].mean()), "peak": peak_memory() - before}


def _problem(geometry: tv.ParallelBeam | tv.ConeBeam, shape: tuple[int, ...]) -> tv.Problem:
    projector = tv.Projector(geometry, shape)
    data = tv.add_noise(projector.forward(tv.shepp_logan(shape).astype(np.float32)), level=0.01, seed=0)
    return tv.Problem(projector, data, alpha=None, bounds=(0, None))
