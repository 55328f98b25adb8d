"""Folders as laboratory scanners leave them."""

import re

import numpy as np
import pytest
import tifffile
from numpy.testing import assert_allclose, assert_array_equal

from napari_tvrecon.scan.io import ChoiceError, ScanError, looks_like_scan, read_scan
from napari_tvrecon.scan.prepare import PrepareSettings, prepare_scan
from napari_tvrecon.scan.prepare.pipeline import laid_out
from tests.scans import projections, write_exchange

ROWS, COLUMNS = 6, 48
FRAMES = np.round(9000 * np.exp(-projections(np.arange(13) * 30, ROWS, distances=(100, 100)))).astype("u2")

# Each puts the source 50.5 mm from the axis and 202 mm from the detector, whose pixels are 0.4 mm wide.
NIKON = """[XTekCT]
Name=zähne
InputSeparator=_
InputFolderName=
VoxelSizeX=0.3
SrcToObject=50.5
SrcToDetector=202.0
DetectorPixelsX=48
DetectorPixelsY=6
DetectorPixelSizeX=0.4
DetectorPixelSizeY=0.4
DetectorOffsetY=0.0
CentreOfRotationTop=0.6
CentreOfRotationBottom=0.6
WhiteLevel=9000.0
InitialAngle=0.0
Projections=12
AngularStep=30.0
Units=mm
[Xrays]
XraykV=90
"""
SKYSCAN = """[System]
Scanner=SkyScan1272
Camera Pixel Size (um)=7.4
[Acquisition]
Data Directory=D:\\Zähne
Filename Prefix=zähne_
Number Of Files=   12
Number Of Rows=    6
Number Of Columns=   48
Image Rotation=-0.25000
Optical Axis (line)=    3
Object to Source (mm)=50.500
Camera to Source (mm)=202.000
Image Pixel Size (um)=  100.00
Reference Intensity=9000
Rotation Step (deg)=30.000
Rotation Direction=CW
Scanning Trajectory=ROUND
Number Of Horizontal Offset Positions=1
Number of connected scans=1
Flat Field Correction=ON
[Reconstruction]
Postalignment=1.50
Pixel Size (um)=200.0
[File name convention]
Filename Prefix=zähne__rec
"""
PHOENIX = """[CalibValue]
NumberImages=18
[Geometry]
FDD=202.0
FOD=50.5
VoxelSizeX=0.1
CalibValue=1.5
cx=23.5
cy=2.5
Tilt=0.0
[CT]
NumberImages=12
RotationSector=360.0
[VSensor]
NumTiles=1
[Multiscan]
Active=0
[Helixscan]
Active=0
[Image]
DimX=48
DimY=6
FreeRay=9000
[Detector]
PixelsizeX=0.2
"""
FLEXRAY = """ScanID : zähne
date: 01/02/1999; time: 10:15:02
COR : 25.000000
VC : 2.500000
SDD : 202.000000
SOD : 50.500000
Voxel size : 100.000000
Original pixel size : 0.2
scan type:
smooth scan
# projections: 12
Start angle : 0.000000
Last angle : 330.000000
# pre flat fields: 1
Axis for flat field movement : tra_obj
"""
XRE = """[Detector]
Pixel size = "0.2"
[CT-parameters IN]
SDD = "202.0"
SOD = "50.5"
Pixel size = "0.4"
COR = "25.0"
Start angle = "0.0"
Last angle = "330.0"
Filter type = "1"
"""
HELTOMO = """[GENERAL]
ProjectName=zähne_
[GEOMETRY]
GeometryType=Cone
DistanceSourceDetector=202
DistanceSourceOrigin=50.5
DistanceUnit=mm
[ACQUISITION]
NumberImages=12
AngleFirst=0
AngleInterval=30
AngleLast=330
[DETECTOR]
PixelSizeUnit=um
PixelSize=400
Tube=Mo
"""
RX = """<?xml version="1.0" encoding="UTF-8"?>
<unireconstruction version="1.0" name="zähne">
  <conebeam>
    <profile images="12" turns="1"/>
    <correction offsetX="1.5" offsetY="0.0"/>
    <volume><size X="20" Y="3" Z="20"/><voxelSize X="0.25" Y="0.25" Z="0.25"/></volume>
    <volume_acquisition><offset X="0" Y="9" Z="0"/><voxelSize X="0.1" Y="0.1" Z="0.1"/></volume_acquisition>
    <acquisitioninfo><geometry sod="50.5" sdd="202.0"/><xray voltage="90"/></acquisitioninfo>
  </conebeam>
</unireconstruction>
"""
SCANNERS = {
    "rx": ("unireconstruction.xml", RX, "Proj/img{:05}.tif", "sdd"),
    "nikon": ("zähne.xtekct", NIKON, "zähne_{:04}.tif", "SrcToDetector"),
    "skyscan": ("zähne_.log", SKYSCAN, "zähne_{:08}.tif", "Camera to Source"),
    "phoenix": ("zähne.pca", PHOENIX, "zähne{:05}.tif", "FDD"),
    "flexray": ("scan settings.txt", FLEXRAY, "scan_{:06}.tif", "SDD"),
    "xre": ("data settings XRE.txt", XRE, "scan_{:06}.tif", "SDD"),
    "heltomo": ("zähne_.txt", HELTOMO, "zähne_{:04}.tif", "DistanceSourceDetector"),
}
every_scanner = pytest.mark.parametrize("scanner", SCANNERS)


def write(folder, scanner, frames=FRAMES[:12], **changes):
    """The parameter file's path. `changes` maps a part of its text to another."""
    name, text, pattern, _ = SCANNERS[scanner]
    (folder / pattern).parent.mkdir(exist_ok=True, parents=True)
    for number, frame in enumerate(frames, 1):
        tifffile.imwrite(folder / pattern.format(number), frame, metadata=None)
    for old, new in changes.items():
        assert old in text
        text = text.replace(old, new)
    (folder / name).write_bytes(text.replace("\n", "\r\n").encode("cp1252"))
    return folder / name


def geometry_of(path, **settings):
    return laid_out(read_scan(path), PrepareSettings(**settings))


def assert_is_the_scan(path, turning=np.positive):
    plan = geometry_of(path)
    assert_allclose(turning(plan.geometry.angles_deg), np.arange(12) * 30)
    assert (plan.geometry.source_origin, plan.geometry.source_detector) == (50.5, 202)
    assert (plan.voxel_size, plan.settings.unit) == (pytest.approx((0.1,) * 3), "mm")
    assert plan.settings.center_row == 2.5


@every_scanner
def test_the_folder_or_its_file_gives_the_geometry(tmp_path, scanner):
    file = write(tmp_path / "scan", scanner)
    for path in (file, file.parent, tmp_path):
        assert looks_like_scan(path)
        assert_is_the_scan(path)
    scan = read_scan(file.parent)
    assert_array_equal(scan.frames.read(), FRAMES[:12])
    assert scan.center == (None if scanner == "heltomo" else 25)
    assert scan.white_level == (9000 if scanner in ("nikon", "skyscan", "phoenix") else None)
    assert set(file.parent.rglob("*.*")) <= set(scan.files)
    assert not any("Left out" in note for note in scan.notes)


@every_scanner
def test_a_file_reads_the_same_however_it_was_saved(tmp_path, scanner):
    file, text = write(tmp_path, scanner), SCANNERS[scanner][1]
    with_commas = re.sub(r"(?<=\d)\.(?=\d)", ",", text)
    padded = re.sub(r"(?m)^([^=:\n]*)([=:])(.*)", "  \\1\t\\2  \\3 \n", text)
    padded = text.replace("=", " =\t") if scanner == "rx" else padded
    for content in (
        *(text.encode(name) for name in ("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp850", "mac-roman")),
        *(
            changed.encode()
            for changed in (
                with_commas,
                padded,
                text.upper().replace("?XML", "?xml"),
                text.replace("\n", "\r"),
                text.strip(),
            )
        ),
    ):
        file.write_bytes(content)
        assert_is_the_scan(tmp_path)


@every_scanner
def test_a_file_that_is_cut_short_is_refused_or_still_right(tmp_path, scanner):
    file, refusals = write(tmp_path, scanner), []
    content = file.read_bytes()
    for length in range(len(content) // 5, len(content), 7):
        file.write_bytes(content[:length])
        try:
            assert_is_the_scan(file, np.abs)  # the direction is left to the data anyway
        except ScanError as error:
            refusals.append(str(error))
    assert all(file.name in line and "\n" not in line for line in refusals)
    assert sum("cut short" in line for line in refusals) > 10


@every_scanner
@pytest.mark.parametrize("value", ["", "many", "-5", "1e999", "12"])
def test_a_bad_distance_is_named(tmp_path, scanner, value):
    _, text, _, key = SCANNERS[scanner]
    file = write(tmp_path, scanner, FRAMES[:2], **{re.search(r"202[.0]*", text)[0]: value})
    with pytest.raises(ScanError, match=key):
        read_scan(file)


@pytest.mark.parametrize("scanner", sorted(SCANNERS.keys() - {"xre"}))
def test_too_few_frames_give_both_counts_unless_angles_are_given(tmp_path, scanner):
    file = write(tmp_path, scanner, FRAMES[:9])
    with pytest.raises(ScanError, match=rf"12 angles in {file.name}.*but 9 views"):
        prepare_scan(tmp_path)
    assert geometry_of(tmp_path, angles="0:240").geometry.angles_deg[1] == 30


@pytest.mark.parametrize("scanner", ["nikon", "skyscan", "phoenix"])
def test_frames_of_another_size_give_both_sizes(tmp_path, scanner):
    with pytest.raises(ScanError, match="6 × 48 pixels, but they have 3 × 24"):
        read_scan(write(tmp_path, scanner, FRAMES[:12, ::2, ::2]))


@pytest.mark.parametrize("scanner", ["nikon", "phoenix"])
def test_a_closing_frame_has_its_angle_but_does_not_replace_a_lost_one(tmp_path, scanner):
    write(tmp_path, scanner, FRAMES)
    assert_allclose(read_scan(tmp_path).angles.values, np.arange(13) * 30)
    (tmp_path / SCANNERS[scanner][2].format(5)).unlink()
    with pytest.raises(ScanError, match=r"13 angles.*12 views"):
        prepare_scan(tmp_path)


CTDATA = "Projections\tFrames\tExposure(ms)\n12\t1\t500\nProjection\tAngle(deg)\tTime(s)"
PCP = "datos|x 2 acquisition 2.4\nImgNr\tRotPos\tU\tMeanGV"


@pytest.mark.parametrize(
    ("scanner", "name", "head", "line"),
    [
        ("nikon", "zähne_ctdata.txt", CTDATA, "{}\t{:07.3f}\t1.{}"),
        ("nikon", "zähne.ang", "Proj Angle(deg)", "{}: {:.3f}"),
        ("phoenix", "zähne.pcp", PCP, "{}\t{:.3f}\t90\t5{}.5"),
    ],
    ids=["ctdata", "ang", "pcp"],
)
@pytest.mark.parametrize(("listed", "frames"), [(12, 12), (13, 12), (13, 13)])
def test_the_stage_s_own_angles_come_first(tmp_path, scanner, name, head, line, listed, frames):
    write(tmp_path, scanner, FRAMES[:frames])
    angles = np.arange(listed) * 29.875
    lines = [line.format(number, angle, number % 3) for number, angle in enumerate(angles, 1)]
    (tmp_path / name).write_text("\n".join([head, *lines, ""]))
    assert_allclose(geometry_of(tmp_path).geometry.angles_deg, angles[:frames])
    (tmp_path / name).write_text("\n".join([head, *lines[:8], ""]))
    with pytest.raises(ScanError, match=f"8 angles in {name}"):
        prepare_scan(tmp_path)


@pytest.mark.parametrize("first", [0, 40])
def test_nikon_s_list_may_count_from_the_first_view(tmp_path, first):
    write(tmp_path, "nikon", **{"InitialAngle=0": "InitialAngle=40"})
    np.savetxt(
        tmp_path / "_ctdata.txt",
        [(view + 1, first + 29 * view, 2) for view in range(12)],
        "%g",
        "\t",
        header=CTDATA,
        comments="",
    )
    assert_allclose(read_scan(tmp_path).angles.values, 40 + 29 * np.arange(12))


@pytest.mark.parametrize(
    ("scanner", "old", "new", "kind"),
    [
        ("nikon", "[XTekCT]", "[XTekHelixCT]", "helical"),
        ("skyscan", "ROUND", "SPIRAL", "helical"),
        ("rx", 'turns="1"', 'turns="3"', "helical or stacked"),
        ("skyscan", "Positions=1", "Positions=2", "tiled"),
        ("phoenix", "NumTiles=1", "NumTiles=2", "tiled"),
        ("phoenix", "[Helixscan]\nActive=0", "[Helixscan]\nActive=1", "helical"),
        ("flexray", "smooth scan", "helical scan", "helical"),
    ],
)
def test_other_trajectories_are_refused_by_name(tmp_path, scanner, old, new, kind):
    write(tmp_path, scanner, FRAMES[:2], **{old: new})
    with pytest.raises(ScanError, match=f"describes a {kind} scan"):
        read_scan(tmp_path)


def test_skyscan_s_slices_and_previews_are_not_its_views(tmp_path):
    file = write(
        tmp_path, "skyscan", **{"Files=   12": "Files=   13", "=CW": "=CC", "line)=    3": "line)=    1"}
    )
    (tmp_path / "Rec").mkdir()
    for place in (tmp_path, tmp_path / "Rec"):
        (place / "zähne__rec.log").write_bytes(file.read_bytes())
        for name in (*(f"zähne__rec{number:08}.tif" for number in range(20)), "zähne__arc.tif"):
            tifffile.imwrite(place / name, np.zeros((ROWS, COLUMNS), "u2"))
    scan = read_scan(tmp_path)
    assert_array_equal(scan.frames.read(), FRAMES[:12])
    assert_allclose(scan.angles.values, np.arange(12) * -30)
    assert (scan.tilt, scan.center_row) == (-0.25, 4.5)
    with pytest.raises(ScanError, match="only reconstructed slices"):
        read_scan(tmp_path / "Rec")


def test_flats_are_used_only_where_the_scanner_has_not(tmp_path):
    for scanner, names in (
        ("phoenix", ["zähne_bright_90kV", "zähne_Dark_333"]),
        ("flexray", ["io000000", "io000001", "di000000"]),
    ):
        write(tmp_path / scanner, scanner)
        for name in names:
            tifffile.imwrite(tmp_path / scanner / f"{name}.tif", FRAMES[0])
    corrected, raw = read_scan(tmp_path / "phoenix"), read_scan(tmp_path / "flexray")
    assert (corrected.flats, corrected.darks) == (None, None)
    assert (raw.flats.shape[0], raw.darks.shape[0], raw.flat_positions.tolist()) == (2, 1, [0, 12])
    assert read_scan(tmp_path / "phoenix", flats=tmp_path / "flexray" / "io000000.tif").white_level is None
    with pytest.raises(ChoiceError, match="several scans") as caught:
        read_scan(tmp_path)
    assert [read_scan(path).name for path in caught.value.options] == ["scan settings", "zähne"]


def test_nikon_s_frames_in_a_subfolder_and_its_axis_at_the_object(tmp_path):
    newer = "ObjectOffsetX=-0.25\nObjectRoll=0.4\nObjectTilt=3\nWhiteLevel"
    file = write(tmp_path / "raw", "nikon", **{"FolderName=": "FolderName=D:\\CT\\raw", "WhiteLevel": newer})
    file.rename(tmp_path / file.name)
    for path in (tmp_path, tmp_path / "raw"):
        scan = read_scan(path)
        assert (scan.center, scan.tilt) == (21, 0.4)
        assert [note.level for note in scan.notes if "lean 3°" in note] == ["warning"]


def test_a_parameter_file_yields_to_a_scan_that_it_does_not_describe(tmp_path):
    below = write(tmp_path / "old", "nikon")
    assert_is_the_scan(sorted(below.parent.iterdir()))
    write(tmp_path, "heltomo", [])
    write_exchange(tmp_path / "a.h5", FRAMES[:5], None, None, np.arange(5))
    for frame in sorted(below.parent.glob("*.tif"))[2:]:
        frame.unlink()
    assert read_scan(tmp_path).frames.shape[0] == 5


def test_a_cone_taken_as_parallel_keeps_its_voxel_size(tmp_path):
    assert geometry_of(write(tmp_path, "nikon"), beam="parallel").voxel_size == pytest.approx((0.1,) * 3)


def test_other_text_files_are_no_scanner_s(tmp_path):
    for name in ("build.log", "notes.txt"):
        (tmp_path / name).write_text("[System]\nScanner=flatbed\n")
        assert not looks_like_scan(tmp_path / name)
    assert not looks_like_scan(tmp_path)


def test_distances_in_a_unit_need_a_pixel_size():
    cone = {"angles": "0:360", "source_origin": 50, "source_detector": 200, "center": 23.5}
    with pytest.raises(ValueError, match="`pixel_size`"):
        prepare_scan(FRAMES, unit="mm", **cone)
    assert any("distances count pixels" in note for note in prepare_scan(FRAMES, **cone).notes)
