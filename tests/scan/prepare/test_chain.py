"""One chain of steps may be asked for any pixels, one lot after another."""

import numpy as np

import napari_tvrecon as tv
from napari_tvrecon.scan.prepare import PrepareSettings, plan
from napari_tvrecon.scan.prepare.chain import Chain
from napari_tvrecon.scan.prepare.steps import FILTERS
from tests.scans import projections, write_exchange

ANGLES = np.arange(0, 180, 6.0)


def test_each_lot_of_pixels_gets_its_own_flats_and_darks(tmp_path):
    truth = projections(ANGLES, rows=12)
    rows = np.arange(12)[None, :, None] + np.zeros((1, 1, truth.shape[2]))
    dark, gain = 100 + 20 * rows, 20_000 + 2_000 * rows
    path = write_exchange(tmp_path / "scan.h5", dark + gain * np.exp(-truth), dark + gain, dark, ANGLES)
    scan = tv.read_scan(path)
    chain = Chain(scan, plan(scan, PrepareSettings(zingers=0, tilt=0)).settings, FILTERS)
    for wanted, columns in ((range(1), range(40)), (range(9, 10), range(40)), (range(3, 8), range(5, 30))):
        read = chain.read(np.arange(len(ANGLES)), wanted, columns).values
        np.testing.assert_allclose(read, truth[:, wanted][..., columns], atol=1e-3)
