"""Every export is read back by ITK, which shares no code with the libraries that write them."""

import re
import shlex

import mrcfile
import numpy as np
import PIL.Image
import pytest
import SimpleITK as itk
import zarr
from numpy.testing import assert_allclose, assert_array_equal

import napari_tvrecon as tv
from napari_tvrecon.cli import main
from napari_tvrecon.job import output
from napari_tvrecon.scan.io.atomic import OutputError
from napari_tvrecon.scan.io.volumes import Destination
from napari_tvrecon.settings import ValueSettings

VOLUME = np.random.default_rng(0).uniform(-0.01, 0.05, (12, 7, 9)).astype(np.float32)
GRID = {"voxel_size": (30, 20, 10), "unit": "um"}
STEPS = {None: 0, "uint16": 0.06 / 65535, "uint8": 0.06 / 255}


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def dicom_series(folder):
    return itk.ReadImage(itk.ImageSeriesReader.GetGDCMSeriesFileNames(folder), itk.sitkFloat64)


def slices_in(folder):
    """The true values, the type of the stored ones, and the last slice's description and resolution."""
    stored = []
    for path in sorted(folder.glob("slice*.tif")):
        with PIL.Image.open(path) as picture:
            stored.append(np.array(picture))
            about = dict(line.split("=") for line in picture.tag_v2[270].splitlines())
            about["sides"] = [
                float(about["spacing"]),
                *(1 / float(picture.tag_v2[tag]) for tag in (283, 282)),
            ]
    return float(about.get("c0", 0)) + float(about.get("c1", 1)) * np.array(stored), stored[0].dtype, about


@pytest.mark.parametrize(
    ("name", "dtype"),
    [("v.nii", None), ("v.nii.gz", "uint16"), ("v.NII", "uint8"), ("zähne^1.dcm", "uint16")],
)
def test_values_voxel_size_and_handedness(tmp_path, name, dtype):
    tv.save_volume(name, VOLUME, dtype=None if "dcm" in name else dtype, **GRID)
    (tmp_path / name).rename(name := "v" + name[name.index(".") :].lower())
    image = dicom_series(name) if "dcm" in name else itk.ReadImage(name)
    assert_allclose(itk.GetArrayFromImage(image), VOLUME, atol=STEPS[dtype] / 2 + 1e-8, rtol=0)
    assert_allclose(image.GetSpacing(), (0.01, 0.02, 0.03), rtol=1e-6)
    assert_allclose(image.GetDirection(), np.eye(3).ravel())
    assert_allclose(image.TransformContinuousIndexToPhysicalPoint((4, 3, 5.5)), 0, atol=1e-7)


def test_a_right_handed_screw_stays_one():
    """Three beads on a rising screw, photographed upright from the source as the table turns clockwise."""
    beads = np.array([[9, 0, -6], [0, 9, 0], [-9, 0, 6]])  # east, north and up; the beam runs north
    angles, (down, right) = np.arange(0, 180, 6), np.ogrid[-11.5:12, -15.5:16]
    east = (
        np.cos(np.radians(angles))[:, None] * beads[:, 0] + np.sin(np.radians(angles))[:, None] * beads[:, 1]
    )
    views = sum(
        (1 + number) * np.exp(-((right - east[:, number, None, None]) ** 2 + (down + up) ** 2) / 4)
        for number, up in enumerate(beads[:, 2])
    )
    result = tv.reconstruct(
        views, angles=angles, center=15.5, values="line-integrals", fbp=True, output="v.dcm"
    )
    result.save("v.nii")
    for image in (dicom_series("v.dcm"), itk.ReadImage("v.nii")):
        volume = itk.GetArrayFromImage(image)
        places = []
        for z in (17, 12, 6):  # the slices of the first, second and third bead
            y, x = np.unravel_index(volume[z].argmax(), volume.shape[1:])
            places.append(image.TransformIndexToPhysicalPoint((int(x), int(y), z)))
        # Three points and the origin are coplanar here, so a fourth, on the axis, gives the sense.
        below = image.TransformIndexToPhysicalPoint((16, 16, 23))
        assert np.linalg.det(np.subtract(places, below)) * np.linalg.det(beads - (0, 0, -11.5)) > 0


@pytest.mark.parametrize("dtype", STEPS)
def test_a_folder_gets_one_tiff_a_slice(tmp_path, dtype):
    tv.save_volume("out/", VOLUME, dtype=dtype, **GRID)
    values, stored, about = slices_in(tmp_path / "out")
    assert_allclose(values, VOLUME, atol=STEPS[dtype] / 2 + 1e-8, rtol=0)
    assert (stored, about["sides"], about["unit"]) == (dtype or "float32", [30, 20, 10], "um")
    tv.save_volume("v.tif", VOLUME, dtype=dtype and np.dtype(dtype), **GRID)
    assert_allclose(tv.read_image("v.tif"), values, atol=1e-8)
    assert itk.GetArrayFromImage(itk.ReadImage("v.tif")).dtype == stored


def test_mrc_states_its_scale_in_a_label():
    tv.save_volume("v.mrc", VOLUME, dtype=np.uint16)
    with mrcfile.open("v.mrc") as file:
        offset, scale = map(
            float, re.fullmatch(r"value = (\S+) \+ (\S+) \* stored", file.get_labels()[-1]).groups()
        )
    stored = itk.GetArrayFromImage(itk.ReadImage("v.mrc"))
    assert stored.dtype == np.uint16
    assert_allclose(offset + scale * stored, VOLUME, atol=STEPS["uint16"])


def test_the_clipped_share_is_told(tmp_path):
    note = tv.save_volume("out/", np.arange(1000.0).reshape(10, 10, 10), dtype="uint8", range=(100, 355))
    assert "10 % were clipped below and 64.4 % above" in note and note.level == "warning"
    assert_array_equal(slices_in(tmp_path / "out")[0].ravel(), np.arange(1000).clip(100, 355))


def test_the_default_range_drops_outliers_but_keeps_a_sparse_object():
    noisy, sparse = np.random.default_rng(0).normal(5, 1, (40, 64, 64)), np.zeros((40, 64, 64))
    noisy[3, 4, 5], noisy[4, 4, 5], sparse[3, 4, 5:8] = 1e4, -1e4, (1, 2, 3)
    assert "0.00061 % were clipped below and 0.00061 % above" in tv.save_volume("a.tif", noisy, dtype="uint8")
    assert np.median(np.abs(tv.read_image("a.tif") - noisy)) < 0.02
    for volume in (sparse, np.full((2, 3, 5), 7.0)):
        assert "No voxel was clipped" in tv.save_volume("b.tif", volume, dtype="uint8", overwrite=True)
        assert_allclose(tv.read_image("b.tif"), volume)


def test_only_earlier_slices_are_replaced_and_all_of_them(tmp_path):
    (tmp_path / "notes.tif").write_text("mine")
    tv.save_volume(tmp_path, VOLUME)
    with pytest.raises(OutputError, match="holds slices already"):
        tv.save_volume(".", VOLUME)
    with pytest.raises(OutputError, match="is an input"):
        tv.save_volume(".", VOLUME, overwrite=True, inputs=[tmp_path / "slice_0003.tif"])
    with pytest.raises(ValueError, match="NaN"):
        tv.save_volume(".", np.where(VOLUME > 0.0499, np.nan, 1), dtype="uint8", range="0:1", overwrite=True)
    assert_array_equal(slices_in(tmp_path)[0], VOLUME)
    tv.save_volume(".", VOLUME[5:7], overwrite=True)
    assert sorted(path.name for path in tmp_path.iterdir()) == [
        "notes.tif",
        "slice_0000.tif",
        "slice_0001.tif",
    ]


def test_a_volume_on_disk_and_a_time_series(tmp_path):
    lazy = tv.Reconstruction(zarr.create_array(tmp_path / "v.zarr", data=VOLUME), (3, 2, 1), "mm")
    lazy.save("out/", dtype="uint16"), lazy.save("v.nii")
    assert_allclose(slices_in(tmp_path / "out")[0], VOLUME, atol=STEPS["uint16"])
    assert_array_equal(itk.GetArrayFromImage(itk.ReadImage("v.nii")), VOLUME)
    series = np.stack([VOLUME, VOLUME / 2])
    for name in ("t.nii", "t.tif", "t/"):
        Destination(name, ValueSettings()).write(series, (3, 2, 1), "mm")
    assert_array_equal(itk.GetArrayFromImage(itk.ReadImage("t.nii")), series)
    assert_array_equal(tv.read_image("t.tif", frame=1), series[1])
    assert_array_equal(slices_in(tmp_path / "t")[0].reshape(series.shape), series)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("-o v.npy --dtype uint8", "written as float32"),
        ("-o v.dcm --dtype float32", "written as uint16"),
        ("-o v.tif --range 0:1", "--dtype uint16"),
        ("-o v.tif --dtype uint8 --range 1:1", "a low and a higher number"),
        ("-o v.tif --dtype uint8 --range 0:nan", "range"),
        ("-o v.tvrun --dtype uint8", "keeps the volume as it is"),
        ("-o v.zarr --dtype uint8", "in slabs"),
        ("-o in.npy/", "is a file"),
        ("-o slices", "in a slash"),
    ],
)
def test_what_cannot_be_written_is_refused_before_the_solve(tmp_path, capsys, flags, cause):
    np.save("in.npy", VOLUME)
    assert main(["denoise", "in.npy", *flags.split()]) in (1, 2)
    said = capsys.readouterr().err
    assert cause in said and "Solving" not in said and len(list(tmp_path.iterdir())) == 1


def test_the_command_that_carries_on_writes_what_was_asked_for(tmp_path, capsys, monkeypatch):
    def full_disk(*_, **__):
        raise OutputError("The disk is full.")

    np.save("in.npy", VOLUME)
    with monkeypatch.context() as patch:
        patch.setattr(output, "export", full_disk)
        assert main(shlex.split("denoise in.npy --alpha 0.001 -o out/ --dtype uint8 --range -0.01:0.05")) == 1
    assert main(shlex.split(capsys.readouterr().err.split("write it with: tvrecon ")[1])) == 0
    assert "-0.01 to 0.05" in capsys.readouterr().err
    result = tv.reconstruct("in.npy", denoise=True, alpha=0.001, output="v.nii", dtype="uint16")
    values, stored, _ = slices_in(tmp_path / "out")
    assert stored == np.uint8 and "0 to 65535" in result.notes[-1]
    assert_allclose(values, result.volume, atol=STEPS["uint8"])
