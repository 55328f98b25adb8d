from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy.sparse.linalg import LinearOperator, eigsh

import napari_tvrecon as tv
from napari_tvrecon.compute import thread_limit
from napari_tvrecon.inverse.geometry.directions import LEBEDEV_ORDERS
from napari_tvrecon.inverse.operators._projection import (
    ConeColumns,
    FreeRays,
    Grid,
    SharedSlices,
    Sheets,
    SteepColumns,
    StoredLengths,
    UprightRays,
)
from tests.plain import projection_matrix


def random_scan(kind, seed):
    """Even seeds put rays along faces and through corners; odd ones are in general position."""
    random = np.random.default_rng(seed)
    shape = tuple(int(side) for side in random.integers(1, [7, 12, 12]))
    detector = tuple(int(side) for side in random.integers(1, [7, 14]))
    if seed % 2 == 0:
        voxel_size, pixel_size = tuple(random.choice([1.0, 1.0, 2.0], 3)), random.choice([0.5, 1, 2**-0.5])
        angles, center, center_row = [0, 45, 90, 135, 180, 270, -405], random.integers(0, 13) / 2, None
    else:
        voxel_size, pixel_size = tuple(random.uniform(0.5, 2, 3)), random.uniform(0.5, 2, 2)
        angles, center, center_row = random.uniform(-400, 400, 5), random.uniform(0, 8), random.uniform(0, 4)
    layout = {"pixel_size": pixel_size, "center": center}
    cone = {"source_origin": 20, "source_detector": random.choice([20, 40]), **layout}
    if kind == "parallel":
        geometry = tv.ParallelBeam(angles, detector, center_row=center_row, **layout)
    elif kind == "fan":
        geometry = tv.ConeBeam(angles, (1, detector[1]), **cone)
    elif kind == "cone":
        lift = random.uniform(-3, 3) if seed % 2 else random.integers(-2, 3) / 2
        geometry = tv.ConeBeam(angles, detector, center_row=center_row, lift=lift, **cone)
    elif kind.endswith("path"):
        path = {name: random.uniform(-40, 40) for name in ("tilt", "slant", "laminography")}
        path |= {"pitch": random.uniform(-4, 4), "shifts": random.normal(size=(len(angles), 2)), "lift": 0.5}
        path = {name: value for name, value in path.items() if random.random() < 0.5}
        beam, layout = (tv.ConeBeam, cone) if kind == "cone path" else (tv.ParallelBeam, layout)
        geometry = beam(angles, detector, **layout, **path)
    elif kind == "vectors":  # near a circle, or anywhere
        circle = tv.ConeBeam(angles, detector, **cone).vectors
        sizes = np.array([1, 2, 0.1, 0.1] if seed % 4 else [2, 2, 0.4, 0.4])[:, None, None]
        vectors = [circle.source * 1.5, *circle[2:]] + sizes * random.normal(size=(4, len(angles), 3))
        geometry = tv.ConeBeam.from_vectors(*vectors, detector)
    else:
        geometry = tv.ParallelBeam.lebedev(8 if seed % 2 else 13, detector, pixel_size=pixel_size)
    return geometry, Grid(shape, voxel_size)


def assert_matches_matrix(method, matrix):
    random = np.random.default_rng(0)
    x, y = random.normal(size=matrix.shape[1]), random.normal(size=matrix.shape[0])
    forward, adjoint = np.full_like(y, np.nan), np.full_like(x, np.nan)
    method.forward(x, forward)
    method.adjoint(y, adjoint)
    np.testing.assert_allclose(forward, matrix @ x, rtol=0, atol=1e-9)
    np.testing.assert_allclose(adjoint, matrix.T @ y, rtol=0, atol=1e-9)


@pytest.mark.parametrize("seed", range(16))
@pytest.mark.parametrize(
    "kind", ["parallel", "fan", "cone", "sphere", "parallel path", "cone path", "vectors"]
)
def test_every_method_matches_a_plain_tracer(kind, seed):
    geometry, grid = random_scan(kind, seed)
    matrix = projection_matrix(geometry, *grid)
    methods = [FreeRays(geometry, grid), StoredLengths(geometry, grid)]
    if UprightRays.exist(geometry, grid):
        rays = UprightRays(geometry, grid)
        methods += [
            method(rays, grid) for method in (SharedSlices, SteepColumns, ConeColumns) if method.suits(rays)
        ]
    methods += [Sheets(geometry, grid)] if Sheets.suits(geometry, grid) else []
    for method in methods:
        assert_matches_matrix(method, matrix)


def test_a_cone_too_steep_for_the_column_method():
    geometry = tv.ConeBeam([0, 30, 100], (9, 5), source_origin=5, source_detector=6, pixel_size=(3, 1))
    projector = tv.Projector(geometry, (21, 4, 5), voxel_size=(0.2, 1, 1))
    assert not isinstance(projector._method, ConeColumns)
    assert_matches_matrix(projector._method, projection_matrix(geometry, (21, 4, 5), (0.2, 1, 1)))


ANGLES = np.linspace(0, 360, 25)
LARGER = {
    "image": (tv.ParallelBeam(ANGLES, 101, center=48.2), (70, 97)),
    "few rows": (tv.ParallelBeam(ANGLES, (11, 90)), (11, 65, 70)),
    "many rows": (tv.ParallelBeam(ANGLES, (75, 60), pixel_size=(0.5, 1.1)), (37, 40, 67)),
    "fan": (tv.ConeBeam(ANGLES, 120, source_origin=90, source_detector=150), (70, 66)),
    "cone": (tv.ConeBeam(ANGLES, (31, 80), source_origin=90, source_detector=150), (19, 70, 41)),
    "sphere": (tv.ParallelBeam.lebedev(19, (41, 43)), (21, 33, 35)),
}


@pytest.mark.parametrize("name", LARGER)
def test_adjoint_and_agreement_across_bands_threads_and_precisions(name):
    projector = tv.Projector(*LARGER[name])
    random = np.random.default_rng(1)
    x, y = random.random(projector.volume_shape), random.random(projector.data_shape)
    forward, adjoint = projector.forward(x), projector.adjoint(y)
    assert np.vdot(forward, y) == pytest.approx(np.vdot(x, adjoint), rel=1e-12)

    traced, back = np.empty(y.size), np.empty(x.size)
    free = FreeRays(projector.geometry, projector._grid)
    free.forward(x.ravel(), traced)
    free.adjoint(y.ravel(), back)
    np.testing.assert_allclose(forward.ravel(), traced, rtol=0, atol=1e-9)
    np.testing.assert_allclose(adjoint.ravel(), back, rtol=0, atol=1e-9)

    with thread_limit(1):
        np.testing.assert_allclose(projector.forward(x), forward, rtol=1e-13)
        np.testing.assert_allclose(projector.adjoint(y), adjoint, rtol=1e-13)

    single = projector.forward(x.astype(np.float32)), projector.adjoint(y.astype(np.float32))
    for result, expected in zip(single, (forward, adjoint), strict=True):
        assert result.dtype == np.float32
        np.testing.assert_allclose(result, expected, rtol=0, atol=1e-5 * expected.max())


def test_one_projector_serves_several_threads_at_once():
    projector = tv.Projector(*LARGER["sphere"])
    volumes = np.random.default_rng(2).random((12, *projector.volume_shape))

    def there_and_back(volume):
        return projector.adjoint(projector.forward(volume))

    with ThreadPoolExecutor(4) as pool:
        np.testing.assert_array_equal(
            list(pool.map(there_and_back, volumes)), list(map(there_and_back, volumes))
        )


@pytest.mark.parametrize(("views", "hits", "largest"), [(37, 99_361, 1521.6), (13, 33_937, 544.3)])
def test_the_papers_test_problems(views, hits, largest):
    shape = (43, 43, 43)
    projector = tv.Projector(tv.ParallelBeam.lebedev(views, (63, 63)), shape)
    assert np.count_nonzero(projector.forward(np.ones(shape))) == hits
    normal = LinearOperator(
        (43**3, 43**3), lambda x: projector.adjoint(projector.forward(x.reshape(shape))).ravel(), dtype=float
    )
    assert eigsh(normal, 1, v0=np.ones(43**3), tol=1e-8)[0][0] == pytest.approx(largest, abs=0.05)


@pytest.mark.parametrize("name", ["t1", "t2"])
def test_reproduces_the_reference_projections(shared, name):
    reference = np.load(shared(f"reference/{name}.npz"))
    vectors = (reference[key] for key in ("direction", "row_step", "column_step"))
    projector = tv.Projector(tv.ParallelBeam.from_vectors(*vectors, (63, 63)), (43, 43, 43))
    np.testing.assert_allclose(projector.forward(reference["phantom"]), reference["clean"], rtol=0, atol=1e-9)


@pytest.mark.parametrize("views", [*LEBEDEV_ORDERS, 1, 20, 90])
def test_sphere_directions_are_distinct_and_even(views):
    geometry = tv.ParallelBeam.lebedev(views, (3, 3))
    frames = np.stack([geometry.direction, geometry.row_step, geometry.column_step], axis=1)
    np.testing.assert_allclose(
        frames @ frames.transpose(0, 2, 1), np.tile(np.eye(3), (views, 1, 1)), atol=1e-12
    )
    assert np.abs(np.triu(geometry.direction @ geometry.direction.T, 1)).max() < 1 - 1e-6
    if views > 1:
        np.testing.assert_allclose(
            geometry.direction.T @ geometry.direction / views, np.eye(3) / 3, atol=0.04
        )


@pytest.mark.parametrize(
    ("build", "cause"),
    [
        (lambda: tv.ParallelBeam([0, np.nan], 4), "NaN"),
        (lambda: tv.ParallelBeam([], 4), "one angle per view"),
        (lambda: tv.ParallelBeam([0], (0, 4)), "detector_shape"),
        (lambda: tv.ParallelBeam([0], 4, pixel_size=0), "pixel_size"),
        (lambda: tv.ParallelBeam.from_vectors([0, 0, 0], [1, 0, 0], [0, 1, 0], (2, 2)), "zero vector"),
        (lambda: tv.ConeBeam([0], 4, source_origin=9, source_detector=5), "before the object"),
        (
            lambda: tv.Projector(tv.ConeBeam([0], 4, source_origin=2, source_detector=5), (9, 9)),
            "past the source",
        ),
        (lambda: tv.Projector(tv.ParallelBeam([0], (3, 4)), (4, 4)), "one detector row"),
        (
            lambda: tv.Projector(tv.ParallelBeam([0], 4), (4, 4)).forward(np.ones((4, 5))),
            r"\(4, 5\).*\(4, 4\)",
        ),
        (
            lambda: tv.Projector(tv.ParallelBeam([0], 4), (4, 4)).forward(np.ones((4, 4)), np.ones(3)),
            "out must",
        ),
    ],
)
def test_bad_input_names_its_cause(build, cause):
    with pytest.raises(ValueError, match=cause):
        build()
