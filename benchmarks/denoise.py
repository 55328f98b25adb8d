"""TV denoising to an error of 1e-3, against scikit-image's `denoise_tv_chambolle`."""

import time
from collections.abc import Callable, Iterator

import numpy as np
from skimage.restoration import denoise_tv_chambolle

import napari_tvrecon as tv

from .common import Row, show

ALPHA = 0.1  # scikit-image's default weight, which is the same number
NOISE = 0.1
ACCURACY = 1e-3
REFERENCE_ITERATIONS = 40


def rows(side: int = 64) -> Iterator[Row]:
    """Seconds until the relative 2-norm of the error is at most 1e-3, both in float32.

    The error is taken against a much longer solve of ours, which scikit-image must then reach too. scikit-
    image reports no iterates, so it is rerun with more iterations until it passes. Its seconds are those of
    that run, scaled down to the count at which the error crosses 1e-3.
    """
    truth = tv.shepp_logan((side,) * 3)
    noisy = (truth + NOISE * np.random.default_rng(0).standard_normal(truth.shape)).astype(np.float32)
    minimiser = tv.solve(_problem(noisy), tol=0, max_iter=REFERENCE_ITERATIONS).volume

    def error(volume: np.ndarray) -> float:
        return float(np.linalg.norm(volume - minimiser) / np.linalg.norm(minimiser))

    states = tv.iterate(_problem(noisy), tol=0)  # compiles, and finds how many iterations it takes
    iterations = next(state.iteration for state in states if error(state.volume) <= ACCURACY)
    seconds, _ = _timed(lambda: tv.solve(_problem(noisy), tol=0, max_iter=iterations).volume)
    their_iterations, their_seconds = _scikit_image(noisy, error)
    peer = f"scikit-image, {show(their_seconds)} for {their_iterations} iterations"
    yield Row(f"Denoising {side}³ to 1e-3", show(seconds), peer, their_seconds / seconds, "≥ 10")


def _problem(noisy: np.ndarray) -> tv.Problem:
    return tv.Problem(tv.Identity(noisy.shape), noisy, alpha=ALPHA, tau=0)


def _scikit_image(noisy: np.ndarray, error: Callable[[np.ndarray], float]) -> tuple[int, float]:
    """Iterations and seconds to the accuracy."""

    def run(count: int) -> tuple[float, float]:
        seconds, volume = _timed(lambda: denoise_tv_chambolle(noisy, ALPHA, eps=0, max_num_iter=count))
        return seconds, error(volume)

    count, (seconds, miss) = 100, run(100)
    rate = 1.0  # the error falls about as 1 / count ** rate
    while miss > ACCURACY:
        earlier_count, earlier_miss = count, miss
        count = round(count * min(1.15 * (miss / ACCURACY) ** (1 / rate), 20))
        seconds, miss = run(count)
        rate = np.log(earlier_miss / miss) / np.log(count / earlier_count)
        if rate < 0.05:
            raise RuntimeError(f"scikit-image stalls at an error of {miss:.2g}, so the two disagree.")
    needed = round(count * (miss / ACCURACY) ** (1 / rate))
    return needed, seconds * needed / count


def _timed(work: Callable[[], np.ndarray]) -> tuple[float, np.ndarray]:
    began = time.perf_counter()
    volume = work()
    return time.perf_counter() - began, volume
