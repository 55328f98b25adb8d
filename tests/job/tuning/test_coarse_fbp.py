import numpy as np
import pytest

import napari_tvrecon as tv
from napari_tvrecon.inverse.measurement import Measurement, relative_error
from napari_tvrecon.job.tuning import coarse_fbp as coarse

ANGLES = np.random.default_rng(0).permutation(np.arange(0, 360, 4))
SCANS = {
    "slice": (tv.ParallelBeam(ANGLES, 71, center=38.2), (49, 50)),
    "parallel": (tv.ParallelBeam(ANGLES, (21, 61), center=27.5), (21, 41, 40)),
    "cone": (
        tv.ConeBeam(
            ANGLES, (45, 61), source_origin=150, source_detector=300, pixel_size=2, center=33, lift=4
        ),
        (21, 41, 40),
    ),
}


def blob_scan(name):
    geometry, shape = SCANS[name]
    squares = sum(
        ((index - 0.45 * side) / (0.2 * side)) ** 2
        for index, side in zip(np.indices(shape), shape, strict=True)
    )
    truth = np.exp(-squares / 2).astype(np.float32) * (squares < 5)
    return truth, tv.Projector(geometry, shape).forward(truth), geometry


@pytest.mark.parametrize("name", SCANS)
@pytest.mark.parametrize("flawed", [False, True])
def test_a_glimpse_shows_the_object_in_its_place(monkeypatch, name, flawed):
    truth, data, geometry = blob_scan(name)
    monkeypatch.setattr(coarse, "_MOST_WORK", data.shape[0] * truth.size / 2)
    weights = np.ones_like(data) if flawed else None
    if flawed:
        weights[..., 30:34] = weights[::7] = 0
        data[weights == 0] = np.nan
    picture = coarse.coarse_fbp(
        Measurement(data, geometry, truth.shape, (1.0,) * truth.ndim, weights=weights)
    )
    assert relative_error(picture, truth) < 0.25
    centres = [
        (np.indices(truth.shape) * v**2).reshape(truth.ndim, -1).sum(1) / (v**2).sum()
        for v in (picture, truth)
    ]
    np.testing.assert_allclose(*centres, atol=0.3)


def test_small_scans_and_other_operators_need_none():
    truth, data, geometry = blob_scan("slice")
    assert coarse.coarse_fbp(Measurement(data, geometry, truth.shape, (1.0, 1.0))) is None
    assert coarse.coarse_fbp(Measurement.of(tv.Identity(truth.shape), truth)) is None
