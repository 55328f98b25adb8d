"""Frames in other formats than TIFF, what lies around them, and stacks with channels."""

from dataclasses import asdict

import imagecodecs
import numpy as np
import pytest
import tifffile
from numpy.testing import assert_array_equal
from PIL import Image

from napari_tvrecon.scan.io import ChoiceError, ScanError, looks_like_scan, read_scan
from tests.scans import write_exchange, write_folder

STACK = np.random.default_rng(0).integers(0, 2**16, (9, 5, 7)).astype("u2")


def write_fits(path, frame, packed=False):
    fits = pytest.importorskip("astropy.io.fits")
    (fits.CompImageHDU if packed else fits.PrimaryHDU)(frame).writeto(path)


def write_edf(path, frame, order="<"):
    keys = {"ByteOrder": {"<": "Low", ">": "High"}[order] + "ByteFirst", "DataType": "UnsignedShort"}
    keys |= {"Dim_1": frame.shape[1], "Dim_2": frame.shape[0], "Size": frame.nbytes}
    header = "{\n" + "".join(f"{key} = {value} ;\n" for key, value in keys.items())
    path.write_bytes((header.ljust(1022) + "}\n").encode() + frame.astype(f"{order}u2").tobytes())


WRITERS = {
    ".fits": write_fits,
    ".FIT": lambda path, frame: write_fits(path, frame, packed=True),
    ".edf": write_edf,
    ".EDF": lambda path, frame: write_edf(path, frame, ">"),
    ".png": lambda path, frame: Image.fromarray(frame).save(path),
    ".PNG": lambda path, frame: path.write_bytes(imagecodecs.png_encode(np.dstack([frame] * 3))),
}


@pytest.mark.parametrize("suffix", WRITERS)
def test_a_folder_of_frames_with_flats(tmp_path, suffix):
    for number, frame in enumerate(STACK):
        WRITERS[suffix](tmp_path / f"{'flat' if number > 6 else 'p'}_{number}{suffix}", frame)
    scan = read_scan(tmp_path)
    assert looks_like_scan(tmp_path)
    assert scan.frames.dtype == np.uint16
    assert_array_equal(scan.frames.read(slice(1, None, 2), np.array([0, 3])), STACK[1:7:2, [0, 3]])
    assert_array_equal(scan.flats.read(), STACK[7:])
    assert scan.frames.unpacked_whole == (suffix in (".FIT", ".png", ".PNG"))


@pytest.mark.parametrize("suffix", [".fits", ".edf", ".png"])
def test_a_truncated_frame_is_named(tmp_path, suffix):
    for number in range(3):
        WRITERS[suffix](
            path := tmp_path / f"p{number}{suffix}",
            np.tile(STACK.ravel(), (20, 1)) + np.arange(20, dtype="u2")[:, None],
        )
    path.write_bytes(path.read_bytes()[: int(0.7 * path.stat().st_size)])
    with pytest.raises(ScanError, match=f"p2{suffix} is truncated"):
        read_scan(tmp_path).frames.read()


def test_a_fits_cube_with_scaled_values(tmp_path):
    fits = pytest.importorskip("astropy.io.fits")
    unit = fits.PrimaryHDU(STACK / 4 + 10)
    unit.scale("int32", bscale=0.25, bzero=10)
    unit.writeto(tmp_path / "a.fits")
    assert_array_equal(read_scan(tmp_path / "a.fits").frames.read(), STACK / 4 + 10)


def test_a_folder_of_another_format_is_told_so(tmp_path):
    with pytest.raises(ScanError, match="is empty"):
        read_scan(tmp_path)
    for name in ("a.cr2", "b.cr2", "notes.txt", "photo.png"):
        (tmp_path / name).write_text("x")
    with pytest.raises(ScanError, match=r"holds 2 \.cr2 files, a format that cannot be read"):
        read_scan(tmp_path)


@pytest.mark.parametrize("views", ["scan_{}.tif", "tiffs/scan_{}.tif"])
@pytest.mark.parametrize(
    "others",
    ["Recon/scan_{}.tif", "scan_rec{}.tif", "slice_{}.tif", "preview/a{}.tif", "scan_{}.png",
     "reference_{}.tif", "scan_Rec/flat{}.tif"],
)  # fmt: skip
def test_more_numerous_images_are_not_taken_for_the_views(tmp_path, views, others):
    for pattern, frames in ((views, STACK), (others, np.zeros((20, 5, 7), "u2"))):
        (tmp_path / pattern).parent.mkdir(exist_ok=True)
        for number, frame in enumerate(frames):
            Image.fromarray(frame).save(tmp_path / pattern.format(number))
    scan = read_scan(tmp_path)
    assert_array_equal(scan.frames.read(), STACK)
    assert scan.flats is None


def test_series_in_subfolders_whose_names_say_nothing(tmp_path):
    write_folder(tmp_path / "a", STACK)
    write_folder(tmp_path / "b", np.tile(STACK, (2, 1, 1)))
    with pytest.raises(ChoiceError, match="Pick one: a, b"):
        read_scan(tmp_path)
    assert read_scan(write_folder(tmp_path, STACK[:8])).frames.shape[0] == 8
    (tmp_path / "a").rename(tmp_path / "projections")
    assert read_scan(tmp_path).frames.shape[0] == 9


def test_slices_alone_or_beside_a_scan_file(tmp_path):
    write_folder(tmp_path / "recon", STACK // 2)
    with pytest.raises(ScanError, match="named like reconstructed slices"):
        read_scan(tmp_path)
    write_folder(tmp_path / "slices", STACK // 2)
    write_exchange(tmp_path / "a.h5", STACK, None, None, np.arange(9))
    assert_array_equal(read_scan(tmp_path).frames.read(), STACK)


def test_views_named_like_slices_still_outrank_a_lone_image(tmp_path):
    write_folder(tmp_path, STACK, STACK[:3], name="brain_slice_{}.tif")
    tifffile.imwrite(tmp_path / "overview.tif", STACK[0])
    assert_array_equal(read_scan(tmp_path).frames.read(), STACK)


HYPER = np.stack(
    [np.stack([STACK // (1 + time + 2 * channel) for channel in (0, 1)], 1) for time in (0, 1, 2)]
)


@pytest.mark.parametrize("kind", [{"imagej": True}, {"ome": True}, {"imagej": True, "truncate": True}, {}])
def test_a_hyperstack_needs_a_channel_and_a_time_point(tmp_path, kind):
    path = tmp_path / "a.tif"
    tifffile.imwrite(path, HYPER, metadata={"axes": "TZCYX"}, **kind)
    with pytest.raises(ChoiceError, match=r"3 time points.*`time_point` from 0 to 2"):
        read_scan(path, channel=0)
    for channel in (None, 2, -1):
        with pytest.raises(ChoiceError, match=r"2 channels.*`channel`") as caught:
            read_scan(path, time_point=1, channel=channel)
    assert (caught.value.field, list(caught.value.options)) == ("channel", [0, 1])
    source = read_scan(path, time_point=2, channel=1).source
    assert_array_equal(read_scan(**asdict(source)).frames.read(), HYPER[2, :, 1])


@pytest.mark.parametrize("axes", ["TYX", "CYX", "ZYX"])
def test_a_plain_stack_is_views_whatever_its_label(tmp_path, axes):
    tifffile.imwrite(tmp_path / "a.tif", STACK, imagej=True, metadata={"axes": axes})
    tifffile.imwrite(tmp_path / "b.tif", STACK[:2], imagej=True, metadata={"axes": axes})
    scan = read_scan(tmp_path / "a.tif", flats=tmp_path / "b.tif")
    assert_array_equal(scan.frames.read(), STACK)
    assert_array_equal(scan.flats.read(), STACK[:2])
    with pytest.raises(ScanError, match="no time points to pick from"):
        read_scan(tmp_path / "a.tif", time_point=1)


@pytest.mark.parametrize("kind", ["channels", "colour", "png"])
def test_frames_that_each_have_channels(tmp_path, kind):
    for number, frame in enumerate(STACK):
        colours = np.dstack([frame, frame // 2, frame // 3])
        if kind == "png":
            (tmp_path / f"p{number}.png").write_bytes(imagecodecs.png_encode(colours))
        elif kind == "colour":
            tifffile.imwrite(tmp_path / f"p{number}.tif", colours, photometric="rgb")
        else:
            tifffile.imwrite(
                tmp_path / f"p{number}.tif",
                np.stack([frame, frame // 2]),
                imagej=True,
                metadata={"axes": "CYX"},
            )
    with pytest.raises(ChoiceError, match="`channel`"):
        read_scan(tmp_path)
    assert_array_equal(read_scan(tmp_path, channel=1).frames.read(), STACK // 2)


def test_flats_named_before_and_after_are_timed(tmp_path):
    for name, frames in (("Tomo", STACK), ("Flat_Before", STACK[:2]), ("Flat_After", STACK[2:5])):
        write_folder(tmp_path / name, frames)
    scan = read_scan(tmp_path / "Tomo")
    assert scan.flat_positions.tolist() == [9, 9, 9, 0, 0]
    assert_array_equal(scan.flats.read(), STACK[[2, 3, 4, 0, 1]])


def test_an_ome_file_with_several_series_needs_an_entry(tmp_path):
    with tifffile.TiffWriter(tmp_path / "a.tif", ome=True) as file:
        file.write(STACK)
        file.write(STACK // 2)
    with pytest.raises(ChoiceError, match=r"2 series.*`entry`"):
        read_scan(tmp_path / "a.tif")
    assert_array_equal(read_scan(tmp_path / "a.tif", entry="1").frames.read(), STACK // 2)
