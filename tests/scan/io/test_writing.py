import errno
from pathlib import Path

import numpy as np
import pytest
import tifffile
from numpy.testing import assert_array_equal

import napari_tvrecon as tv
from napari_tvrecon.scan.io import atomic
from napari_tvrecon.scan.io.atomic import OutputError, atomic_write, check_output


@pytest.mark.parametrize("shape", [(1, 5, 6), (3, 5, 6), (2, 4, 3), (5, 6)])
def test_tiff_keeps_shape_and_voxel_size(tmp_path, shape):
    volume = np.random.default_rng(0).random(shape, np.float32)
    tv.save_volume(tmp_path / "v.tif", volume, voxel_size=(2, 0.25, 0.125)[-len(shape) :], unit="µm")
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


@pytest.fixture
def held_for(monkeypatch):
    """As on Windows, where a file that another program has open cannot be renamed for so many tries."""
    monkeypatch.setattr(atomic, "IS_WINDOWS", True)
    monkeypatch.setattr(atomic.time, "sleep", lambda _: None)
    replace, refusals = Path.replace, []

    def held(path, target):
        if refusals:
            raise refusals.pop()
        return replace(path, target)

    monkeypatch.setattr(Path, "replace", held)
    return lambda tries: refusals.extend([PermissionError(errno.EACCES, "In use")] * tries)


@pytest.mark.parametrize("name", ["12:30.tif", "why?.tif", "NUL.tif", "com1.nii.gz", "v.tif ", 'a"b.tif'])
def test_names_that_windows_forbids_are_refused_at_once(tmp_path, held_for, name):
    with pytest.raises(OutputError, match="Windows does not allow"):
        check_output(tmp_path / name)
    check_output(tmp_path / "console 1.5.tif")


def test_a_file_that_is_held_for_a_moment_is_waited_for_and_a_locked_one_refused(tmp_path, held_for):
    path = tmp_path / "v.tif"
    with atomic_write(path) as temporary:
        temporary.write_text("whole")
        held_for(3)
    assert path.read_text() == "whole"
    held_for(100)
    with pytest.raises(OutputError, match="Close it in the program"):
        check_output(path, overwrite=True)
