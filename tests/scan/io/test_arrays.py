"""MRC, MATLAB and NumPy files."""

from pathlib import Path

import h5py
import mrcfile
import numpy as np
import pytest
import scipy.io
from numpy.testing import assert_allclose, assert_array_equal
from scipy.io import savemat

from napari_tvrecon.scan.io import ScanError, read_scan
from napari_tvrecon.scan.io.arrays import matlab
from napari_tvrecon.scan.prepare import PrepareSettings, prepare_scan
from napari_tvrecon.scan.prepare.pipeline import laid_out
from tests.scans import projections

ANGLES = np.arange(-60, 61, 10.0)
DATA = projections(ANGLES).astype(np.float32)


def save_version_73(path, variables):
    def store(group, struct):
        for name, value in struct.items():
            if isinstance(value, dict):
                store(group.create_group(name), value)
            elif np.size(value) == 0:
                group[name] = np.zeros(2, np.uint64)
                group[name].attrs.update(MATLAB_class=np.bytes_("double"), MATLAB_empty=np.uint8(1))
            else:
                is_text = isinstance(value, str)
                array = np.array([ord(letter) for letter in value], np.uint16) if is_text else value
                group[name] = np.atleast_2d(array).T
                group[name].attrs["MATLAB_class"] = np.bytes_("char" if is_text else "double")

    with h5py.File(path, "w", userblock_size=512) as file:
        store(file, variables)
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")


@pytest.fixture(params=["v5", "v7.3", "v7.3, lazily"])
def save_matlab(request, monkeypatch):
    if "lazily" in request.param:
        monkeypatch.setattr(matlab, "_SMALL", 100)
    return savemat if request.param == "v5" else save_version_73


@pytest.mark.parametrize(("stored", "expected"), [(DATA[:, 0], DATA[:, :1]), (DATA.transpose(2, 0, 1), DATA)])
def test_heltomo_struct_brings_its_geometry(tmp_path, save_matlab, stored, expected):
    parameters = {"angles": ANGLES, "distanceSourceOrigin": 400.0, "distanceSourceDetector": 500.0}
    parameters |= {"pixelSize": 0.05, "pixelSizePost": 0.2, "distanceUnit": "cm"}
    save_matlab(tmp_path / "a.mat", {"CtData": {"type": "2d", "sinogram": stored, "parameters": parameters}})
    measurement = prepare_scan(tmp_path / "a.mat").measurement
    assert_array_equal(measurement.data, expected)
    assert (measurement.model.source_origin, measurement.model.source_detector) == (400, 500)
    assert (measurement.voxel_size[-1], measurement.unit) == (pytest.approx(0.16), "cm")


def test_heltomo_struct_with_a_sinogram_per_energy_and_an_empty_field(tmp_path, save_matlab):
    parameters = {"angles": ANGLES, "distanceSourceOrigin": 400.0, "distanceSourceDetector": 500.0}
    parameters |= {"pixelSize": 0.05, "pixelSizePost": np.empty((0, 0)), "binningPost": 2.0}
    sinograms = {"sinogramLow": DATA[:, 0], "sinogramHigh": DATA[:, 1]}
    save_matlab(tmp_path / "a.mat", {"CtData": {**sinograms, "parameters": parameters}})
    with pytest.raises(ScanError, match="Pick one"):
        read_scan(tmp_path / "a.mat")
    scan = read_scan(tmp_path / "a.mat", data="CtData.sinogramHigh")
    assert_array_equal(scan.frames.read(), DATA[:, 1:2])
    assert (scan.source_origin, scan.source_detector, scan.pixel_size) == (400, 500, 0.1)


def test_a_version_73_file_that_matlab_wrote():
    path = Path(scipy.io.__file__).parent / "matlab/tests/data/testhdf5_7.4_GLNX86.mat"
    if not path.exists():
        pytest.skip("SciPy was installed without its test data")
    assert_allclose(matlab.MatlabArrays(path).angles("testdouble").values, np.arange(9) * np.pi / 4)


@pytest.mark.parametrize("stored", [DATA[:, 0], DATA[:, 0].T])
def test_bare_sinogram_either_way_round(tmp_path, save_matlab, stored):
    save_matlab(tmp_path / "a.mat", {"R": stored, "theta": np.radians(ANGLES), "xp": np.arange(48.0), "n": 3})
    measurement = prepare_scan(tmp_path / "a.mat").measurement
    assert_array_equal(measurement.data, DATA[:, :1])
    assert_allclose(measurement.model.angles_deg, ANGLES)


@pytest.mark.parametrize("dtype", ["<f4", ">f4", "<f2"])
def test_mrc_tilt_series(tmp_path, dtype):
    with mrcfile.new(tmp_path / "series_ali.mrc", DATA.astype(dtype)) as file:
        file.set_extended_header(np.zeros(100, "V1"))
        file.voxel_size = 2.7
    np.savetxt(tmp_path / "series.tlt", ANGLES)
    np.savetxt(tmp_path / "series.rawtlt", ANGLES + 1)
    np.savetxt(tmp_path / "other.tlt", ANGLES + 2)
    measurement = prepare_scan(tmp_path / "series_ali.mrc").measurement
    assert_array_equal(measurement.data, DATA.astype(dtype))
    assert_array_equal(measurement.model.angles_deg, ANGLES)
    assert (measurement.voxel_size[0], measurement.unit) == (pytest.approx(2.7), "Å")


@pytest.mark.parametrize("stored", [DATA, DATA.astype(">f8"), np.asfortranarray(DATA), DATA.swapaxes(0, 1)])
def test_npy(tmp_path, stored):
    np.save(tmp_path / "a.npy", stored)
    assert_array_equal(prepare_scan(tmp_path / "a.npy", angles=ANGLES).measurement.data, DATA)


@pytest.mark.parametrize(
    ("array", "message"),
    [(np.zeros(5), "shape"), (np.zeros((2,) * 4), "shape"), (np.zeros((0, 3)), "shape"),
     (np.zeros((3, 3), complex), "real numbers"), (np.zeros((3, 3), object), "real numbers")],
)  # fmt: skip
def test_arrays_that_are_no_projections(tmp_path, array, message):
    np.save(tmp_path / "a.npy", array)
    with pytest.raises(ScanError, match=message):
        read_scan(tmp_path / "a.npy")


def blobs(angles, shape=(36, 50)):
    """Parallel views of a few Gaussians, with noise."""
    random, turn = np.random.default_rng(1), np.radians(angles)[:, None, None]
    row, column = np.indices(shape) - (np.array(shape)[:, None, None] - 1) / 2
    views = sum(
        np.exp(-((row - z) ** 2 + (column - x * np.cos(turn) + y * np.sin(turn)) ** 2) / 12)
        for z, y, x in random.uniform(-11, 11, (8, 3))
    )
    return random.normal(views, 0.02)


def axes_found(path, stored, angles):
    savemat(path, {"cube": stored})
    return laid_out(read_scan(path), PrepareSettings(angles=angles)).settings.axes


@pytest.mark.parametrize("order", ["vrc", "vcr", "rvc", "rcv", "cvr", "crv"])
@pytest.mark.parametrize("film", [0, 3])
def test_the_data_show_the_axes_of_a_matlab_stack(tmp_path, order, film):
    angles = np.linspace(-65, 65, 36)  # as many as there are rows
    views = blobs(angles) + film / np.cos(np.radians(angles))[:, None, None]
    stored = views.transpose(["vrc".index(axis) for axis in order])
    assert axes_found(tmp_path / "a.mat", stored, "-65:65") == order
    assert axes_found(tmp_path / "a.mat", stored, angles) == order


def test_axes_that_the_data_do_not_show_are_asked_for(tmp_path):
    noise = np.random.default_rng(0).random((13, 20, 30))
    with pytest.raises(ScanError, match=r"13 × 20 × 30.*`axes`"):
        axes_found(tmp_path / "a.mat", noise, "-60:60")
    assert axes_found(tmp_path / "a.mat", noise, ANGLES) == "vrc"
