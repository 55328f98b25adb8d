"""OME-Zarr, as ome-zarr-models and scikit-image see it."""

import numpy as np
import pytest
import zarr
from ome_zarr_models import open_ome_zarr
from ome_zarr_models.v05 import Image
from skimage.measure import block_reduce

import napari_tvrecon as tv
from napari_tvrecon.job.sources import ScanInput
from napari_tvrecon.scan.io import ome_zarr
from napari_tvrecon.scan.prepare import PrepareSettings, prepare
from tests.job.slabs.jobs import error, run, write_scan


def test_an_independent_library_validates_and_reads_a_finished_job(tmp_path):
    scan, settings = tv.read_scan(write_scan(tmp_path / "scan.h5")), PrepareSettings(pixel_size=2, unit="um")
    run(ScanInput(scan, settings), None, tmp_path / "out.zarr", 12)
    group = zarr.open_group(tmp_path / "out.zarr", mode="r")
    image = open_ome_zarr(group)
    assert isinstance(image, Image)
    (multiscale,) = image.ome_attributes.multiscales
    assert [(axis.name, axis.unit) for axis in multiscale.axes] == [(name, "micrometer") for name in "zyx"]
    assert [level.coordinateTransformations[0].scale for level in multiscale.datasets] == [[2] * 3, [4] * 3]
    measurement = prepare(scan, settings).measurement
    assert error(group[multiscale.datasets[0].path][:], tv.fbp(measurement.operator, measurement.data)) < 1e-5


@pytest.mark.parametrize(("slab", "z_factors"), [(4, [1, 2, 4]), (6, [1, 2, 2]), (5, [1, 1, 1])])
def test_levels_are_block_means_in_whatever_order_slabs_come(tmp_path, slab, z_factors):
    volume, path = np.random.default_rng(0).random((16, 7 * 4, 131 * 4), np.float32), tmp_path / "v.zarr"
    ome_zarr.create(path, "v", volume.shape, (3, 1, 0.5), None, slab)
    for first in reversed(range(0, len(volume), slab)):
        ome_zarr.write_slab(path, first, volume[first : first + slab])
    group = zarr.open_group(path, mode="r")
    datasets = Image.from_zarr(group).ome_attributes.multiscales[0].datasets
    for dataset, z_factor, factor in zip(datasets, z_factors, (1, 2, 4), strict=True):
        factors, level = (z_factor, factor, factor), group[dataset.path]
        np.testing.assert_allclose(level[:], block_reduce(volume, factors, np.mean), rtol=1e-5)
        assert slab // z_factor % level.chunks[0] == 0
        scale, shift = dataset.coordinateTransformations
        assert scale.scale == [3 * z_factor, factor, factor / 2]
        assert shift.translation == [3 * (z_factor - 1) / 2, (factor - 1) / 2, (factor - 1) / 4]


def test_odd_sides_keep_their_last_voxels(tmp_path):
    ome_zarr.create(tmp_path / "v.zarr", "v", (3, 5, 7), (1, 2, 2), "Å", 2)
    ome_zarr.write_slab(tmp_path / "v.zarr", 2, np.full((1, 5, 7), 3, np.float32))
    pyramid = ome_zarr.read(tmp_path / "v.zarr")
    assert (pyramid.voxel_size, pyramid.unit) == ((1, 2, 2), "Å")
    np.testing.assert_array_equal(pyramid.levels[1][:], np.broadcast_to([[[0]], [[3]]], (2, 3, 4)))
