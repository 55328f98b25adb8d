"""The cut-away of a ball, against its closed form."""

import numpy as np
import pytest

from napari_tvrecon.plugin.look.camera import Camera
from napari_tvrecon.plugin.look.contrast import Contrast, pack
from napari_tvrecon.plugin.look.cutaway import Shot, render
from napari_tvrecon.plugin.look.volume import Volume

RADIUS, SIDE, PITCH = 14, 80, 0.5
GREY = Contrast(0, 2 * RADIUS, pack(np.repeat(np.linspace(0, 1, 256), 3).reshape(-1, 3)).tobytes())


@pytest.mark.parametrize(("azimuth", "elevation"), [(0.6, 0.5), (3.9, -0.4), (0, 0), (0, np.pi / 2)])
def test_a_ball_with_a_corner_cut_out(azimuth, elevation):
    voxel = np.array([2.0, 1, 1])
    z, y, x = np.ogrid[-20:21:2, -20:21, -20:21]
    ball = Volume("ball", 2 * RADIUS - np.sqrt(z**2 + y**2 + x**2), np.full(3, -20.0), voxel)
    right, down, eye = Camera(azimuth=azimuth, elevation=elevation).axes
    corner = -(right + down) * PITCH * (SIDE - 1) / 2
    shot = Shot(tuple(corner), tuple(PITCH * right), tuple(PITCH * down), (SIDE, SIDE), (0, 0, 0))
    colours = render(ball, GREY, RADIUS, shot)
    red, blue = colours >> 16 & 255, colours & 255

    rows, columns = np.indices(colours.shape)[..., None] * PITCH
    start = corner + rows * down + columns * right
    off_axis = np.linalg.norm(start, axis=-1)
    assert (colours[off_axis > RADIUS + 0.5] == 0).all() and (colours[off_axis < RADIUS - 0.5] != 0).all()
    if not (azimuth and elevation):  # seen along an axis, the cuts have no corner to tell
        return
    # A ray leaves the missing corner where it crosses the first of the three planes.
    exit_point = start + (-start / eye).max(axis=-1, keepdims=True) * eye
    distance = np.linalg.norm(exit_point, axis=-1)
    on_cut = distance < RADIUS - 0.5
    assert on_cut.sum() > 500 and (red == blue)[on_cut].all()
    np.testing.assert_allclose(red[on_cut], 255 * (1 - distance[on_cut] / (2 * RADIUS)), atol=6)
    on_skin = (distance > RADIUS + 0.5) & (off_axis < RADIUS - 0.5) & (exit_point @ eye > 0)
    assert on_skin.sum() > 100 and (red > blue)[on_skin].all()
    assert (
        red[on_skin & (start @ (right + down) < -8)].mean()
        > red[on_skin & (start @ (right + down) > 8)].mean()
    )
