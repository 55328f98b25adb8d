"""Back-projection with linear interpolation. The projector's adjoint would leave a moiré pattern."""

import math

import numpy as np

from ...compute.jit import inlined, kernel
from ...compute.threads import Team, first_task, next_task


@inlined
def _between(position: float, size: int) -> tuple[int, float]:
    """The sample below a position and the distance to it. Positions beyond the ends move onto them."""
    position = min(max(position, 0.0), size - 1.0)
    below = min(math.floor(position), size - 2)
    return below, position - below


@kernel
def backproject(
    team: Team, out: np.ndarray, filtered: np.ndarray, axes: tuple[np.ndarray, np.ndarray, np.ndarray],
    columns: np.ndarray, depths: np.ndarray, center: tuple[float, float],
) -> None:  # fmt: skip
    """Add views, indexed (view, column, row), to `out`.

    `axes` holds the voxel centres: z in rows, y and x in lengths. A view's entry in `columns` takes (y, x) to
    a column, and in `depths` to the distance behind the axis over the source's. With no `depths` the beam is
    parallel, and the rows are the slices.
    """
    slices, height, width = out.shape
    sums = np.empty((width, slices), out.dtype)
    y = first_task(team, height)
    while y < height:
        sums[:] = 0
        for view in range(len(filtered)):
            for x in range(width):
                across, zoom = axes[1][y] * columns[view, 0] + axes[2][x] * columns[view, 1], 1.0
                if len(depths):
                    zoom = 1 / (1 + axes[1][y] * depths[view, 0] + axes[2][x] * depths[view, 1])
                column, part = _between(center[1] + zoom * across, filtered.shape[1])
                left, right = out.dtype.type((1 - part) * zoom**2), out.dtype.type(part * zoom**2)
                if len(depths):
                    for z in range(slices):
                        row, up = _between(center[0] + zoom * axes[0][z], filtered.shape[2])
                        low = left * filtered[view, column, row] + right * filtered[view, column + 1, row]
                        high = (
                            left * filtered[view, column, row + 1]
                            + right * filtered[view, column + 1, row + 1]
                        )
                        sums[x, z] += low + up * (high - low)
                else:
                    for z in range(slices):
                        sums[x, z] += left * filtered[view, column, z] + right * filtered[view, column + 1, z]
        for z in range(slices):
            for x in range(width):
                out[z, y, x] += sums[x, z]
        y = next_task(team, height)
