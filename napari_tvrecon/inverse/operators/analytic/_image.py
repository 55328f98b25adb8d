"""Adds filtered rows to one slice by linear interpolation, with x in the lanes."""

import math

import numpy as np

from ....compute import shuffles, simd, threads
from ....compute.jit import kernel
from ....compute.threads import Team, first_task, next_task
from .._projection.batches import task_batches
from .shadows import Shadows


def add_to_image(image: np.ndarray, filtered: np.ndarray, shadows: Shadows) -> None:
    lanes, zoom = shuffles.pick_lanes(image.dtype), shadows.most_zoom()
    sideways = shadows.columns[:, :2] - shadows.columns[:, 2:] * shadows.depths
    across, behind = (np.hypot(*vectors.T).max() for vectors in (sideways, shadows.depths))
    spacing = (
        np.ptp(shadows.x[:2]) * across * zoom * (1 + zoom * behind * math.hypot(shadows.y[0], shadows.x[0]))
    )
    used = shuffles.lanes_served(len(lanes), max(spacing, 1))
    padded = np.pad(filtered, [(0, 0), (2 * len(lanes),) * 2], "edge")
    for some in task_batches(len(image), len(filtered) * image.size):
        threads.run(_back_project, len(filtered) * image.size, image, padded, shadows, some, used, lanes)


@kernel
def _back_project(
    team: Team, image: np.ndarray, padded: np.ndarray, shadows: Shadows, some: tuple[int, int], used: int,
    lanes: simd.Lanes,
) -> None:  # fmt: skip
    (views, length), width, real = padded.shape, image.shape[1], image.dtype.type
    step, center = shadows.x[min(1, width - 1)] - shadows.x[0], 2 * len(lanes)
    terms, tasks = np.empty((views, 4), image.dtype), some[1] - some[0]
    task = first_task(team, tasks)
    while task < tasks:
        y = some[0] + task
        for view in range(views):
            terms[view, 0], terms[view, 1] = (
                1 + shadows.y[y] * shadows.depths[view, 0],
                shadows.depths[view, 1],
            )
            terms[view, 2] = shadows.y[y] * shadows.columns[view, 0] + shadows.columns[view, 2]
            terms[view, 3] = shadows.columns[view, 1]
        for first in range(0, width, used):
            count = min(used, width - first)
            x = simd.convert(simd.ramp(lanes) * step + shadows.x[first], image)
            end = real(shadows.x[first + count - 1])
            total = simd.load_between(image, y * width + first, 0, count, simd.splat(real(0), lanes))
            for view in range(views):
                zoom = 1.0 / (x * terms[view, 1] + terms[view, 0])
                place = zoom * (x * terms[view, 3] + terms[view, 2]) + real(center)
                last = (end * terms[view, 3] + terms[view, 2]) / (end * terms[view, 1] + terms[view, 0])
                base = np.floor(min(simd.first(place), last + real(center)) - real(0.5))
                column = simd.floor(place)
                start = view * length + min(max(int(base), 0), length - 2 * len(lanes))
                values, index = (
                    simd.load(padded, start, lanes + lanes),
                    column + (shuffles.rounder(image) - base),
                )
                lower = shuffles.pick(values, index)
                total += (lower + (shuffles.pick(values, index + 1.0) - lower) * (place - column)) * (
                    zoom * zoom
                )
            simd.store_first(image, y * width + first, count, total)
        task = next_task(team, tasks)
