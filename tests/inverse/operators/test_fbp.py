import numpy as np
import pytest
from scipy.ndimage import gaussian_filter, map_coordinates
from skimage.transform import iradon

import napari_tvrecon as tv
from napari_tvrecon.inverse.operators._projection import Grid
from napari_tvrecon.inverse.operators.analytic._image import add_to_image
from napari_tvrecon.inverse.operators.analytic._volume import add_to_volume, filter_matrix, filter_views
from napari_tvrecon.inverse.operators.analytic.shadows import Shadows

RANDOM = np.random.default_rng(0)
HALF_TURN, FULL_TURN = np.arange(180.0), np.arange(0.0, 360, 1.5)
UNEVEN = RANDOM.permutation(np.r_[np.arange(0, 70, 0.5), np.arange(70, 180, 2.5)])
FAN = {"source_origin": 60, "source_detector": 150, "pixel_size": 1.25}


def hill(shape, voxel_size):
    """An off-centre Gaussian, smooth enough for FBP to be nearly exact."""
    axes = np.ogrid[tuple(slice(side) for side in shape)]
    centre = (0.5, 3, -4)[-len(shape) :]
    squares = sum(
        ((a - (n - 1) / 2) * voxel_size - c) ** 2 for a, n, c in zip(axes, shape, centre, strict=True)
    )
    return np.exp(-squares / 18)


SCANS = {
    "half turn": tv.ParallelBeam(HALF_TURN, 100, pixel_size=0.5),
    "both ends": tv.ParallelBeam(np.linspace(0, 180, 61), 100, pixel_size=0.5, center=45.3),
    "full turn": tv.ParallelBeam(FULL_TURN, 100, pixel_size=0.5),
    "three quarters": tv.ParallelBeam(-np.arange(270.0), 100, pixel_size=0.5),
    "uneven and unsorted": tv.ParallelBeam(UNEVEN + 720, 100, pixel_size=0.5),
    "repeated": tv.ParallelBeam(np.r_[HALF_TURN, HALF_TURN[:50]], 100, pixel_size=0.5),
    "half the detector": tv.ParallelBeam(FULL_TURN, 60, pixel_size=0.5, center=12),
    "fine pixels": tv.ParallelBeam(HALF_TURN, 250, pixel_size=0.2),
    "fan": tv.ConeBeam(FULL_TURN, 110, center=52, **FAN),
    "uneven fan": tv.ConeBeam(2 * UNEVEN, 110, **FAN),
    "short fan": tv.ConeBeam(np.arange(235.0), 110, **FAN),
}


@pytest.mark.parametrize("name", SCANS)
def test_recovers_a_smooth_image(name):
    truth = hill((70, 64), 0.5)
    projector = tv.Projector(SCANS[name], truth.shape, voxel_size=0.5)
    np.testing.assert_allclose(tv.fbp(projector, projector.forward(truth)), truth, atol=0.02)


@pytest.mark.parametrize(
    "geometry",
    [
        tv.ParallelBeam(HALF_TURN, (48, 100), pixel_size=0.5),
        tv.ConeBeam(FULL_TURN, (70, 110), center_row=33, **FAN),
    ],
    ids=["parallel", "cone"],
)
def test_recovers_a_smooth_volume(geometry):
    truth = hill((40, 60, 64), 0.5).astype(np.float32)
    projector = tv.Projector(geometry, truth.shape, voxel_size=0.5)
    volume = tv.fbp(projector, projector.forward(truth))
    assert volume.dtype == np.float32
    np.testing.assert_allclose(volume, truth, atol=0.025)


def test_free_directions():
    truth = hill((30, 30, 30), 1)
    projector = tv.Projector(tv.ParallelBeam.lebedev(200, (40, 40)), truth.shape)
    np.testing.assert_allclose(tv.fbp(projector, projector.forward(truth)), truth, atol=0.06)


def test_agrees_with_scikit_image():
    projector = tv.Projector(tv.ParallelBeam(HALF_TURN, 65), (65, 65))
    data = projector.forward(tv.shepp_logan((65, 65)))
    inside = np.hypot(*(np.mgrid[:65, :65] - 32)) < 31
    np.testing.assert_allclose(tv.fbp(projector, data)[inside], iradon(data.T, HALF_TURN)[inside], atol=1e-6)


def test_an_object_wider_than_the_view_gets_no_bright_rim():
    disc = (np.hypot(*(np.mgrid[:96, :96] - 47.5)) < 46).astype(float)
    geometry = tv.ParallelBeam(HALF_TURN, 64)
    image = tv.fbp(tv.Projector(geometry, (64, 64)), tv.Projector(geometry, disc.shape).forward(disc))
    assert image[32].max() < 1.3 * image[32, 32]


@pytest.mark.parametrize("seed", range(12))
def test_fdk_interpolates_where_a_voxels_shadow_falls(seed):
    random = np.random.default_rng(seed)
    shape = (1 if seed % 3 == 0 else int(random.integers(2, 300)), *map(int, random.integers(1, 40, 2)))
    grid = Grid(shape, tuple(np.exp(random.uniform(-1.5, 1.5, 3))))
    z, y, x = grid.centres()
    turn = random.uniform(0, 2 * np.pi, 5)
    depths = (
        np.array([np.cos(turn), np.sin(turn)]) / (np.hypot(y[0], x[0]) + 1) * random.choice([0, 0.2, 0.8])
    )
    across, rises = (
        np.array([-np.sin(turn), np.cos(turn)]),
        random.normal(size=(2, 5)) * (seed % 3 > 0) * (seed % 2),
    )
    rows, columns = np.vstack([np.ones(5), rises, turn]).T, np.vstack([across, -turn]).T
    shadows = Shadows(z, y, x, rows.copy(), columns.copy(), depths.T.copy()).counted_from(-20.3, -24.6)
    filtered = random.normal(size=(5, 1 if len(z) == 1 else 45, 51))

    expected, volume = np.zeros(shape), np.zeros(shape)
    for view, picture in enumerate(filtered):
        zoom = 1 / (1 + y[:, None] * depths[0, view] + x * depths[1, view])
        column = 24.6 + zoom * (y[:, None] * across[0, view] + x * across[1, view] - turn[view])
        height = z[:, None, None] + y[:, None] * rises[0, view] + x * rises[1, view] + turn[view]
        places = np.broadcast_arrays(20.3 + zoom * height, column)
        expected += zoom**2 * map_coordinates(picture, places, order=1, mode="nearest")
    if len(z) == 1:
        add_to_image(volume[0], filtered[:, 0], shadows)
    else:
        add_to_volume(volume, filter_views(filtered, filter_matrix(np.eye(51))), shadows)
    np.testing.assert_allclose(volume, expected, rtol=0, atol=1e-9)


CONE = {"source_origin": 110, "source_detector": 220, "pixel_size": 2}
TURN, TURNS = np.arange(90) * 4.0, np.arange(330) * 4.0
SHIFTS = np.random.default_rng(0).normal(0, 2, (90, 2))


def upside_down(beam):
    source, _, place, down, across = beam.vectors
    return tv.ConeBeam.from_vectors(source, place, -down, -across, beam.detector_shape)


@pytest.mark.parametrize(
    ("beam", "limit"),
    [
        (tv.ConeBeam(TURN, (44, 52), **CONE), 0.04),
        (tv.ConeBeam(TURN, (44, 52), slant=20, shifts=SHIFTS, **CONE), 0.04),
        (tv.ConeBeam(TURN, (44, 32), slant=10, center=7, **CONE), 0.05),
        (tv.ConeBeam(TURN, (44, 52), tilt=8, **CONE), 0.06),
        (tv.ConeBeam(TURNS, (16, 52), pitch=-14, **CONE), 0.06),
        (tv.ParallelBeam(TURNS, (16, 52), pitch=14), 0.04),
        # These miss some directions, which no filter makes up for.
        (tv.ParallelBeam(TURN, (44, 52), laminography=15), 0.12),
        (tv.ConeBeam(TURN, (44, 52), laminography=-15, **CONE), 0.13),
        (upside_down(tv.ConeBeam(TURN[:54], (44, 52), slant=10, **CONE)), 0.11),
    ],
)
def test_fbp_of_other_paths_gives_the_object(beam, limit):
    z, y, x = np.indices((40, 40, 40)) - 19.5
    parts = ((z / 14) ** 2 + (y / 13) ** 2 + ((x - 2) / 15) ** 2 < 1) + 1.0 * (
        np.hypot(z - 4, np.hypot(y + 4, x - 6)) < 4
    )
    volume, projector = gaussian_filter(parts, 1).astype(np.float32), tv.Projector(beam, parts.shape)
    found = tv.fbp(projector, projector.forward(volume))
    inside = np.broadcast_to(projector.measured_field(), volume.shape)
    assert np.linalg.norm((found - volume)[inside]) < limit * np.linalg.norm(volume)


def test_fdk_of_a_lifted_slab_is_that_part_of_the_whole():
    beam = tv.ConeBeam(FULL_TURN[::8], (70, 50), **FAN)
    data = RANDOM.random(beam.data_shape)
    whole = tv.fbp(tv.Projector(beam, (60, 30, 30), voxel_size=0.5), data)
    slab = tv.Projector(beam.select_rows(48, 68, lift=22), (4, 30, 30), voxel_size=0.5)
    np.testing.assert_allclose(tv.fbp(slab, data[:, 48:68]), whole[50:54], rtol=0, atol=1e-10)
