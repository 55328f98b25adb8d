"""How good the default α is, and what choosing it costs. Prints a Markdown table.

    python -m benchmarks.alpha [WORD ...]

Only the cases with one of the words in their name are run. It ends with status 1 if a goal is missed.
"""

import math
import sys
import time
from dataclasses import replace
from typing import NamedTuple

from napari_tvrecon import solve
from napari_tvrecon.common.progress import finish
from napari_tvrecon.job.settings import SolveSettings
from napari_tvrecon.job.tuning.settle import settle

from .alpha_cases import CASES, Case
from .common import MissingDataError

MOST_ERROR = 1.15  # of the least
LARGE = 128**3


class Outcome(NamedTuple):
    alpha: float
    error: float
    least: float  # on a sweep in steps of 2
    quick: float  # the error of the quick guess
    solves: float  # the time that choosing adds, over that of a solve with α given


def judge(case: Case) -> Outcome:
    asked, measurement = SolveSettings(lower=case.lower), case.measurement
    guess = asked.problem(measurement)
    quick = case.error(solve(guess).volume)  # this also loads the kernels

    # Processor time, which other work on the machine disturbs less than the clock.
    began = time.process_time()
    settled = finish(settle(asked, measurement))
    choosing = time.process_time() - began
    began = time.process_time()
    volume = solve(settled.settings.problem(measurement)).volume
    solving = time.process_time() - began
    if settled.start is not None:
        began = time.process_time()
        volume = solve(settled.settings.problem(measurement), x0=settled.start).volume
        choosing += time.process_time() - began - solving

    alpha, errors = settled.settings.alpha, {0: case.error(volume)}
    for direction in (1, -1):
        step, near = 0, volume
        while errors[step] == min(errors.values()) and abs(step) < 6:
            step += direction
            posed = replace(settled.settings, alpha=alpha * 2.0**step).problem(measurement, guess)
            near = solve(posed, x0=near, within=0.005).volume
            errors[step] = case.error(near)
    return Outcome(alpha, errors[0], min(errors.values()), quick, choosing / solving)


def most_solves(shape: tuple[int, ...]) -> float:
    if math.prod(shape[:-2]) == 1:
        return 3
    return 1 if math.prod(shape) >= LARGE else math.inf


def main(words: list[str]) -> int:
    print("| Data | α | Error | Above the least | With the quick guess | Solves added |")
    print("|---" * 6 + "|")
    missed = False
    for name, make in CASES.items():
        if words and not any(word in name for word in words):
            continue
        try:
            case = make()
        except MissingDataError as reason:
            print(f"Skipped {name}: {reason}", file=sys.stderr)
            continue
        alpha, error, least, quick, solves = judge(case)
        above = [f"{100 * (value / least - 1):+.0f} %" for value in (error, quick)]
        print(f"| {name} | {alpha:g} | {error:.3f} | {above[0]} | {above[1]} | {solves:.1f} |", flush=True)
        missed |= error > MOST_ERROR * least or solves > most_solves(case.measurement.volume_shape)
    return int(missed)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
