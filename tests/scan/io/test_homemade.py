"""Scans as cameras, clinical imagers and people's own scripts leave them."""

import h5py
import numpy as np
import PIL.Image
import pydicom
import pytest
import SimpleITK as itk
from numpy.testing import assert_allclose, assert_array_equal
from scipy import io, sparse

import napari_tvrecon as tv
from napari_tvrecon.cli import main
from napari_tvrecon.scan.io import ChoiceError, ScanError, read_scan
from tests import solids

ANGLES = np.arange(12) * 15.0 - 30
FRAMES = np.round(9000 * np.exp(-solids.scan(ANGLES, noise=0.002))).astype("u2")
GREY = (FRAMES // 40).astype("u1")


def warnings_of(scan):
    return [note for note in scan.notes if getattr(note, "level", "") == "warning"]


@pytest.mark.parametrize("suffix", ["jpg", "JPEG", "bmp"])
def test_pictures_are_read_upright_as_brightness_or_one_channel(tmp_path, suffix):
    exif = PIL.Image.Exif()
    exif[0x0112] = 6  # the camera was held on its side
    for number, frame in enumerate(GREY):
        colours = np.stack([frame, frame, frame // 2], axis=-1)
        picture = PIL.Image.fromarray(colours if suffix == "bmp" else np.rot90(colours))
        picture.save(tmp_path / f"IMG_{number}.{suffix}", quality=100, subsampling=0, exif=exif)
    assert_allclose(read_scan(tmp_path).frames.read(), 0.943 * GREY, atol=4)
    assert_allclose(read_scan(tmp_path, channel=2).frames.read(), GREY / 2, atol=6)


def test_photos_and_notes_beside_a_scan_are_not_its_frames(tmp_path):
    with h5py.File(tmp_path / "scan.h5", "w") as file:
        file["exchange/data"] = FRAMES
    for number in range(20):
        PIL.Image.fromarray(GREY[0]).save(tmp_path / f"photo{number}.jpg")
        (tmp_path / f"motor{number}.dat").write_text("1 2 3")
    assert_array_equal(read_scan(tmp_path).frames.read(), FRAMES)


@pytest.mark.parametrize(("name", "stored"), [("uint16", "<u2"), ("float32be", ">f4")])
def test_raw_frames_in_a_folder_or_in_one_file(tmp_path, name, stored):
    (folder := tmp_path / "scan").mkdir()
    for stem, frame in (
        *((f"p{number}", frame) for number, frame in enumerate(FRAMES)),
        ("dark", 0 * FRAMES[0]),
    ):
        (folder / f"{stem}.raw").write_bytes(b"header" + frame.astype(stored).tobytes())
    FRAMES.astype(stored).tofile(tmp_path / "all.bin")
    known = {"raw_shape": FRAMES.shape[1:], "raw_type": name}
    for scan in (read_scan(folder, raw_header=6, **known), read_scan(tmp_path / "all.bin", **known)):
        assert_array_equal(scan.frames.read(slice(2, 9), np.array([3, 7])), FRAMES[2:9, [3, 7]])
        assert not warnings_of(scan)
    assert read_scan(folder, raw_header=6, **known).darks.shape[0] == 1
    with pytest.raises(ChoiceError, match="`raw_shape`"):
        read_scan(folder)
    with pytest.raises(ChoiceError, match="A header of 6 bytes would fit"):
        read_scan(folder, **known)
    other = name.removesuffix("be") if "be" in name else name + "be"
    for change, doubt in (({"raw_shape": (56, 40)}, "swapped"), ({"raw_type": other}, "order of bytes")):
        assert doubt in warnings_of(read_scan(tmp_path / "all.bin", **known | change))[0]
    flags = ["--raw-shape", "40x56", "--raw-type", name, "--angles", "-30:135", "--fbp"]
    assert main(["reconstruct", str(tmp_path / "all.bin"), *flags, "-o", str(tmp_path / "v.npy")]) == 0
    assert_allclose(
        np.load(tmp_path / "v.npy"), tv.reconstruct(FRAMES, angles=ANGLES, fbp=True).volume, atol=1e-6
    )


def write_dicom(path, pixels, **fields):
    """ITK writes the pixels, and the fields of an X-ray image are added to that."""
    itk.WriteImage(itk.GetImageFromArray(pixels), written := path.with_name("written.dcm"))
    image = pydicom.dcmread(written)
    written.unlink()
    image.update({"ImagerPixelSpacing": [0.3, 0.4], "DistanceSourceToDetector": 1000} | fields)
    image.update({"DistanceSourceToPatient": 600})
    image.save_as(path)


@pytest.mark.parametrize("name", ["{}.dcm", "IM{:04}", "1.2.840.{}"])
def test_dicom_views_come_in_their_own_order_with_their_geometry(tmp_path, name):
    for number, label in enumerate(np.random.default_rng(0).permutation(len(FRAMES))):
        fields = {"InstanceNumber": number + 1, "PositionerPrimaryAngle": ANGLES[number] % 360}
        write_dicom(
            tmp_path / name.format(label), FRAMES[number], RescaleSlope=2, RescaleIntercept=5, **fields
        )
    scan = read_scan(tmp_path)
    assert_array_equal(scan.frames.read(), 2.0 * FRAMES + 5)
    assert_allclose(scan.angles.values, ANGLES + 360)
    assert (scan.pixel_height, scan.pixel_size, scan.source_origin, scan.source_detector) == (
        0.3,
        0.4,
        600,
        1000,
    )


@pytest.mark.parametrize("increments", [list(ANGLES + 30), [0] + [15] * 11, 15])
def test_one_dicom_file_of_many_frames(tmp_path, increments):
    write_dicom(
        tmp_path / "run.dcm", FRAMES, PositionerPrimaryAngle=-30, PositionerPrimaryAngleIncrement=increments
    )
    scan = read_scan(tmp_path / "run.dcm")
    assert_array_equal(scan.frames.read(slice(3, None, 2)), FRAMES[3::2])
    assert_allclose(scan.angles.values, ANGLES)


def test_dicom_slices_are_no_projections(tmp_path):
    tv.save_volume(tmp_path / "v.dcm", FRAMES)
    with pytest.raises(ScanError, match="is a reconstructed slice"):
        read_scan(tmp_path / "v.dcm")


@pytest.mark.parametrize(
    ("image", "angle"),
    [
        ("view_{}/image", "view_{}/angle"),
        ("scan1/{}/data", "attribute"),
        ("frames/proj{:03}", "attribute"),
        ("p{}/data", "theta"),
    ],
)
def test_hdf5_with_a_group_or_a_dataset_for_each_view(tmp_path, image, angle):
    with h5py.File(tmp_path / "scan.h5", "w") as file:
        for number, frame in enumerate(FRAMES):
            made = file.create_dataset(image.format(number), data=frame, compression="gzip")
            made.attrs["exposure"] = number
            if angle == "attribute":
                (made if "proj" in image else made.parent).attrs["angle_deg"] = ANGLES[number]
            elif "{" in angle:
                file[angle.format(number)] = ANGLES[number]
        file.update({"flat_1/image": FRAMES[0], "flat_2/image": FRAMES[1]})
        if angle == "theta":
            file["theta"] = ANGLES
    scan = read_scan(tmp_path / "scan.h5")
    assert_array_equal(scan.frames.read(slice(1, None), np.array([4, 9, 30])), FRAMES[1:, [4, 9, 30]])
    assert_array_equal(scan.flats.read(), FRAMES[:2])
    assert_array_equal(scan.angles.values, ANGLES)
    assert read_scan(tmp_path / "scan.h5", data=image.format(3)).frames.shape == (40, 1, 56)


@pytest.mark.parametrize("dense", [False, True])
def test_a_matlab_file_with_a_matrix_and_its_data_opens_in_one_step(tmp_path, dense):
    truth = np.arange(36.0).reshape(6, 6) // 9
    matrix = sparse.random_array((80, 36), density=0.3, rng=np.random.default_rng(0))
    data = (matrix @ truth.ravel("F")).reshape((10, 8), order="F")
    io.savemat(tmp_path / "p.mat", {"A": matrix.toarray() if dense else matrix, "m": data, "normA": 3})
    assert_allclose(tv.reconstruct(tmp_path / "p.mat", alpha=1e-5, tol=1e-9).volume, truth, atol=0.01)
    io.savemat(tmp_path / "s.mat", {"A": FRAMES[:, 20].astype(float), "theta": ANGLES})
    assert tv.reconstruct(tmp_path / "s.mat", fbp=True).volume.shape[-1] >= 56
