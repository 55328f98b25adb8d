from dataclasses import asdict

import h5py
import hdf5plugin
import numpy as np
import pytest
from numpy.testing import assert_array_equal

from napari_tvrecon.io import ScanError, UnknownLayoutError, looks_like_scan, read_scan
from tests.scans import projections, raw_scan, write_exchange

ANGLES = np.arange(0, 180, 15.0)
COUNTS, FLATS, DARKS = raw_scan(projections(ANGLES))


def assert_is_the_scan(scan, angles=ANGLES):
    for frames, expected in ((scan.frames, COUNTS), (scan.flats, FLATS), (scan.darks, DARKS)):
        assert_array_equal(frames.read(), expected)
    assert_array_equal(scan.angles.values, angles)


def write_nexus(path, link=None, **storage):
    """Darks, a flat, half the views, more flats, an invalid frame, and the other views."""
    stack = np.concatenate([DARKS, FLATS[:1], COUNTS[:6], FLATS[1:], 0 * DARKS[:1], COUNTS[6:]])
    keys = np.array([2] * 2 + [1] + [0] * 6 + [1] * 2 + [3] + [0] * 6)
    turns = np.zeros(len(keys))
    turns[keys == 0] = np.radians(ANGLES)
    with h5py.File(path, "w") as file:
        detector = file.create_group("entry0/instrument/detector")
        detector["image_key"] = keys
        if link is None:
            detector.create_dataset("data", data=stack, **storage)
        else:
            with h5py.File(path.with_name("frames.h5"), "w") as other:
                other["frames"] = stack
            if link == "external":
                detector["data"] = h5py.ExternalLink("frames.h5", "frames")
            else:
                layout = h5py.VirtualLayout(stack.shape, stack.dtype)
                layout[:] = h5py.VirtualSource("frames.h5", "frames", stack.shape)
                detector.create_virtual_dataset("data", layout)
        for name, value, unit in (
            ("sample/rotation_angle", turns, "rad"),
            ("instrument/detector/x_pixel_size", 50, "micron"),
            ("instrument/detector/y_pixel_size", 6e-5, np.bytes_("m")),
            ("instrument/detector/distance", 30, "cm"),
            ("instrument/source/distance", -100, "mm"),
        ):
            file.create_dataset(f"entry0/{name}", data=value).attrs["units"] = unit
        file["entry0/broken"] = h5py.ExternalLink("gone.h5", "x")
        file["entry0/loop"] = h5py.SoftLink("/entry0")
    return path


def test_data_exchange_reopens_from_its_source(tmp_path):
    scan = read_scan(write_exchange(tmp_path / "à b.h5", COUNTS, FLATS, DARKS, ANGLES))
    assert_is_the_scan(read_scan(**asdict(scan.source)))
    assert looks_like_scan(scan.source.path)


def test_darks_that_were_never_written_are_zero(tmp_path):
    path = write_exchange(tmp_path / "a.h5", COUNTS, FLATS, None, ANGLES)
    with h5py.File(path, "a") as file:
        file.create_dataset("exchange/data_dark", DARKS.shape, "u2")
    assert_array_equal(read_scan(path).darks.read(), 0 * DARKS)


def test_data_exchange_in_sinogram_order(tmp_path):
    path = write_exchange(tmp_path / "a.h5", COUNTS.swapaxes(0, 1), FLATS, DARKS, ANGLES)
    with h5py.File(path, "a") as file:
        file["exchange/data"].attrs["axes"] = "y:theta:x"
    assert_is_the_scan(read_scan(path))


@pytest.mark.parametrize(
    "options",
    [{}, {"compression": "gzip"}, hdf5plugin.Bitshuffle(), {"link": "external"}, {"link": "virtual"}],
)
def test_nexus_sorts_frames_by_key(tmp_path, options):
    scan = read_scan(write_nexus(tmp_path / "a.nxs", **options))
    assert_is_the_scan(scan, np.radians(ANGLES))
    assert_array_equal(scan.frames.read(slice(1, None, 3), np.array([0, 3])), COUNTS[1::3, [0, 3]])
    assert (scan.angles.unit, scan.unit, scan.pixel_size, scan.pixel_height) == ("rad", "µm", 50, 60)
    assert (scan.source_origin, scan.source_detector) == (1e5, 4e5)
    assert "1 frames are marked invalid" in scan.notes[0]


@pytest.mark.parametrize(("source_mm", "pixel"), [(-100, 50), (-1e5, 12.5)])
def test_nexus_pixel_size_at_the_sample_serves_parallel_rays(tmp_path, source_mm, pixel):
    with h5py.File(write_nexus(tmp_path / "a.nx"), "a") as file:
        file["entry0/instrument/source/distance"][()] = source_mm
        file.create_dataset("entry0/sample/x_pixel_size", data=12.5).attrs["units"] = "um"
    assert read_scan(tmp_path / "a.nx").pixel_size == pixel


@pytest.mark.parametrize("link", ["external", "virtual"])
def test_a_linked_file_is_an_input_and_is_named_when_missing(tmp_path, link):
    path = write_nexus(tmp_path / "a.nxs", link)
    assert tmp_path / "frames.h5" in read_scan(tmp_path).files
    (tmp_path / "frames.h5").unlink()
    with pytest.raises(ScanError, match=r"links to frames\.h5, which is missing"):
        read_scan(path)


def test_an_unknown_layout_lists_its_arrays_and_takes_a_pick(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.update({"g/a": COUNTS, "g/b": FLATS, "g/c": DARKS, "m1": ANGLES, "m2": ANGLES + 1})
    with pytest.raises(UnknownLayoutError, match=r"/g/a \(12 × 4 × 48\)") as caught:
        read_scan(tmp_path / "a.h5")
    assert caught.value.arrays["/m1"] == (12,)
    assert_is_the_scan(read_scan(tmp_path / "a.h5", data="g/a", flats="g/b", darks="/g/c", angle_array="m1"))
    with pytest.raises(ScanError, match="no array nope"):
        read_scan(tmp_path / "a.h5", data="nope")


def test_telling_names_need_no_pick(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.update({"images": COUNTS, "flat_field": FLATS, "darks": DARKS, "theta": ANGLES, "t": ANGLES + 1})
    assert_is_the_scan(read_scan(tmp_path / "a.h5"))


def test_flats_and_darks_from_another_file(tmp_path):
    other = write_exchange(tmp_path / "b.h5", 0 * COUNTS, FLATS, DARKS, ANGLES)
    path = write_exchange(tmp_path / "a.h5", COUNTS, None, None, ANGLES)
    scan = read_scan(path, flats=other, darks=other)
    assert_is_the_scan(scan)
    assert other in scan.files


def test_measured_nexus(shared):
    scan = read_scan(shared("scans/nexus-linked/k11-18014.nxs"))
    assert [stack.shape for stack in (scan.frames, scan.flats, scan.darks)] == [
        (count, 22, 26) for count in (3001, 100, 100)
    ]
    assert scan.angles.values[[0, -1]] == pytest.approx([90, 270], abs=0.01)
    assert scan.darks.read().mean() < 200 < scan.frames.read().mean() < scan.flats.read().mean()
