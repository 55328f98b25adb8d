"""A region against the solve of the whole scan. The overview is binned by 3, as if the scan were large."""

from dataclasses import replace
from functools import partial

import numpy as np
import pytest
import tifffile

import napari_tvrecon as tv
from napari_tvrecon.cli import main
from napari_tvrecon.inverse.measurement import relative_error
from napari_tvrecon.inverse.region import Windows
from napari_tvrecon.job import region as regions
from napari_tvrecon.job.saving.repeat import as_python

SIDE, ROWS, ANGLES = 72, 36, np.arange(0, 360, 7.2)
BEAMS = {
    "parallel": (tv.ParallelBeam(ANGLES, (ROWS, SIDE), center=36.7), {}),
    "cone": (
        tv.ConeBeam(ANGLES, (ROWS, SIDE), center=36.7, source_origin=200, source_detector=400, pixel_size=2),
        {"source_origin": 200, "source_detector": 400, "pixel_size": 2},
    ),
}
BOX = "20:28,16:36,38:58"  # off the axis, and above the source
INDEX = np.s_[20:28, 16:36, 38:58]


def solid():
    """A body with a core, and grains in and around the box that are no larger than the overview's voxels."""
    z, y, x = np.ogrid[:ROWS, :SIDE, :SIDE]
    body = 0.02 * (((z - 17.5) / 15) ** 2 + ((y - 35) / 28) ** 2 + ((x - 36) / 30) ** 2 < 1)
    body += 0.02 * ((z - 20) ** 2 + (y - 40) ** 2 + (x - 24) ** 2 < 70)
    grains = np.random.default_rng(0).uniform((18, 16, 36), (28, 40, 56), (20, 3))
    return body + sum(0.03 * ((z - a) ** 2 + (y - b) ** 2 + (x - c) ** 2 < 2.5) for a, b, c in grains)


@pytest.fixture(autouse=True)
def _as_if_large(monkeypatch):
    monkeypatch.setattr(regions, "overview", lambda whole, asked: replace(asked, bin=3))
    monkeypatch.setattr(regions, "BLOCK_PIXELS", 1)  # so that it is read in several bands


@pytest.fixture(scope="module", params=BEAMS)
def scan(request, tmp_path_factory):
    beam, given = BEAMS[request.param]
    views = tv.add_noise(tv.Projector(beam, (ROWS, SIDE, SIDE)).forward(solid()), 0.003, seed=0)
    np.save(path := tmp_path_factory.mktemp("scan") / "scan.npy", views.astype(np.float32))
    return path, given | {"angles": "0:352.8", "center": 36.7, "alpha": 0.1}


def test_a_region_is_the_whole_solve_there_and_is_stored_and_repeated(scan, tmp_path):
    path, given = scan
    whole, coarse = (tv.reconstruct(path, **given, bin=factor).volume for factor in (1, 3))
    result = tv.reconstruct(path, **given, region=BOX, output=tmp_path / "run.tvrun")
    assert relative_error(result.volume, whole[INDEX]) < 0.02
    assert relative_error(np.kron(coarse, np.ones((3, 3, 3)))[INDEX], whole[INDEX]) > 0.1
    assert [note for note in result.notes if note.level == "warning"] == []

    run = tv.load_run(tmp_path / "run.tvrun")
    assert run.data.size < 0.6 * np.load(path).size
    assert main(["reconstruct", str(tmp_path / "run.tvrun"), "-o", str(tmp_path / "again.tif")]) == 0
    assert relative_error(tifffile.imread(tmp_path / "again.tif"), result.volume) < 0.01
    exec(as_python(run, run.recipe), names := {})
    np.testing.assert_allclose(names["volume"], result.volume, atol=1e-5)


def test_a_whole_slice_and_a_corner_of_air(scan):
    opened, given = tv.read_scan(scan[0]), {name: scan[1][name] for name in scan[1].keys() - {"alpha"}}
    result = tv.reconstruct(opened, **given, region=[(24, 25), (None, None), (None, None)])
    assert relative_error(result.volume, solid()[24:25]) < 0.06
    assert f"suggests α = {result.alpha:g}." in " ".join(result.notes)
    assert tv.reconstruct(opened, **given, region="16:20,-6:,:6").volume.mean() < 0.001
    assert relative_error(tv.reconstruct(opened, **given, region=BOX, fbp=True).volume, solid()[INDEX]) < 0.15


def test_faulty_columns_draw_no_rings_in_a_region():
    beam, given = BEAMS["cone"]
    views = tv.add_noise(tv.Projector(beam, (ROWS, SIDE, SIDE)).forward(solid()), 0.006, seed=0)
    solve = partial(tv.reconstruct, **given, angles=ANGLES, center=36.7, alpha=0.1, region=BOX)
    clean, flawed = solve(views).volume, views + 0.15 * np.isin(range(SIDE), (17, 30, 48))
    mended, unmended = (solve(flawed, detector_model=is_on).volume for is_on in (True, False))
    assert relative_error(mended, clean) < 0.5 * relative_error(unmended, clean)


@pytest.mark.parametrize("more", [{}, {"pitch": 30}, {"tilt": 4, "laminography": 20}])
def test_the_windows_hold_every_ray_through_the_box(more):
    beam, volume = BEAMS["cone"][0].replace(**more), np.zeros((ROWS, SIDE, SIDE))
    volume[INDEX] = np.random.default_rng(0).random(volume[INDEX].shape)
    corners = np.array([[20, 16, 38], [28, 36, 58]]) - np.divide(volume.shape, 2)
    windows, shadow = Windows.on(beam, *corners), tv.Projector(beam, volume.shape).forward(volume)
    seen = tv.Projector(windows.geometry(beam, corners.mean(axis=0)), (8, 20, 20)).forward(volume[INDEX])
    cut = np.full_like(seen, np.nan)
    for first in range(0, ROWS, 5):
        windows.fill(cut, shadow[:, first : first + 5], first)
    np.testing.assert_allclose(seen, cut, atol=1e-6)
    assert cut.sum() == pytest.approx(shadow.sum()) and cut.size < 0.3 * shadow.size


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"region": "0:4,0:4"}, "is not a box such as"),
        ({"region": "0:4,60:80,0:4"}, "region 60:80 is empty or reaches outside the grid. Pick from 0:72"),
        ({"region": BOX, "slices": "1:2"}, "`slices` cannot be used with `region`"),
        ({"region": BOX, "bin": "auto"}, "`region` cannot be used"),
        ({"region": BOX, "output": "out.zarr"}, "`region` cannot be used in slabs"),
        ({"region": BOX, "support": "disc"}, "neither a `support`"),
    ],
)
def test_what_makes_no_region_is_refused(given, message):
    views = tv.Projector(BEAMS["parallel"][0], (ROWS, SIDE, SIDE)).forward(solid())
    with pytest.raises(ValueError, match=message):
        tv.reconstruct(views, angles=ANGLES, **given)
