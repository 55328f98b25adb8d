"""Time series, of a disc that grows."""

import mrcfile
import numpy as np
import pytest
import tifffile

import napari_tvrecon as tv
from napari_tvrecon.cli import main
from napari_tvrecon.job.events import SeriesProgress
from napari_tvrecon.job.request import open_job
from tests.scans import DISCS, projections

RADII = (0.05, 0.08, 0.11)
ANGLES = np.arange(0, 180, 5.0)


def views(radius, angles=ANGLES):
    clean = projections(angles, center=25.3, discs=[DISCS[0], (0.05, 0.05, radius, 3.0)])
    return tv.add_noise(clean, 0.005, seed=round(100 * radius)).astype(np.float32)


def radii_in(volumes):
    return np.sqrt((48 * volumes[:, -1] > 3).sum(axis=(1, 2)) / np.pi) / 48


@pytest.fixture
def time_points(tmp_path):
    path = tmp_path / "scan.tif"
    tifffile.imwrite(
        path, np.stack([views(radius) for radius in RADII]), imagej=True, metadata={"axes": "TZYX"}
    )
    return path


def test_all_time_points_become_one_file_and_match_their_own_solves(time_points, tmp_path):
    flags = ["--angles=0:175", "--alpha=0.05", "--time-point=all", "--pixel-size=1", "--unit=mm"]
    assert main(["reconstruct", str(time_points), *flags, "-o", str(tmp_path / "out.tif")]) == 0
    with tifffile.TiffFile(tmp_path / "out.tif") as file:
        volumes, axes, unit = file.asarray(), file.series[0].axes, file.imagej_metadata["unit"]
    assert (axes, unit) == ("TZYX", "mm") and radii_in(volumes) == pytest.approx(RADII, abs=0.005)
    alone = tv.reconstruct(time_points, angles="0:175", alpha=0.05, time_point=2, within=0.001).volume
    assert np.linalg.norm(volumes[2] - alone) < 0.02 * np.linalg.norm(alone)


@pytest.mark.parametrize("more", [{}, {"every": 2, "alpha": 0.03}, {"fbp": True}])
def test_a_scan_that_turns_on_and_on_is_cut_into_frames(more, tmp_path):
    turns = [views(radius, ANGLES + 180 * turn) for turn, radius in enumerate((*RADII, 0.11))]
    scan = np.concatenate(turns)[:-30]
    result = tv.reconstruct(scan, angles=5.0 * np.arange(len(scan)), views_per_frame=36, **more)
    assert radii_in(result.volume) == pytest.approx(RADII, abs=0.005)
    assert any("The last 6 of the views" in note for note in result.notes)
    assert [note for note in result.notes if note.level == "warning"] == []
    result.save(tmp_path / "out.mrc")
    assert np.array_equal(mrcfile.read(tmp_path / "out.mrc"), result.volume)


def test_each_frame_starts_from_the_last():
    given = {"angles": np.r_[ANGLES, ANGLES + 360], "views_per_frame": 36, "alpha": 0.05}
    job = open_job(np.concatenate([views(0.08), views(0.08) * 1.01]), given, print)
    steps = [
        event.finished for event in job.events() if isinstance(event, SeriesProgress) and event.iteration
    ]
    assert steps.count(1) < 0.7 * steps.count(0)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"time_point": 0, "views_per_frame": 37}, "from 2 to 36 views"),
        ({"time_point": "all", "views_per_frame": 9}, "cannot be used"),
        ({"time_point": "all", "output": "out.zarr"}, "one 4D file"),
        ({"time_point": "all", "output": "out.tvrun"}, "one 4D file"),
        ({}, 'time_point="all"'),
    ],
)
def test_what_makes_no_series_is_refused(time_points, given, message):
    with pytest.raises(ValueError, match=message):
        tv.reconstruct(time_points, angles="0:175", **given)
