"""Zeiss and Gatan files, and what an MRC series says of itself."""

import struct
import sys

import mrcfile
import numpy as np
import pytest
from mrcfile.dtypes import get_ext_header_dtype
from numpy.testing import assert_allclose, assert_array_equal

from napari_tvrecon.scan.io import ChoiceError, ScanError, read_scan
from napari_tvrecon.scan.io.frames import oriented
from napari_tvrecon.scan.io.images import open_image
from napari_tvrecon.scan.prepare import PrepareSettings
from napari_tvrecon.scan.prepare.pipeline import laid_out
from tests.scan.io.binary import write_compound, write_gatan

TILTS = np.array([0, 3, -3, 6.25, -6.5, 9, -9])
STACK = np.random.default_rng(0).integers(1, 60000, (7, 50, 60)).astype("u2")
u4, f4 = np.uint32, np.float32


def write_txrm(path, stack=STACK, **changes):
    count, rows, columns = stack.shape
    info = {"NoOfImages": u4(count), "ImageHeight": u4(rows), "ImageWidth": u4(columns), "DataType": u4(5)}
    info |= {"Angles": f4(np.arange(count) * 1.5), "PixelSize": f4(2.5), "XrayGeometry": u4(1)}
    info |= {"StoRADistance": f4([-20] * count), "DtoRADistance": f4([60] * count), **changes}
    streams = {f"ImageInfo/{key}": value for key, value in info.items()}
    streams |= {f"ImageData{index // 100 + 1}/Image{index + 1}": view for index, view in enumerate(stack)}
    streams |= {"ReferenceData/Image": f4(stack[0] / 2), "ReferenceData/DataType": u4(10)}
    streams |= {"Alignment/X-Shifts": f4(np.arange(count)), "Alignment/Y-Shifts": f4([-0.5] * count)}
    return write_compound(path, streams)


@pytest.mark.parametrize("stack", [STACK, STACK.reshape(-1, 10, 12)[:103]], ids=["large", "many"])
def test_zeiss_cone(tmp_path, stack):
    write_txrm(tmp_path / "a.txrm", stack)
    write_txrm(tmp_path / "a_Drift.txrm", stack[:2])
    scan = read_scan(tmp_path)
    assert_array_equal(scan.frames.read(), stack)
    assert_array_equal(
        scan.frames.read(slice(1, None, 2), np.array([3, 8]), slice(2, 9)), stack[1::2, [3, 8], 2:9]
    )
    assert_array_equal(scan.flats.read(), stack[:1] / 2)
    assert_array_equal(scan.angles.values, np.arange(len(stack)) * 1.5)
    assert (scan.source_origin, scan.source_detector, scan.pixel_size, scan.unit) == (20, 80, 0.01, "mm")
    assert scan.shifts[3].tolist() == [0.5, -3]


def test_zeiss_scan_that_was_stopped(tmp_path):
    scan = read_scan(write_txrm(tmp_path / "a.txrm", NoOfImages=u4(20), ImagesTaken=u4(7)))
    assert scan.frames.shape == STACK.shape
    assert "after 7 of its 20 views" in scan.notes[-1]


@pytest.mark.parametrize(
    ("changes", "message"),
    [({"MosiacRows": u4(2)}, "tiled"), ({"YPosition": f4(np.arange(7) * 50)}, "helical"),
     ({"ImageHeight": u4(2**30)}, "damaged"), ({"Angles": f4([0])}, "no angle for each")],
)  # fmt: skip
def test_zeiss_files_that_cannot_be_used(tmp_path, changes, message):
    with pytest.raises(ScanError, match=message):
        read_scan(write_txrm(tmp_path / "a.txrm", **changes))


def test_measured_zeiss(shared):
    import olefile

    scan = read_scan(shared("scans/chip.txrm"))
    assert_allclose(scan.angles.values, np.arange(-45, 46, 15), atol=0.03)
    assert (scan.pixel_size, scan.unit, scan.source_origin) == (pytest.approx(0.156, abs=5e-4), "µm", None)
    with olefile.OleFileIO(scan.files[0]) as file:
        assert scan.frames.read()[6].tobytes() == file.openstream("ImageData1/Image7").read()


SCALES = [(0.0, 0.25, "nm"), (0.0, 0.5, "nm"), (3.0, 2.0, "deg")]


@pytest.mark.parametrize("suffix", [".dm3", ".dm4"])
def test_gatan_series(tmp_path, suffix):
    pytest.importorskip("rsciio")
    scan = read_scan(write_gatan(tmp_path / f"a{suffix}", STACK, SCALES, {"Operator": 1}))
    assert_array_equal(scan.frames.read(), STACK)
    assert_array_equal(scan.angles.values, np.arange(-6, 7, 2))
    assert (scan.pixel_size, scan.pixel_height, scan.unit) == (0.25, 0.5, "nm")
    listed = {
        "Data": {str(view): float(tilt) for view, tilt in enumerate(TILTS)},
        "Label": "Tilt angle (deg)",
    }
    path = write_gatan(
        tmp_path / f"b{suffix}", STACK, SCALES, {"Meta Data": {"Dimension info": {"2": listed}}}
    )
    assert_array_equal(read_scan(path).angles.values, TILTS)


def test_a_missing_library_is_named_with_its_install_line(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "rsciio.digitalmicrograph", None)
    with pytest.raises(ScanError, match=r"pip install rosettasciio$"):
        read_scan(write_gatan(tmp_path / "a.dm3", STACK, SCALES, {}))


@pytest.mark.parametrize("name", ["a.txrm", "a.dm3"])
@pytest.mark.parametrize("share", [0.002, 0.5, 0.95])
def test_truncated_files(tmp_path, name, share):
    pytest.importorskip("rsciio")
    path = tmp_path / name
    content = (write_txrm(path) if "txrm" in name else write_gatan(path, STACK, SCALES, {})).read_bytes()
    path.write_bytes(content[: int(share * len(content))])
    with pytest.raises(ScanError, match="truncated or damaged"):
        read_scan(path)


def test_measured_gatan(shared):
    reader = pytest.importorskip("rsciio.digitalmicrograph")
    scan = read_scan(shared("scans/needle.dm3"))
    assert_array_equal(scan.angles.values, np.arange(-90, 91, 2))
    assert (scan.pixel_size, scan.unit) == (pytest.approx(0.018, abs=1e-5), "µm")
    assert_array_equal(scan.frames.read(), reader.file_reader(scan.files[0])[0]["data"])


def write_mdoc(path, title="", more=""):
    blocks = [f"[ZValue = {z}]\nStageZ = 1.5\nTiltAngle = {tilt}\n{more}" for z, tilt in enumerate(TILTS)]
    path.write_text("\n".join([f"PixelSpacing = 7.5\n[T = {title}]\n", *blocks]))
    return path


@pytest.mark.parametrize("name", ["a.mrc.mdoc", "a.mdoc"])
def test_mdoc_gives_angles_in_the_order_taken(tmp_path, name):
    mrcfile.write(tmp_path / "a.mrc", STACK)
    notes = write_mdoc(tmp_path / name, "Tilt axis angle = 85.5, binning = 4")
    for path in (tmp_path / "a.mrc", notes, tmp_path):
        scan = read_scan(path)
        plan = laid_out(scan, PrepareSettings())
        assert_array_equal(plan.geometry.angles_deg, TILTS)
        assert (plan.settings.pixel_size, plan.settings.unit, plan.settings.axes) == (7.5, "Å", "vcr")
        assert (scan.tilt, notes in scan.files) == (-4.5, True)


def test_mdoc_that_is_cut_short_or_tiled(tmp_path):
    mrcfile.write(tmp_path / "a.mrc", STACK)
    path = write_mdoc(tmp_path / "a.mdoc")
    path.write_text(path.read_text()[:-20])
    with pytest.raises(ScanError, match="no TiltAngle for ZValue 6"):
        laid_out(read_scan(path), PrepareSettings())
    with pytest.raises(ScanError, match="tiled"):
        laid_out(read_scan(write_mdoc(path, more="PieceCoordinates = 0 0 0\n")), PrepareSettings())


def fei_records(tilts):
    records = np.zeros(len(tilts), get_ext_header_dtype(b"FEI2", "<"))
    records["Metadata size"], records["Alpha tilt"] = records.itemsize, tilts
    return records


@pytest.mark.parametrize(
    ("kind", "counts", "records"),
    [
        (b"FEI2", (0, 0), fei_records(TILTS)),
        (b"SERI", (8, 1 + 4 + 8), np.outer(TILTS * 100, [1, 0, 0, 0]).astype("<i2")),
        (b"", (0, 32), np.pad(TILTS[:, None], ((0, 1017), (0, 31))).astype("<f4")),
    ],
)
def test_angles_in_the_extended_header(tmp_path, kind, counts, records):
    with mrcfile.new(tmp_path / "a.mrc", STACK) as file:
        file.set_extended_header(np.frombuffer(records.tobytes(), "V1"))
        file.header.exttyp = kind
    with (tmp_path / "a.mrc").open("r+b") as file:
        file.seek(128)
        file.write(struct.pack("<2h", *counts))
    assert_array_equal(read_scan(tmp_path / "a.mrc").angles.values, TILTS)
    np.savetxt(tmp_path / "a.tlt", TILTS + 1)
    assert read_scan(tmp_path / "a.mrc").angles == tmp_path / "a.tlt"


@pytest.mark.parametrize("order", [(1, 0, 2), (2, 0, 1), (0, 2, 1)])
def test_mapc_mapr_and_maps_order_the_axes(tmp_path, order):
    with mrcfile.new(tmp_path / "a.mrc", np.ascontiguousarray(STACK.transpose(order))) as file:
        file.header.maps, file.header.mapr, file.header.mapc = (3 - axis for axis in order)
    scan = read_scan(tmp_path / "a.mrc")
    axes = laid_out(scan, PrepareSettings(angles="0:60")).settings.axes
    assert_array_equal(oriented(scan.frames, axes).read(), STACK)
    assert_array_equal(open_image(tmp_path / "a.mrc").read(), STACK)


def test_a_stack_of_series_needs_a_time_point(tmp_path):
    mrcfile.write(tmp_path / "a.mrc", np.stack([STACK, STACK // 2]))
    with pytest.raises(ChoiceError, match="2 time points"):
        read_scan(tmp_path / "a.mrc")
    assert_array_equal(read_scan(tmp_path / "a.mrc", time_point=1).frames.read(), STACK // 2)
