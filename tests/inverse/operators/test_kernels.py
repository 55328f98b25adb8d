"""The vector kernels on grids that span several tiles and vectors, against rays traced one at a time."""

import itertools
from functools import partial

import numpy as np
import pytest

import napari_tvrecon as tv
from napari_tvrecon.common.progress import Stopped, watching
from napari_tvrecon.inverse.operators._projection import (
    ConeColumns,
    FreeRays,
    Grid,
    SharedSlices,
    Sheets,
    SteepColumns,
    StoredLengths,
    UprightRays,
    batches,
)
from napari_tvrecon.scan.prepare.beam import upright
from tests.plain import projection_matrix


def suits(method, geometry, grid):
    return UprightRays.exist(geometry, grid) and method.suits(UprightRays(geometry, grid))


def random_cone(seed):
    """Even seeds put the source on a face, a row level with it and rays through edges."""
    random = np.random.default_rng(seed)
    while True:
        shape = tuple(int(side) for side in random.integers(1, [450 if seed % 5 == 0 else 60, 50, 50]))
        rows, columns = (int(side) for side in random.integers(1, [120, 30]))
        if seed % 2:
            voxel_size, pixel_size = random.uniform(0.5, 2, 3), np.exp(random.uniform([-1.5, 0], [2, 2]))
            angles, center_row = random.uniform(0, 360, 4), random.uniform(-rows, 2 * rows)
        else:
            voxel_size, pixel_size = np.ones(3), random.choice([0.5, 1, 2, 4], 2)
            angles, center_row = [0, 45, 90, 270], random.integers(rows)
        distance = np.hypot(*(shape * voxel_size)[1:]) * random.choice([0.6, 1, 3, 20])
        middle = ((rows - 1) / 2 - center_row) * pixel_size[0] / 2
        geometry = tv.ConeBeam(
            angles,
            (rows, columns),
            source_origin=distance,
            source_detector=2 * distance,
            pixel_size=pixel_size,
            center_row=center_row,
            lift=middle + random.uniform(-9, 9) if seed % 2 else round(middle) + shape[0] % 2 / 2,
        )
        grid = Grid(shape, tuple(voxel_size))
        if suits(ConeColumns, geometry, grid):
            return geometry, grid


def both_ways(method, x, y):
    forward, adjoint = np.full_like(y, np.nan), np.full_like(x, np.nan)
    method.forward(x, forward)
    method.adjoint(y, adjoint)
    return forward, adjoint


def random_slices(seed):
    """Even seeds put rays along faces, almost along them, and through corners."""
    random = np.random.default_rng(seed)
    while True:
        shape = tuple(int(side) for side in random.integers(1, [random.choice([5, 9, 40, 300]), 90, 90]))
        rows, columns = (int(side) for side in random.integers(1, [2 * shape[0] + 2, 100]))
        if seed % 2:
            voxel_size, pixel_size = random.uniform(0.5, 2, 3), np.exp(random.uniform([-1, -2], [1, 2]))
            angles, center = random.uniform(0, 360, 4), random.uniform(0, columns)
        else:
            voxel_size, pixel_size = np.ones(3), random.choice([0.5, 1, 2**-0.5, 2], 2)
            angles, center = [0, 45, 90, 180.0001, 270], random.integers(columns) / 2
        layout = {"pixel_size": pixel_size, "center": center}
        if seed % 3:
            geometry = tv.ParallelBeam(angles, (rows, columns), **layout)
        else:
            distance = np.hypot(*(shape * voxel_size)[1:]) * random.choice([0.55, 1, 3, 20])
            geometry = tv.ConeBeam(
                angles, columns, source_origin=distance, source_detector=distance, **layout
            )
        grid = Grid(shape, tuple(voxel_size))
        if suits(SharedSlices, geometry, grid):
            return geometry, grid


def assert_exact(method, geometry, grid, rounding):
    random = np.random.default_rng(0)
    x, y = random.normal(size=np.prod(grid.shape)), random.normal(size=np.prod(geometry.data_shape))
    expected = both_ways(FreeRays(geometry, grid), x, y)
    kernel = method(geometry if method is Sheets else UprightRays(geometry, grid), grid)
    double = both_ways(kernel, x, y)
    single = both_ways(kernel, x.astype(np.float32), y.astype(np.float32))
    assert double[0] @ y == pytest.approx(x @ double[1], rel=1e-9, abs=1e-7)
    for exact, in_double, in_single in zip(expected, double, single, strict=True):
        assert np.abs(in_double - exact).max() <= rounding[0]
        assert np.linalg.norm(in_single - exact) <= rounding[1] * np.linalg.norm(exact)


@pytest.mark.parametrize("seed", range(60))
def test_cones_are_exact_and_matched(seed):
    geometry, grid = random_cone(seed)
    # Where a ray crosses a face is rounded in proportion to its distance from the source.
    assert_exact(ConeColumns, geometry, grid, (1e-9, 1e-6 + 1e-7 * geometry.source_origin))


def random_path(seed):
    """Helices, leaning axes, slants and shifts. Every fourth puts level rays along faces."""
    random = np.random.default_rng(seed)
    shape = tuple(int(side) for side in random.integers(1, [450 if seed % 5 == 0 else 60, 50, 50]))
    detector, is_even = tuple(int(side) for side in random.integers(1, [90, 30])), seed % 4 == 0
    voxel_size = np.ones(3) if is_even else random.uniform(0.7, 1.5, 3)
    angles = [0, 90, 180, 405, 720] if is_even else random.uniform(0, 900, 5)
    path = {
        "pixel_size": (1, 2) if is_even else np.exp(random.uniform([-1, 0], [1, 1])),
        "pitch": 8 if is_even else random.uniform(-1, 1) * shape[0] * (seed % 3 > 0),
        "shifts": random.integers(-4, 4, (5, 2)) / 2
        if is_even
        else random.normal(0, 2, (5, 2)) * (seed % 7 > 2),
        "slant": 0 if is_even else random.uniform(-20, 20),
    }
    if seed % 8 < 4:
        lean = 0 if is_even else random.uniform(-65, 65)
        geometry = tv.ParallelBeam(angles, detector, laminography=lean, **path)
    else:
        distance = np.hypot(*(shape * voxel_size)[1:]) * random.choice([1, 3, 20]) + 30
        geometry = tv.ConeBeam(angles, detector, source_origin=distance, source_detector=2 * distance, **path)
        if seed % 3 == 0:  # upside down, and from ever other distances
            source, _, place, down, across = geometry.vectors
            source = source * random.uniform(1, 1.5, (5, 1))
            geometry = tv.ConeBeam.from_vectors(source, place, -down, -across, detector)
    return geometry, Grid(shape, tuple(voxel_size))


@pytest.mark.parametrize("seed", range(80))
def test_other_paths_take_the_tuned_kernel_and_are_exact_and_matched(seed):
    geometry, grid = random_path(seed)
    assert suits(ConeColumns, geometry, grid)
    distance = geometry.source_origin if geometry.is_divergent else 30
    assert_exact(ConeColumns, geometry, grid, (1e-9, 1e-6 + 1e-7 * distance))


@pytest.mark.parametrize("seed", range(40))
def test_steep_rays_are_exact_and_matched(seed):
    geometry, grid = random_path(2 * seed + 1)
    lean = np.random.default_rng(seed).uniform(35, 70) * (-1) ** (seed // 4)
    if geometry.is_listed:
        geometry, grid = random_path(8 * seed)
    geometry = geometry.replace(laminography=lean)
    geometry = upright(geometry) if geometry.is_divergent else geometry
    assert suits(SteepColumns, geometry, grid)
    assert_exact(SteepColumns, geometry, grid, (1e-9, 1e-5))


# Those left out have the finest pixels or the tallest grids, and are traced ray by ray.
@pytest.mark.parametrize("seed", sorted({*range(80)} - {5, 22, 55, 70}))
def test_sheets_are_exact_and_matched(seed):
    geometry, grid = random_path(seed)
    if seed % 4 and not geometry.is_listed:
        random = np.random.default_rng(seed)
        geometry = geometry.replace(tilt=random.uniform(-20, 20) + 180 * (seed % 3 == 1))
        geometry = geometry.replace(laminography=random.uniform(-30, 30)) if seed % 8 > 5 else geometry
    assert Sheets.suits(geometry, grid)
    assert_exact(Sheets, geometry, grid, (1e-9, 1e-5))


@pytest.mark.parametrize("slices", [5, 16, 40])
def test_a_flat_cone_in_wide_tiles_is_exact(slices):
    geometry = tv.ConeBeam(
        [0, 20, 135], (9, 60), source_origin=400, source_detector=700, pixel_size=9, lift=2
    )
    assert_exact(ConeColumns, geometry, Grid((slices, 370, 300), (1.0, 1.0, 1.0)), (1e-9, 1e-5))


@pytest.mark.parametrize("seed", range(60))
def test_slices_are_exact_and_matched(seed):
    # A ray that is 0.0001° off a face magnifies the rounding of its position 600 000 times.
    assert_exact(SharedSlices, *random_slices(seed), (1e-9 if seed % 2 else 1e-7, 1e-5))


ANGLES = np.arange(0, 360, 10)
SCANS = {
    "cone": (tv.ConeBeam(ANGLES, (20, 60), source_origin=99, source_detector=150), (20, 70, 70)),
    "stack": (tv.ParallelBeam(ANGLES, (20, 60)), (20, 70, 70)),
    "steep": (tv.ConeBeam(ANGLES, (9, 9), source_origin=9, source_detector=9, tilt=89), (30, 9, 9)),
    "tilted": (tv.ConeBeam(ANGLES, (20, 60), source_origin=99, source_detector=150, tilt=3), (20, 70, 70)),
    "helix": (tv.ConeBeam(3 * ANGLES, (9, 60), source_origin=99, source_detector=150, pitch=5), (20, 70, 70)),
    "leaning": (tv.ParallelBeam(ANGLES, (20, 60), laminography=40), (20, 70, 70)),
    "image": (tv.ParallelBeam(ANGLES, 150), (170, 170)),
}


@pytest.mark.parametrize("name", SCANS)
@pytest.mark.parametrize("way", ["forward", "adjoint", "fbp"])
def test_a_long_projection_is_cut_into_calls_between_which_it_can_stop(name, way, monkeypatch):
    monkeypatch.setattr(StoredLengths, "suits", lambda *_: False)
    projector = tv.Projector(*SCANS[name])
    given = np.random.default_rng(0).random(
        projector.volume_shape if way == "forward" else projector.data_shape
    )
    apply = partial(tv.fbp, projector) if way == "fbp" else getattr(projector, way)
    whole = apply(given)
    monkeypatch.setattr(batches, "_WORK", 20_000)
    monkeypatch.setattr(batches, "_LEAST_VALUES", 1)
    np.testing.assert_allclose(apply(given), whole, rtol=0, atol=1e-10)
    asked = itertools.count()
    with pytest.raises(Stopped), watching(should_stop=lambda: next(asked) == 4):
        apply(given)


def test_a_cone_in_float32_matches_the_plain_tracer():
    geometry = tv.ConeBeam(
        [0, 37, 200], (19, 9), source_origin=30, source_detector=50, pixel_size=1.7, lift=1.3
    )
    projector, matrix = tv.Projector(geometry, (21, 9, 10)), projection_matrix(geometry, (21, 9, 10))
    random = np.random.default_rng(0)
    x, y = (random.random(shape, np.float32) for shape in (projector.volume_shape, projector.data_shape))
    np.testing.assert_allclose(projector.forward(x).ravel(), matrix @ x.ravel(), rtol=0, atol=1e-4)
    np.testing.assert_allclose(projector.adjoint(y).ravel(), matrix.T @ y.ravel(), rtol=0, atol=1e-4)


def test_stored_lengths_are_whole_after_a_stop_in_their_tracing(monkeypatch):
    monkeypatch.setattr(batches, "_WORK", 2000)
    geometry, grid = tv.ParallelBeam.lebedev(13, (9, 11)), Grid((6, 7, 8), (1.0, 1.0, 1.0))
    x, y = (np.random.default_rng(0).random(np.prod(shape)) for shape in (grid.shape, geometry.data_shape))
    stored, asked = StoredLengths(geometry, grid), itertools.count()
    with pytest.raises(Stopped), watching(should_stop=lambda: next(asked) == 4):
        both_ways(stored, x, y)
    matrix, (forward, adjoint) = projection_matrix(geometry, *grid), both_ways(stored, x, y)
    np.testing.assert_allclose(forward, matrix @ x, rtol=0, atol=1e-9)
    np.testing.assert_allclose(adjoint, matrix.T @ y, rtol=0, atol=1e-9)
