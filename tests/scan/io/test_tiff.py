import numpy as np
import pytest
import tifffile
from numpy.testing import assert_array_equal

import napari_tvrecon as tv
from napari_tvrecon.scan.io import ScanError, looks_like_scan, read_scan
from tests.scans import projections, raw_scan, write_folder

ANGLES = np.arange(0, 180, 15.0)
COUNTS, FLATS, DARKS = raw_scan(projections(ANGLES, rows=5))


def assert_is_the_scan(scan):
    for frames, expected in ((scan.frames, COUNTS), (scan.flats, FLATS), (scan.darks, DARKS)):
        assert_array_equal(frames.read(), expected)
    assert scan.angles.name == "angles.txt"


@pytest.mark.parametrize("name", ["p{}.tif", "P{:04}.TIF", "white_oak_{}.tiff", "scan1.{}.tif", "é {}.tif"])
def test_frames_come_in_natural_order(tmp_path, name):
    assert_is_the_scan(read_scan(write_folder(tmp_path / "mes données", COUNTS, FLATS, DARKS, ANGLES, name)))


def test_names_that_hold_angles_sort_by_value(tmp_path):
    for angle, frame in zip((-10, -2.5, -2.25, 0, 0.25, 0.5, 10), COUNTS, strict=False):
        tifffile.imwrite(tmp_path / f"tilt_{angle}.tif", frame)
    assert_array_equal(read_scan(tmp_path).frames.read(), COUNTS[:7])


def test_strays_and_gaps_are_reported(tmp_path):
    write_folder(tmp_path, COUNTS, FLATS, DARKS, ANGLES)
    tifffile.imwrite(tmp_path / "overview.tif", np.zeros((3, 3)))
    for name in ("Thumbs.db", "._p1.tif", "p1 copy.tif"):
        (tmp_path / name).write_bytes(b"junk")
    scan = read_scan(tmp_path)
    assert_is_the_scan(scan)
    assert "Thumbs.db, overview.tif, p1 copy.tif" in scan.notes[0]
    (tmp_path / "p7.tif").unlink()
    assert "skips 7" in read_scan(tmp_path).notes[1]


@pytest.mark.parametrize("opened", [".", "tomo"])
def test_flats_and_darks_in_folders_beside_the_frames(tmp_path, opened):
    for name, frames in (("tomo", COUNTS), ("Flats", FLATS), ("dark_field", DARKS)):
        write_folder(tmp_path / name, frames)
    np.savetxt(tmp_path / "angles.txt", ANGLES)
    assert_is_the_scan(read_scan(tmp_path / opened))


def test_a_list_of_files_is_sorted_like_a_folder(tmp_path):
    write_folder(tmp_path, COUNTS, FLATS, DARKS, ANGLES)
    assert_is_the_scan(read_scan(sorted(tmp_path.glob("*.tif"), reverse=True)))


@pytest.mark.parametrize(
    "storage",
    [{}, {"byteorder": ">"}, {"compression": "lzw"}, {"bigtiff": True}, {"tile": (16, 16)}, {"ome": True},
     {"imagej": True, "truncate": True}, {"truncate": True}],
)  # fmt: skip
def test_a_stack_reads_in_parts(tmp_path, storage):
    tifffile.imwrite(tmp_path / "stack.tif", COUNTS, **storage)
    frames = read_scan(tmp_path / "stack.tif").frames
    assert_array_equal(frames.read(slice(2, None, 3), slice(1, 3), slice(5, 9)), COUNTS[2::3, 1:3, 5:9])
    assert frames.dtype.isnative


@pytest.mark.parametrize("storage", [{}, {"imagej": True}, {"compression": "zlib"}])
@pytest.mark.parametrize("share", [0.001, 0.3, 0.9])
def test_a_truncated_stack_is_never_read_as_a_shorter_one(tmp_path, storage, share):
    path = tmp_path / "stack.tif"
    tifffile.imwrite(path, COUNTS, **storage)
    path.write_bytes(path.read_bytes()[: int(share * path.stat().st_size)])
    with pytest.raises(ScanError, match=r"stack\.tif is truncated"):
        read_scan(path)


def test_frames_stored_as_colour_planes(tmp_path):
    tifffile.imwrite(tmp_path / "flats.tif", FLATS, photometric="rgb", planarconfig="separate")
    assert_array_equal(read_scan(tmp_path / "flats.tif").frames.read(), FLATS)


def test_a_colour_image_is_refused(tmp_path):
    tifffile.imwrite(tmp_path / "photo.tif", np.zeros((8, 8, 3), np.uint8))
    with pytest.raises(ScanError, match="greyscale"):
        read_scan(tmp_path / "photo.tif")


def test_ordinary_images_are_left_to_napari(tmp_path):
    folder = write_folder(tmp_path / "cells", COUNTS)
    np.save(tmp_path / "image.npy", COUNTS)
    assert looks_like_scan(folder)  # napari asks about a folder only once the user has picked our reader
    for path in (
        folder / "p1.tif",
        list(folder.iterdir()),
        tmp_path / "image.npy",
        tmp_path / "no.h5",
    ):
        assert not looks_like_scan(path)
    assert looks_like_scan(write_folder(folder, COUNTS, FLATS))
    assert not looks_like_scan(folder / "p1.tif")


@pytest.mark.parametrize("unit", ["mm", "Å"])
def test_a_stack_brings_both_sides_of_its_pixels(tmp_path, unit):
    path, options = tmp_path / "a.tif", {"angles": ANGLES, "center": 23.5}
    tv.save_volume(path, COUNTS, voxel_size=(1, 0.5, 0.25), unit=unit)
    scan = tv.prepare_scan(path, **options).measurement
    assert (scan.voxel_size, scan.unit) == ((0.5, 0.25, 0.25), unit)
    tv.save_volume(path, COUNTS.swapaxes(0, 1), voxel_size=(0.25, 1, 0.25), unit=unit, overwrite=True)
    assert tv.prepare_scan(path, axes="rvc", **options).measurement.voxel_size == (0.25,) * 3


def test_flats_that_are_given_replace_those_found(tmp_path):
    folder = write_folder(tmp_path / "scan", COUNTS, FLATS // 2, DARKS, ANGLES)
    prepared = tv.prepare_scan(folder, flats=write_folder(tmp_path / "better", FLATS), i0=1)
    assert np.abs(prepared.measurement.data - projections(ANGLES, rows=5)).max() < 1e-3
    assert not any("flat_1.tif" in note for note in prepared.notes)
    with pytest.raises(ValueError, match="flats can only be given with the path"):
        tv.prepare_scan(COUNTS, flats=tmp_path / "better")


@pytest.mark.parametrize("options", [{}, {"byteorder": ">"}, {"compression": "zlib"}])
@pytest.mark.parametrize(("c0", "c1", "dtype"), [(-32768.0, 1.0, np.int16), (-100.0, 0.25, np.float32)])
def test_imagej_calibration_gives_the_true_values(tmp_path, c0, c1, dtype, options):
    true = np.arange(-90, 90).reshape(6, 5, 6)
    stored, metadata = ((true - c0) / c1).astype(np.uint16), {"axes": "ZYX", "cf": 0, "c0": c0, "c1": c1}
    tifffile.imwrite(tmp_path / "stack.tif", stored, imagej=True, metadata=metadata, **options)
    frames = read_scan(tmp_path / "stack.tif").frames
    assert frames.dtype == dtype
    assert_array_equal(frames.read(), true)
