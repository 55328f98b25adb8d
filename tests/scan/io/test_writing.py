import errno

import numpy as np
import pytest
import tifffile
from numpy.testing import assert_array_equal

from napari_tvrecon.scan.io.atomic import OutputError, atomic_write, check_output
from napari_tvrecon.scan.io.volumes import write_tiff


@pytest.mark.parametrize("shape", [(1, 5, 6), (3, 5, 6), (2, 4, 3), (5, 6)])
def test_tiff_keeps_shape_and_voxel_size(tmp_path, shape):
    volume = np.random.default_rng(0).random(shape, np.float32)
    write_tiff(tmp_path / "v.tif", volume, (2, 0.25, 0.125)[-len(shape) :], "µm")
    with tifffile.TiffFile(tmp_path / "v.tif") as file:
        assert_array_equal(file.asarray(), volume, strict=True)
        assert file.pages.first.resolution == (8, 4)
        assert file.imagej_metadata["unit"] == "um"
        assert file.imagej_metadata["spacing"] == (2 if len(shape) == 3 else 0.25)
        assert file.imagej_metadata.get("slices", 1) == volume.size // (shape[-1] * shape[-2])


def test_a_failed_write_leaves_the_earlier_file_and_nothing_else(tmp_path):
    path = tmp_path / "v.tif"
    path.write_text("earlier")
    with pytest.raises(OutputError, match="No space"), atomic_write(path, overwrite=True) as temporary:
        temporary.write_text("half")
        raise OSError(errno.ENOSPC, "No space left on device")
    assert [(file, file.read_text()) for file in tmp_path.iterdir()] == [(path, "earlier")]


def test_outputs_that_are_refused(tmp_path):
    path = tmp_path / "scan.tif"
    path.write_text("data")
    (tmp_path / "alias.tif").hardlink_to(path)
    for target, options, message in (
        (path, {}, "exists"),
        (tmp_path / "alias.tif", {"overwrite": True, "inputs": [path]}, "is an input"),
        (tmp_path, {"overwrite": True}, "is a folder"),
        (tmp_path / "no" / "v.tif", {}, "does not exist"),
        (tmp_path / "v.tif", {"size": 2**60}, "free"),
    ):
        with pytest.raises(OutputError, match=message):
            check_output(target, **options)
