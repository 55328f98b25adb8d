"""The questions that every geometry answers, and the arc of its views."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import napari_tvrecon as tv
from napari_tvrecon.inverse.geometry import Arc

ANGLES = [0, 35, 110]
DETECTOR = {"pixel_size": (0.9, 0.6), "center": 4.2, "center_row": 3.3}
PARALLEL = tv.ParallelBeam(ANGLES, (7, 11), **DETECTOR)
CONE = tv.ConeBeam(ANGLES, (7, 11), source_origin=20, source_detector=60, lift=0.4, **DETECTOR)
FREE = tv.ParallelBeam.lebedev(7, (6, 9), pixel_size=(0.9, 0.6))


@pytest.mark.parametrize(
    ("beam", "is_circular", "is_divergent", "pixel"),
    [(PARALLEL, True, False, (0.9, 0.6)), (CONE, True, True, (0.3, 0.2)), (FREE, False, False, (0.9, 0.6))],
)
def test_every_kind_answers(beam, is_circular, is_divergent, pixel):
    assert (beam.is_circular, beam.is_divergent) == (is_circular, is_divergent)
    assert beam.pixel_at_axis == pytest.approx(pixel)


@pytest.mark.parametrize("beam", [PARALLEL, CONE, FREE])
def test_a_binned_pixel_has_the_ray_of_the_middle_of_its_bin(beam):
    volume = np.random.default_rng(0).random((5, 6, 7))
    fine, coarse = (
        tv.Projector(each, volume.shape, voxel_size=0.71).forward(volume)
        for each in (beam, beam.binned(3, 3))
    )
    assert coarse.shape[1:] == (2, 3) and coarse.any()
    assert_allclose(coarse, fine[:, 1:6:3, 1:9:3], atol=1e-9)


def test_a_sinogram_stays_one_and_a_bin_must_fit():
    assert tv.ParallelBeam(ANGLES, 11).binned(1, 2).data_shape == (3, 5)
    with pytest.raises(ValueError, match="binned detector"):
        PARALLEL.binned(8, 1)


@pytest.mark.parametrize(
    ("angles", "span", "covered", "is_closed"),
    [
        (np.arange(180), 179, 180, False),
        (np.arange(0, 361, 10), 350, 360, True),
        (np.arange(0, 720, 10), 350, 360, True),
        (np.arange(60, -61, -2), 120, 122, False),
        (np.array([17]), 0, 0, False),
    ],
)
def test_the_arc_of_usual_scans(angles, span, covered, is_closed):
    arc = Arc(np.random.default_rng(0).permutation(angles))
    assert (arc.span, arc.covered, arc.is_closed) == (span, covered, is_closed)


def test_an_arc_runs_through_zero_and_may_fold_opposite_views():
    angles = np.array([10, 350, 0, 370, 190])
    assert_array_equal(Arc(angles[:4]).all_views(), [1, 2, 0, 3])
    assert_array_equal(Arc(angles[:4]).views, [1, 2, 0])
    assert Arc(angles, period=180).span == 20
