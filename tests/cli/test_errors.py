import io
import sys

import h5py
import mrcfile
import numpy as np
import pytest
import tifffile
from scipy.io import savemat

from napari_tvrecon.cli import main
from tests.scans import projections, raw_scan, write_exchange, write_folder

ANGLES = np.arange(0, 180, 15.0)
COUNTS, FLATS, DARKS = raw_scan(projections(ANGLES, rows=5))
WRITERS = {
    "a.h5": lambda path: write_exchange(path, COUNTS, FLATS, DARKS, ANGLES),
    "a.tif": lambda path: tifffile.imwrite(path, COUNTS),
    "a.mrc": lambda path: mrcfile.write(path, COUNTS),
    "a.mat": lambda path: savemat(path, {"sinogram": COUNTS}),
    "a.npy": lambda path: np.save(path, COUNTS),
}


@pytest.fixture
def refusal(tmp_path, capfd, caplog, recwarn):
    """Runs the command, checks that it fails with one line and no output, and gives that line."""

    def run(path, *options, output="out.tif"):
        code = main(["reconstruct", str(path), "--angles=0:165", "-o", str(tmp_path / output), *options])
        (line,) = "".join(capfd.readouterr()).splitlines()
        assert code != 0
        assert not (tmp_path / "out.tif").exists()
        assert not caplog.records
        assert not recwarn.list
        return line

    return run


@pytest.mark.parametrize("share", [0, 0.01, 0.6])
@pytest.mark.parametrize("name", WRITERS)
def test_truncated_file(tmp_path, refusal, name, share):
    path = tmp_path / name
    WRITERS[name](path)
    path.write_bytes(path.read_bytes()[: int(share * path.stat().st_size)])
    assert f"{name} is {'truncated' if share else 'empty'}" in refusal(path)


def test_empty_folder_missing_file_and_foreign_file(tmp_path, refusal):
    assert "is empty" in refusal(tmp_path)
    assert "does not exist" in refusal(tmp_path / "gone.h5")
    (tmp_path / "notes.txt").write_text("hello")
    assert "no format" in refusal(tmp_path / "notes.txt")


def test_frames_of_mixed_size(tmp_path, refusal):
    folder = write_folder(tmp_path / "scan", [*COUNTS[:6], COUNTS[6, :, :40], *COUNTS[7:]])
    assert "mixed size: p7.tif holds 5 × 40 pixels, and most hold 5 × 48" in refusal(folder)


def test_missing_linked_file(tmp_path, refusal):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file["exchange/data"] = h5py.ExternalLink("frames.h5", "data")
    assert "frames.h5, which is missing" in refusal(tmp_path / "a.h5")


def test_headers_that_claim_terabytes(tmp_path, refusal):
    shape = (20_000,) * 3
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.create_dataset("exchange/data", shape, "f4", chunks=(1, 100, 100))
    with (tmp_path / "a.npy").open("wb") as file:
        np.lib.format.write_array_header_1_0(file, {"descr": "<f4", "fortran_order": False, "shape": shape})
    with mrcfile.new(tmp_path / "a.mrc", COUNTS) as file:
        file.header.nx = file.header.ny = file.header.nz = 20_000
    tifffile.imwrite(tmp_path / "a.tif", COUNTS[0], metadata=None)
    with tifffile.TiffFile(tmp_path / "a.tif", mode="r+") as file:
        for tag in ("ImageWidth", "ImageLength", "RowsPerStrip"):
            file.pages.first.tags[tag].overwrite(2_000_000)
    for name in ("a.h5", "a.npy", "a.mrc", "a.tif"):
        assert "TiB" in refusal(tmp_path / name)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--alpha", "-1"], "negative"),
        (["--lower", "2", "--upper", "1"], "bound"),
        (["--solver", "magic"], "magic"),
        (["--rows", "3"], "range of whole numbers"),
        (["--values", "foo"], "invalid choice"),
        (["--every", "0"], "every must be"),
        (["--centre", "3"], "--centre"),
    ],
)
def test_bad_options(tmp_path, refusal, options, message):
    assert message in refusal(WRITERS["a.h5"](tmp_path / "a.h5"), *options)


def test_bad_outputs_are_refused_before_any_work(tmp_path, refusal):
    folder = write_folder(tmp_path / "scan", COUNTS, FLATS)
    (tmp_path / "old.tif").write_text("keep")
    assert "--overwrite" in refusal(folder, output="old.tif")
    assert "is an input" in refusal(folder, "--overwrite", output="scan/flat_1.tif")
    assert "does not exist" in refusal(folder, output="no/v.tif")
    assert ".tif" in refusal(folder, output="v.png")
    assert (tmp_path / "old.tif").read_text() == "keep"


def test_a_legacy_code_page_gets_signs_spelled_out(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "stderr", log := io.TextIOWrapper(io.BytesIO(), "cp1252"))
    scan = str(WRITERS["a.h5"](tmp_path / "a.h5"))
    assert main(["reconstruct", scan, "--fbp", "-o", str(tmp_path / "ж.tif")]) == 0
    log.seek(0)
    text = log.read()
    assert "then -log is taken" in text
    assert "\\u0436.tif: 5 × 48 × 48" in text
