import mrcfile
import numpy as np
import pytest
import tifffile
from numpy.testing import assert_allclose, assert_array_equal
from skimage.io import imsave

import napari_tvrecon as tv
from napari_tvrecon.scan.io.images import open_image

STACK = np.random.default_rng(0).integers(0, 255, (2, 6, 3, 7, 8), np.uint8)  # T Z C Y X


@pytest.mark.parametrize("shape", [(3, 5, 6), (5, 6)])
@pytest.mark.parametrize(
    "suffix, unit, factor", [(".tif", "µm", 1), (".mrc", "Å", 1e4), (".npy", None, None)]
)
def test_an_exported_volume_reads_back_with_its_voxel_size(tmp_path, shape, suffix, unit, factor):
    volume, sides = np.random.default_rng(0).random(shape, np.float32), (2, 0.25, 0.125)[-len(shape) :]
    tv.save_volume(tmp_path / f"v{suffix}", volume, voxel_size=sides, unit="um")
    image = open_image(tmp_path / f"v{suffix}")
    assert_array_equal(image.read(), volume, strict=True)
    assert image.unit == unit
    assert_allclose(image.voxel_size, np.multiply(sides, factor) if factor else 1)


def test_mrc_is_valid_and_counts_x_first(tmp_path):
    tv.save_volume(tmp_path / "v.mrc", STACK[0, :, 0], voxel_size=(3, 2, 1), unit="nm")
    assert mrcfile.validate(tmp_path / "v.mrc")
    with mrcfile.open(tmp_path / "v.mrc") as file:
        assert file.voxel_size.item() == (10, 20, 30)


def test_an_export_replaces_a_file_only_when_asked(tmp_path):
    (tmp_path / "v.npy").write_text("keep")
    with pytest.raises(ValueError, match="exists"):
        tv.save_volume(tmp_path / "v.npy", np.ones((2, 2)))
    tv.save_volume(tmp_path / "v.npy", np.ones((2, 2)), overwrite=True)
    assert np.load(tmp_path / "v.npy").dtype == np.float64


@pytest.mark.parametrize("ome", [False, True])
def test_a_hyperstack_is_taken_a_frame_and_a_channel_at_a_time(tmp_path, ome):
    path = tmp_path / "a.tif"
    if ome:
        sizes = {"PhysicalSizeX": 0.5, "PhysicalSizeY": 0.5, "PhysicalSizeZ": 2}
        tifffile.imwrite(path, STACK, ome=True, photometric="minisblack", metadata={"axes": "TZCYX", **sizes})
    else:
        metadata = {"axes": "TZCYX", "spacing": 2, "unit": "micron"}
        tifffile.imwrite(path, STACK, imagej=True, resolution=(2, 2), metadata=metadata)
    with pytest.raises(ValueError, match="`frame` from 0 to 1"):
        open_image(path)
    with pytest.raises(ValueError, match="`channel` from 0 to 2"):
        open_image(path, frame=1, channel=3)
    image = open_image(path, frame=1, channel=2)
    assert_array_equal(image.read(), STACK[1, :, 2])
    assert (image.voxel_size, image.unit) == ((2, 0.5, 0.5), "µm")


@pytest.mark.parametrize("name", ["a.png", "a.tif"])
def test_a_colour_picture_needs_a_channel(tmp_path, name):
    picture = np.moveaxis(STACK[0, 0], 0, -1)
    imsave(tmp_path / name, picture)
    with pytest.raises(ValueError, match="3 channels"):
        tv.read_image(tmp_path / name)
    assert_array_equal(tv.read_image(tmp_path / name, channel=1), picture[..., 1])


def test_plain_stacks_however_they_were_written(tmp_path):
    volume = STACK[0, :, 0]
    tifffile.imwrite(tmp_path / "labelled_as_channels.tif", volume, imagej=True)
    tifffile.imwrite(tmp_path / "big_endian.tif", volume.astype(">u2"), byteorder=">", compression="zlib")
    for page in volume:
        tifffile.imwrite(tmp_path / "appended.tif", page, append=True)
    np.save(tmp_path / "fortran.npy", np.asfortranarray(volume))
    for path in tmp_path.iterdir():
        assert_array_equal(tv.read_image(path), volume)
        path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
        with pytest.raises(ValueError, match=r"truncated|fewer"):
            tv.read_image(path)


def test_imagej_axes_may_have_units_of_their_own(tmp_path):
    metadata = {"axes": "ZYX", "spacing": 2, "unit": "nm", "yunit": "\\u00C5", "zunit": "\\u00B5m"}
    tifffile.imwrite(tmp_path / "a.tif", STACK[0, :, 0], imagej=True, resolution=(2, 0.2), metadata=metadata)
    image = open_image(tmp_path / "a.tif")
    assert (image.voxel_size, image.unit) == ((2000, 0.5, 0.5), "nm")


def test_separate_images_in_one_file_are_not_stacked(tmp_path):
    with tifffile.TiffWriter(tmp_path / "a.tif", ome=True) as file:
        for position in STACK:
            file.write(position, photometric="minisblack", metadata={"axes": "ZCYX"})
    with pytest.raises(ValueError, match="2 separate images"):
        tv.read_image(tmp_path / "a.tif", channel=1)


def test_colours_within_channels_are_not_taken_for_an_axis_of_space(tmp_path):
    pictures = np.moveaxis(STACK[0, :2], 1, -1)
    tifffile.imwrite(tmp_path / "a.tif", pictures, ome=True, metadata={"axes": "CYXS"})
    with pytest.raises(ValueError, match="each in colour"):
        tv.read_image(tmp_path / "a.tif", channel=0)
