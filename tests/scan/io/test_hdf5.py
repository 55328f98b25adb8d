from dataclasses import asdict

import h5py
import hdf5plugin
import numpy as np
import pytest
from numpy.testing import assert_array_equal

from napari_tvrecon.scan.io import (
    ChoiceError,
    ScanError,
    Source,
    UnknownLayoutError,
    looks_like_scan,
    read_scan,
)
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
    assert "1 frame marked invalid" in scan.notes[0]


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


@pytest.mark.parametrize(
    "storage", [{"shape": FLATS.shape}, {"shape": (1, 4, 48), "chunks": True}, {"shape": (0, 4, 48)}]
)
def test_flats_that_were_never_written_are_none(tmp_path, storage):
    path = write_exchange(tmp_path / "a.h5", COUNTS, None, DARKS, ANGLES)
    with h5py.File(path, "a") as file:
        file.create_dataset("exchange/data_white", dtype="u2", **storage)
    assert read_scan(path).flats is None
    assert_array_equal(read_scan(path).darks.read(), DARKS)


@pytest.mark.parametrize("prefix", ["rotation_", ""])
def test_angles_from_the_planned_rotation(tmp_path, prefix):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file["exchange/data"] = COUNTS
        file.update(
            {
                f"process/acquisition/rotation/{prefix}{key}": [value]
                for key, value in (("start", -10), ("step", 30.0))
            }
        )
    assert_array_equal(read_scan(tmp_path / "a.h5").angles.values, np.arange(12) * 30 - 10)


def test_data_exchange_says_when_its_flats_were_taken(tmp_path):
    with h5py.File(write_exchange(tmp_path / "a.h5", COUNTS, FLATS, DARKS, ANGLES), "a") as file:
        order = ["data_dark", "data_white", *["data"] * 12, "data_white", "data_white", "data_dark"]
        file["defaults/HDF5FrameLocation"] = np.array([f"/exchange/{name}" for name in order], "S256")
    assert read_scan(tmp_path / "a.h5").flat_positions.tolist() == [0, 12, 12]


def test_nexus_lengths_without_units_are_metres(tmp_path):
    with h5py.File(write_nexus(tmp_path / "a.nx"), "a") as file:
        for name, metres in (
            ("detector/x_pixel_size", 5e-5),
            ("detector/distance", 0.3),
            ("source/distance", -0.1),
        ):
            del file[f"entry0/instrument/{name}"]
            file[f"entry0/instrument/{name}"] = metres
    scan = read_scan(tmp_path / "a.nx")
    assert (scan.pixel_size, scan.source_origin, scan.source_detector, scan.unit) == (0.05, 100, 400, "mm")
    assert scan.flat_positions.tolist() == [0, 6, 6]


@pytest.mark.parametrize(
    ("stated", "axes"),
    [("x_flipped", [2]), ("y_flipped", [1]), ([(0, 1, 0)], [2]), ([(1, 0, 0)], [1]), ([(0, 0, 1)], [1, 2]),
     ([(0, 0, 1), (1, 0, 0)], [2])],
)  # fmt: skip
def test_nexus_detector_flips_are_undone(tmp_path, stated, axes):
    with h5py.File(path := write_nexus(tmp_path / "a.nx"), "a") as file:
        detector = file["entry0/instrument/detector"]
        if isinstance(stated, str):
            detector[stated] = True
        else:
            for index, vector in enumerate(stated):
                turn = detector.create_dataset(f"transformations/r{index}", data=180)
                turn.attrs.update(transformation_type="rotation", vector=vector, units="degree")
    scan, expected = read_scan(path), np.flip(COUNTS, axes)
    assert_array_equal(
        scan.frames.read(slice(3), np.array([0, 1, 3]), slice(5, 40, 3)), expected[:3, [0, 1, 3], 5:40:3]
    )
    assert_array_equal(scan.flats.read(), np.flip(FLATS, axes))
    np.save(tmp_path / "flat.npy", FLATS[0])
    assert_array_equal(read_scan(path, flats=tmp_path / "flat.npy").flats.read(), np.flip(FLATS[:1], axes))
    assert_is_the_scan(read_scan(**asdict(Source.from_stored({"path": str(path)}))), np.radians(ANGLES))


def test_nexus_entries_are_offered(tmp_path):
    with h5py.File(path := write_nexus(tmp_path / "a.nx"), "a") as file:
        file.copy("entry0", "entry1")
        file["entry1/instrument/detector/data"][...] += 1
    first = read_scan(path)
    assert first.entries == ("entry0", "entry1")
    assert "for entry1, name the entry (`entry`)" in first.notes[0]
    assert_array_equal(read_scan(path, entry="entry1").frames.read(), COUNTS + 1)
    with pytest.raises(ChoiceError, match="It holds entry0, entry1"):
        read_scan(path, entry="entry7")
