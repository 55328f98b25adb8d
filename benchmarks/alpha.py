"""How good the suggested α is: its error over the least error on a fine sweep. Prints a Markdown table.

    python benchmarks/alpha.py [--size N] [--dimensions 2|3] [--phantom NAME] [--views N] [--discrepancy]

It ends with status 1 if any error is more than 15 % above the best.
"""

import argparse
import sys

from napari_tvrecon import solve, suggest_alpha
from napari_tvrecon.measurement import Measurement, relative_error
from napari_tvrecon.settings import SolveSettings
from napari_tvrecon.simulate import PHANTOMS, ScanSettings, simulate_scan
from napari_tvrecon.tuning.path import tight_tol

VIEWS = (13, 37, 90)
NOISE = (0.005, 0.02, 0.05)
GOAL = 1.15
STEP = 2**0.5  # of the fine sweep


def judge(measurement: Measurement, discrepancy: bool) -> tuple[float, float, float]:
    """The suggested α, its error, and the least error, which has two worse ones on either side."""
    problem = SolveSettings().problem(measurement)
    alpha = suggest_alpha(problem, noise_sigma=measurement.noise_sigma if discrepancy else None)
    volumes, errors, wanted = {}, {}, [0]
    while wanted:
        step = wanted[0]
        posed = problem.replace(alpha=alpha * STEP**step)
        start = volumes.get(step - 1, volumes.get(step + 1))
        volumes[step] = solve(posed, tol=tight_tol(posed), max_iter=5000, x0=start).volume
        errors[step] = relative_error(volumes[step], measurement.truth)
        best = min(errors, key=errors.get)
        wanted = [best + side for side in (1, 2, -1, -2) if best + side not in errors]
    return alpha, errors[0], errors[best]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--size", type=int, default=24)
    parser.add_argument("--dimensions", type=int, choices=(2, 3), default=3)
    parser.add_argument("--phantom", nargs="+", choices=PHANTOMS, default=list(PHANTOMS))
    parser.add_argument("--views", nargs="+", type=int, default=VIEWS)
    parser.add_argument("--discrepancy", action="store_true")
    arguments = parser.parse_args()
    print("| Phantom | Views |", " | ".join(f"{100 * level:g} % noise" for level in NOISE), "|")
    print("|---" * (2 + len(NOISE)) + "|")
    worst = 1.0
    for name in arguments.phantom:
        truth = PHANTOMS[name].make((arguments.size,) * arguments.dimensions).astype("float32")
        for views in arguments.views:
            cells = []
            for level in NOISE:
                scan = simulate_scan(truth, ScanSettings(views=views, level=level))
                alpha, error, least = judge(scan, arguments.discrepancy)
                cells.append(f"α {alpha:g}: {error:.3g} (+{100 * (error / least - 1):.0f} %)")
                worst = max(worst, error / least)
            print(f"| {PHANTOMS[name].label} | {views} |", " | ".join(cells), "|", flush=True)
    return int(worst > GOAL)


if __name__ == "__main__":
    sys.exit(main())
