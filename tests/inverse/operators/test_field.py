import tracemalloc

import numpy as np
import pytest

import napari_tvrecon as tv

FULL_TURN = np.arange(0, 360, 2.0)
CONE = {"source_origin": 60, "source_detector": 120, "pixel_size": 2}


def seen_by_view(projector):
    """Shape (views, z, y, x): whether the shadow of a voxel's centre falls on the detector."""
    beam, shape = projector.geometry, projector.volume_shape
    z, y, x = (index - (cells - 1) / 2 for index, cells in zip(np.indices(shape), shape, strict=True))
    angle = np.radians(beam.angles_deg)[:, None, None, None]
    zoom = np.ones_like(angle)
    if isinstance(beam, tv.ConeBeam):
        z = z + beam.lift
        zoom = beam.source_detector / (beam.source_origin - y * np.cos(angle) - x * np.sin(angle))
    row = beam.center_row + zoom * z / beam.pixel_size[0]
    column = beam.center + zoom * (x * np.cos(angle) - y * np.sin(angle)) / beam.pixel_size[1]
    return (np.abs(row - (beam.rows - 1) / 2) <= beam.rows / 2) & (
        np.abs(column - (beam.columns - 1) / 2) <= beam.columns / 2
    )


def field_of(projector):
    return np.broadcast_to(projector.measured_field(), projector.volume_shape)


@pytest.mark.parametrize(
    "beam",
    [
        tv.ParallelBeam(FULL_TURN, (6, 30)),
        tv.ConeBeam(FULL_TURN, (8, 30), center_row=-12, lift=15.3, **CONE),
        tv.ConeBeam(FULL_TURN, (8, 30), center_row=20, lift=-16, **CONE),
    ],
    ids=["parallel", "above", "below"],
)
def test_the_field_is_what_every_view_sees(beam):
    projector = tv.Projector(beam, (12, 32, 32))
    np.testing.assert_array_equal(field_of(projector), seen_by_view(projector).all(axis=0))


def test_a_whole_cone_loses_a_sixth_at_each_end():
    projector = tv.Projector(tv.ConeBeam(FULL_TURN, (30, 30), **CONE), (30, 32, 32))
    expected = seen_by_view(projector).all(axis=0)
    expected[:5] = expected[25:] = False
    np.testing.assert_array_equal(field_of(projector), expected)


@pytest.mark.parametrize(("arc", "radius"), [(360, 15.5), (180, 4.5)])
def test_the_wide_side_of_the_detector_counts_only_over_a_full_turn(arc, radius):
    projector = tv.Projector(tv.ParallelBeam(np.arange(0, arc, 12), 20, center=4), (40, 40))
    np.testing.assert_array_equal(field_of(projector), np.hypot(*(np.indices((40, 40)) - 19.5)) <= radius)


@pytest.mark.parametrize(
    "beam",
    [
        tv.ConeBeam(FULL_TURN, (1, 30), center_row=-25.5, lift=25.2, **CONE),
        tv.ConeBeam(FULL_TURN, (2, 30), lift=500, **CONE),
        tv.ParallelBeam([0, 90], (1, 30), center=-8, center_row=40),
        tv.ParallelBeam.lebedev(7, (1, 1)),
    ],
)
def test_the_field_is_never_empty(beam):
    assert field_of(tv.Projector(beam, (12, 32, 32))).any()


def test_selected_views_and_rows_see_what_they_saw_in_the_whole():
    beam = tv.ConeBeam(FULL_TURN[::9], (30, 20), **CONE)
    volume = np.zeros((30, 16, 16))
    volume[20:26] = np.random.default_rng(0).random((6, 16, 16))
    whole = tv.Projector(beam, volume.shape).forward(volume)
    part = beam.select_views([7, 2, 3]).select_rows(18, 29, lift=8)
    seen = tv.Projector(part, (6, 16, 16)).forward(volume[20:26])
    np.testing.assert_allclose(seen, whole[[7, 2, 3], 18:29], atol=1e-11)


def test_the_parts_of_a_cone_on_its_side_store_no_weights():
    beam = tv.ConeBeam(FULL_TURN[::9], (60, 20), source_origin=20, source_detector=24, tilt=90)
    projector, volume = tv.Projector(beam, (40, 16, 16)), np.random.default_rng(0).random((40, 16, 16))
    half = np.arange(0, beam.views, 2)

    def kept_by(operator):
        tracemalloc.start()
        data = operator.forward(volume)
        kept = tracemalloc.get_traced_memory()[0]
        tracemalloc.stop()
        return data, kept / data.nbytes

    for operator in (projector.select_views(half), tv.Projector(beam, volume.shape)):  # loads the kernels
        operator.forward(volume)
    (whole, kept_by_whole), (part, kept_by_part) = kept_by(projector), kept_by(projector.select_views(half))
    np.testing.assert_allclose(part, whole[half], atol=1e-11)
    assert kept_by_part < 2 and kept_by_whole > 10
