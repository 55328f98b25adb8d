"""What `auto` takes to its default stop, and how near it then is, for each scan, α and start.

    python -m benchmarks.starts [WORD ...]

Prints a Markdown table. Only the scans with one of the words in their name are run.
"""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache, partial
from pathlib import Path
from typing import Any, NamedTuple
from unittest import mock

import numpy as np

import napari_tvrecon as tv
from napari_tvrecon.common.progress import finish
from napari_tvrecon.inverse.measurement import Measurement, relative_error
from napari_tvrecon.job.settings import SolveSettings
from napari_tvrecon.job.tuning.settle import settle
from napari_tvrecon.scan.simulate import PHANTOMS

from .alpha_cases import lab_scan
from .common import MissingDataError, shared

FACTORS = {"α/16": 1 / 16, "α/4": 1 / 4, "α": 1, "4α": 4, "16α": 16}
STARTS = ("α/2", "2α", "FBP", "½x", "2x", "2nd iterate", "far α", "noise")
_LONGER = 2.5  # times the iterations of the default stop, for the run that stands for the minimiser
_LARGE = 10**6  # voxels; beyond them, only α itself gets all starts


def measured(name: str, **options: Any) -> Measurement:
    return tv.prepare_scan(shared(f"scans/{name}"), **options).measurement


def lab(every: int) -> Measurement:
    folder, options = lab_scan()
    return tv.prepare_scan(Path(folder.name, "scan"), every=every, **options).measurement


def random_cone(seed: int) -> Measurement:
    random = np.random.default_rng(seed)
    side, views = int(random.integers(48, 90)), int(random.integers(14, 32))
    source, arc = side * random.uniform(1.5, 6), random.choice([220, 360])
    geometry = tv.ConeBeam(
        np.arange(views) * arc / views,
        (side, side),
        source_origin=source,
        source_detector=2 * source,
        pixel_size=2,
    )
    projector = tv.Projector(geometry, (side,) * 3)
    truth = PHANTOMS[random.choice(sorted(PHANTOMS))].make((side,) * 3).astype(np.float32)
    data = tv.add_noise(projector.forward(truth), 10 ** random.uniform(-2, -1.3), seed)
    return Measurement.of(projector, data)


SCANS: dict[str, Callable[[], Measurement]] = {
    "tooth, 23 views": partial(measured, "tooth.h5", center=295.5, every=8, rows=(0, 1)),
    "tooth, 181 views": partial(measured, "tooth.h5", center=295.5, rows=(0, 1)),
    "neutron, 27 views": partial(measured, "sinogram_360_neutron_image.tif", angles="0:360", bin=2, every=17),
    "rods, 31 views": partial(measured, "rods_sinogram.tiff", angles="0:359.68", bin=3, every=37),
    **{f"random cone {seed}": partial(random_cone, seed) for seed in (1, 2)},
    **{f"lab scan, {360 // every} views": partial(lab, every) for every in (12, 4, 1)},
}


class Run(NamedTuple):
    volume: np.ndarray
    iterations: int
    pairs: float
    leap: float  # the most that the true φ of a state was, over the lowest so far


def default_alpha(scan: Measurement) -> float:
    return finish(settle(SolveSettings(), scan)).settings.alpha


def run(problem: tv.Problem, start: np.ndarray | None = None) -> Run:
    values, pairs, states = [], 0.0, tv.iterate(problem, x0=start)
    while True:
        with counting_views() as views:
            state = next(states, None)
        if state is None:
            break
        last, pairs, data_term = state, pairs + sum(views) / len(problem.term.data) / 2, state.data_term
        if state.is_estimate:
            residual = problem.term.residual(state.volume.copy(), np.empty_like(problem.term.data))
            data_term = np.square(residual, dtype=np.float64).sum() / 2
        values.append(data_term + state.tv_term)
    return Run(last.volume.copy(), last.iteration, pairs, max(values / np.minimum.accumulate(values)))


def lines(name: str, scan: Measurement) -> Iterator[str]:
    base = tv.Problem(
        scan.operator, scan.data, alpha=default_alpha(scan), bounds=(0, None), weights=scan.weights
    )
    field = np.broadcast_to(scan.operator.measured_field(), scan.volume_shape)
    cold = cache(lambda factor: run(base.replace(alpha=factor * base.alpha)))
    for label, factor in FACTORS.items():
        problem = base.replace(alpha=factor * base.alpha)
        best = tv.solve(problem, tol=0, max_iter=int(_LONGER * cold(factor).iterations)).volume
        starts = [cold(factor / 2).volume, cold(2 * factor).volume]
        if factor == 1 or best.size < _LARGE:
            starts += [
                tv.fbp(scan.operator, scan.data),
                best / 2,
                2 * best,
                tv.solve(problem, max_iter=2).volume,
                cold(16 * factor if factor <= 1 else factor / 16).volume,
                np.random.default_rng(0).random(best.shape, np.float32) * problem.value_scale,
            ]
        runs = [cold(factor), *(run(problem, start) for start in starts)]
        ratios = [f"{other.pairs / runs[0].pairs:.2f}" for other in runs[1:]] + [""] * (
            len(STARTS) - len(starts)
        )
        distance = max(relative_error(each.volume[field], best[field]) for each in runs)
        worst = f"{100 * distance:.2f} | {max(each.leap for each in runs):.2f}"
        yield f"| {name} | {label} | {runs[0].pairs:.0f} | {' | '.join(ratios)} | {worst} |"


@contextmanager
def counting_views() -> Iterator[list[int]]:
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


def main(words: list[str]) -> None:
    columns = ["Scan", "α", "Pairs from zero", *STARTS, "Worst distance, %", "Worst leap of φ"]
    print(f"| {' | '.join(columns)} |\n{'|---' * len(columns)}|")
    for name, make in SCANS.items():
        if not words or any(word in name for word in words):
            try:
                for line in lines(name, make()):
                    print(line, flush=True)
            except MissingDataError as reason:
                print(f"| {name} | skipped: {reason} |")


if __name__ == "__main__":
    main(sys.argv[1:])
