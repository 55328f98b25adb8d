"""Cones in slabs, and ranges of their slices, against the whole volume."""

import numpy as np
import pytest

import napari_tvrecon as tv
from napari_tvrecon.cli import main
from napari_tvrecon.common.memory import TooLargeError
from napari_tvrecon.job.settings import SolveSettings
from napari_tvrecon.job.sources import ScanInput
from napari_tvrecon.job.tuning import overview
from napari_tvrecon.scan.prepare import PrepareSettings
from napari_tvrecon.settings import SlabSettings
from napari_tvrecon.settings.kinds import Bytes
from tests.job.slabs.jobs import drain, error, phantom, record, run, solve_in_slabs, volume_of

ROWS, SIDE, SOURCE = 96, 28, 272  # a half-angle of 10°
OPTIONS = {
    **{"angles": "0:345", "values": "line-integrals", "center": 13.5, "pad": 0, "reverse": False, "tilt": 0},
    **{"source_origin": SOURCE, "source_detector": 2 * SOURCE, "pixel_size": 2},
}
SETTINGS = SolveSettings(alpha=0.03, tau=1e-4)


@pytest.fixture(scope="module")
def scan(tmp_path_factory):
    distances = {"source_origin": SOURCE, "source_detector": 2 * SOURCE}
    cone = tv.ConeBeam(np.arange(24) * 15, (ROWS, SIDE), pixel_size=2, **distances)
    truth = phantom(ROWS + 8, SIDE) / 10
    path = tmp_path_factory.mktemp("cone") / "cone.npy"
    np.save(path, tv.add_noise(tv.Projector(cone, truth.shape).forward(truth), level=0.02, seed=0))
    return path


@pytest.fixture(scope="module")
def source(scan):
    return ScanInput(tv.read_scan(scan), PrepareSettings(**OPTIONS))


@pytest.fixture(scope="module")
def whole(scan):
    measurement = tv.prepare_scan(scan, **OPTIONS).measurement
    return measurement, tv.solve(SETTINGS.problem(measurement), within=0.001).volume


def flags(**more):
    options = OPTIONS | more
    return [
        "--no-reverse",
        *(f"--{key.replace('_', '-')}={options[key]}" for key in options if key != "reverse"),
    ]


def test_slabs_are_the_whole_solve(source, whole, tmp_path):
    (measurement, wanted), output = whole, tmp_path / "out.zarr"
    summary = run(source, SETTINGS, output, 40)
    volume, field = volume_of(output), measurement.operator.measured_field()
    core = record(output)["slabs"]["core"]
    seams = [z for seam in range(core, len(volume), core) for z in (seam - 1, seam) if field[z].any()]
    assert len(seams) >= 4
    assert error(volume[field], wanted[field]) < 0.01
    assert max(error(volume[z][field[z]], wanted[z][field[z]]) for z in seams) < 0.02
    assert 0 < summary.seam_mismatch < 0.02


@pytest.mark.parametrize("suffix", [".npy", ".zarr"])
def test_a_range_of_slices_near_the_top_is_that_of_the_whole(scan, whole, tmp_path, suffix):
    output, disc = tmp_path / f"top{suffix}", whole[0].operator.measured_field().any(axis=0)
    options = flags(slices="84:88", alpha=SETTINGS.alpha, tau=SETTINGS.tau)
    assert main(["reconstruct", str(scan), *options, "-o", str(output), "-q"]) == 0
    volume = np.load(output) if suffix == ".npy" else volume_of(output)
    assert volume.shape == (4, SIDE, SIDE)
    assert error(volume[:, disc], whole[1][84:88, disc]) < 0.01


def test_back_projection_in_slabs_is_exact(source, whole, tmp_path):
    assert run(source.for_back_projection(), None, tmp_path / "out.zarr", 12).solved > 5
    assert error(volume_of(tmp_path / "out.zarr"), tv.fbp(whole[0].operator, whole[0].data)) < 1e-5


def test_a_steep_cone_is_told_what_budget_would_do(scan, tmp_path):
    steep = PrepareSettings(**OPTIONS | {"source_origin": 80, "source_detector": 160})
    source, output = ScanInput(tv.read_scan(scan), steep), tmp_path / "out.zarr"
    settings = SolveSettings(alpha=0.03, max_iter=1)
    with pytest.raises(TooLargeError, match="The rays are steep") as refusal:
        next(solve_in_slabs(source, settings, output, SlabSettings(source.whole_bytes)))
    needed = Bytes().parse(str(refusal.value).split("needs ")[1].split(" of memory")[0])
    assert drain(solve_in_slabs(source, settings, output, SlabSettings(needed))).solved > 1


@pytest.mark.parametrize("thinning", [{"bin": 2}, {"every": 3}, {"voxel_size": 2}])
def test_a_converted_alpha_keeps_the_balance_of_the_two_terms(scan, whole, thinning):
    """For a smooth volume and smooth data, each term is an integral that any grid samples alike."""

    def balance(measurement, settings):
        z, y, x = np.meshgrid(*map(centres, measurement.volume_shape, measurement.voxel_size), indexing="ij")
        blob = np.exp(-((z / 12) ** 2) - (y / 7) ** 2 - (x / 7) ** 2)
        variation = np.sqrt(sum(slope**2 for slope in np.gradient(blob))).sum()
        return settings.alpha * variation / np.sum(measurement.operator.forward(blob) ** 2)

    def centres(count, side):
        return (np.arange(count) - (count - 1) / 2) * side

    thin = tv.prepare_scan(scan, **OPTIONS, **thinning).measurement
    converted = overview.converted(SETTINGS, whole[0], thin)
    assert balance(thin, converted) == pytest.approx(balance(whole[0], SETTINGS), rel=0.06)


def test_bin_auto_thins_a_long_job_and_a_long_job_says_so(scan, tmp_path, monkeypatch, capsys):
    command = ["reconstruct", str(scan), *flags(alpha=0.03), "--max-iter=1", "--overwrite"]
    command += ["-o", str(tmp_path / "out.npy")]
    assert main([*command, "--bin=auto"]) == 0
    assert "not binned" in capsys.readouterr().err

    monkeypatch.setattr(overview, "_SMALL", 0)
    monkeypatch.setattr(overview, "_pair_seconds", lambda is_cone: 4e-7)  # a slow machine
    assert main(command) == 0
    assert "This will take roughly" in capsys.readouterr().err
    monkeypatch.setattr(overview, "_OVERVIEW_WORK", 3e8)
    assert main([*command, "--bin=auto"]) == 0
    assert "This overview uses --bin 2" in capsys.readouterr().err
    assert np.load(tmp_path / "out.npy").shape[1] == SIDE // 2
