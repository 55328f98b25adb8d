"""Virtual datasets, links and locks."""

import subprocess
import sys

import h5py
import numpy as np
import pytest
from numpy.testing import assert_array_equal

from napari_tvrecon.cli import main
from napari_tvrecon.scan.io import ScanError, read_scan

STACK = np.arange(1, 121, dtype="u2").reshape(4, 5, 6)


def write_virtual(path, *sources, name="data"):
    """The sources, which are (file, dataset), share the views equally."""
    layout, share = h5py.VirtualLayout(STACK.shape, "u2"), len(STACK) // len(sources)
    for index, source in enumerate(sources):
        layout[index * share : (index + 1) * share] = h5py.VirtualSource(*source, STACK[:share].shape)
    with h5py.File(path, "a") as file:
        file.create_virtual_dataset(name, layout)
    return path


@pytest.fixture
def nested(tmp_path):
    """A virtual dataset of an external link to a virtual dataset of two files in a subfolder."""
    (tmp_path / "raw").mkdir()
    for index in (0, 1):
        with h5py.File(tmp_path / "raw" / f"part{index}.h5", "w") as file:
            file["data"] = STACK[2 * index : 2 * index + 2]
    write_virtual(tmp_path / "master.h5", ("raw/part0.h5", "data"), ("raw/part1.h5", "data"), name="g/data")
    with h5py.File(tmp_path / "link.h5", "w") as file:
        file["group"] = h5py.ExternalLink("master.h5", "g")
    return write_virtual(tmp_path / "scan.h5", ("link.h5", "group/data"))


def test_every_file_on_the_way_is_an_input(nested, capsys):
    scan = read_scan(nested)
    assert_array_equal(scan.frames.read(), STACK)
    assert set(scan.files) == set(nested.parent.rglob("*.h5"))
    part = nested.parent / "raw" / "part1.h5"
    content = part.read_bytes()
    assert main(["reconstruct", str(nested), "--angles", "0:135", "-o", str(part), "--overwrite"]) != 0
    assert "input" in capsys.readouterr().err
    assert part.read_bytes() == content


@pytest.mark.parametrize("lost", ["link.h5", "master.h5", "raw/part1.h5"])
def test_a_missing_source_is_named_at_any_depth(nested, lost):
    (nested.parent / lost).unlink()
    with pytest.raises(ScanError, match=f"links to {lost}, which is missing"):
        read_scan(nested)


def test_a_source_that_was_moved_to_where_hdf5_does_not_look(nested):
    (nested.parent / "raw" / "part1.h5").rename(nested.parent / "part1.h5")
    with h5py.File(nested) as file:
        assert not file["data"][2:].any()
    with pytest.raises(ScanError, match=r"Move part1\.h5 back"):
        read_scan(nested)


def test_an_absolute_source_is_also_found_beside_the_file(tmp_path):
    with h5py.File(tmp_path / "part.h5", "w") as file:
        file["data"] = STACK
    scan = read_scan(write_virtual(tmp_path / "scan.h5", (str(tmp_path / "gone" / "part.h5"), "data")))
    assert_array_equal(scan.frames.read(), STACK)


@pytest.mark.parametrize(
    ("name", "written", "message"),
    [("other", 2, "part1.h5 has no array data"), ("data", 0, "never written"), ("data", 1, "never written")],
)
def test_a_source_without_its_values(nested, name, written, message):
    with h5py.File(nested.parent / "raw" / "part1.h5", "w") as file:
        file.create_dataset(name, (2, 5, 6), "u2", chunks=(1, 5, 6))[:written] = 1
    with pytest.raises(ScanError, match=message):
        read_scan(nested)


def test_a_source_that_may_still_grow(tmp_path):
    with h5py.File(tmp_path / "part.h5", "w") as file:
        source = h5py.VirtualSource(file.create_dataset("data", data=STACK, maxshape=(None, 5, 6)))
    layout = h5py.VirtualLayout(STACK.shape, "u2", maxshape=(None, 5, 6))
    layout[: h5py.h5s.UNLIMITED] = source[: h5py.h5s.UNLIMITED]
    with h5py.File(tmp_path / "scan.h5", "w") as file:
        file.create_virtual_dataset("data", layout)
    assert_array_equal(read_scan(tmp_path / "scan.h5").frames.read(), STACK)


def test_sources_that_lead_in_a_circle(tmp_path):
    write_virtual(tmp_path / "b.h5", ("a.h5", "data"))
    with pytest.raises(ScanError, match="its own source"):
        read_scan(write_virtual(tmp_path / "a.h5", ("b.h5", "data")))


@pytest.mark.parametrize("held", ["scan.h5", "raw/part1.h5"])
def test_a_locked_file_is_not_called_damaged(nested, held):
    program = "import sys, h5py; file = h5py.File(sys.argv[1], 'a'); print(flush=True); sys.stdin.read()"
    command = [sys.executable, "-c", program, nested.parent / held]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as writer:
        writer.stdout.readline()
        with pytest.raises(ScanError, match=f"{held.split('/')[-1]} is locked by another program"):
            read_scan(nested)


@pytest.mark.parametrize("is_windows", [False, True])
def test_a_link_by_a_beamline_s_absolute_path_is_found_beside_the_file(tmp_path, monkeypatch, is_windows):
    with h5py.File(tmp_path / "frames.h5", "w") as file:
        file["data"] = np.arange(60).reshape(5, 3, 4)
    with h5py.File(tmp_path / "scan.h5", "w") as file:
        file["exchange/data"] = h5py.ExternalLink("/beamline/visit/frames.h5", "data")
    if is_windows:  # where a path without a drive is not absolute
        monkeypatch.setattr(type(tmp_path), "is_absolute", lambda path: False)
    scan = read_scan(tmp_path / "scan.h5")
    assert scan.frames.read().sum() == 1770 and tmp_path / "frames.h5" in scan.files
