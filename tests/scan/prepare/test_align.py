import numpy as np
import pytest
from scipy import ndimage

from napari_tvrecon import fbp, prepare_scan, read_scan
from napari_tvrecon.common.progress import Stopped, watching
from napari_tvrecon.scan.io import Frames, Scan
from napari_tvrecon.scan.prepare import PrepareSettings, plan
from napari_tvrecon.scan.prepare.geometry import shifts
from tests.solids import potato, scan

HALF, TILTS = np.arange(0, 180, 6.0), np.arange(-60, 61, 4.0)
SHAPE, CENTER = (28, 40), 20.7
SMALL = potato(0, 0.65)
MARKERS = [((-5, 6, -6), (2.5, 2.5, 2.5), 0.2), ((4, -6, 7), (2.5, 2.5, 2.5), 0.2)]


def shaken(angles, parts=SMALL, shape=SHAPE, **geometry):
    moves = np.random.default_rng(1).normal(0, 1.2, (len(angles), 2)) * (shape[0] > 1, 1)
    return scan(angles, parts, shape, center=CENTER, shifts=moves, **geometry), moves


def planned(views, angles, **settings):
    asked = PrepareSettings(angles=angles, values="line-integrals", align=True, **settings)
    return plan(Scan(Frames.of(views)), asked)


def aligned(views, angles, **settings):
    return planned(views, angles, **settings).settings


def shift_error(found, moves, angles, tilt):
    """The root mean square, less what only moves the whole object."""
    miss = np.add(found.shifts, (0, found.center - CENTER)) - moves
    miss = (miss[:, 0] + 1j * miss[:, 1]) * np.exp(-1j * np.radians(tilt))
    waves = np.column_stack([np.cos(np.radians(angles)), np.sin(np.radians(angles))])
    across = miss.imag - waves @ np.linalg.lstsq(waves, miss.imag)[0]
    return np.sqrt(miss.real.var() + np.mean(across**2))


@pytest.mark.parametrize(("angles", "tilt"), [(HALF, -38), (TILTS, 6)])
def test_shifts_and_tilt_are_found(angles, tilt):
    views, moves = shaken(angles, [*SMALL, *MARKERS], (36, 40), tilt=tilt)
    found = aligned(views, angles)
    assert found.tilt == pytest.approx(tilt, abs=0.5)
    assert shift_error(found, moves, angles, tilt) < 0.2


def test_views_along_the_grid_are_placed_as_well_as_the_others():
    moves = np.random.default_rng(1).normal(0, 1.2, (len(HALF), 2))
    views = scan(HALF, SMALL, SHAPE, center=20.25, shifts=moves)
    miss = np.array(aligned(views, HALF, tilt=0).shifts)[:, 1] - moves[:, 1]
    waves = np.column_stack([np.ones_like(HALF), np.cos(np.radians(HALF)), np.sin(np.radians(HALF))])
    assert np.abs(miss - waves @ np.linalg.lstsq(waves, miss)[0])[HALF % 90 == 0].max() < 0.12


@pytest.mark.parametrize("columns", [40, 41])
def test_aligned_rays_along_the_grid_run_through_the_middles_of_voxels(columns):
    views, moves = shaken(HALF, shape=(1, columns))
    prepared = prepare_scan(views, angles=HALF, values="line-integrals", align=True)
    operator = prepared.measurement.operator
    ray_offsets = np.arange(columns) - operator.geometry.center
    voxel_offsets = np.arange(operator.volume_shape[-1]) - (operator.volume_shape[-1] - 1) / 2
    assert np.isin(ray_offsets, voxel_offsets).sum() >= columns - 2
    assert shift_error(prepared.settings, moves, HALF, 0) < 0.2


def test_a_tilt_that_the_views_hardly_show_is_said_to_be_unsure():
    job = planned(shaken(TILTS, shape=(36, 40), tilt=6)[0], TILTS)
    assert [note.setting for note in job.notes if note.level == "warning"] == ["tilt"]


def test_an_axis_along_x_swaps_rows_and_columns():
    views, moves = shaken(HALF, tilt=8)
    found = aligned(views.transpose(0, 2, 1), HALF)
    assert (found.axes, found.rows) == ("vcr", (0, 28))
    assert found.tilt == pytest.approx(8, abs=0.5)
    assert shift_error(found, moves, HALF, 8) < 0.2


def test_a_bright_field_section_that_fills_the_frame_is_aligned():
    rng = np.random.default_rng(0)
    beads = [(rng.uniform(-1, 1, 3) * (22, 5, 36), rng.uniform(1.5, 3, 3), 0.05) for _ in range(30)]
    views, moves = shaken(TILTS, [((0, 0, 0), (300, 7, 300), 0.03), *beads], (42, 42), tilt=10)
    views = views.mean(axis=(1, 2), keepdims=True) - views
    found = aligned(views.transpose(0, 2, 1), TILTS)
    assert found.axes == "vcr"
    assert found.tilt == pytest.approx(10, abs=1.5)
    assert shift_error(found, moves, TILTS, 10) < 0.4


def test_a_cone_is_aligned_and_reversed():
    angles = np.arange(0, 360, 12.0)
    views, moves = shaken(angles, tilt=3, source=70)
    found = aligned(views, -angles, source_origin=70, source_detector=70, tilt=3)
    assert found.reverse is True
    assert shift_error(found, moves, angles, 3) < 0.15


def test_a_sinogram_is_aligned_about_a_given_centre():
    views, moves = shaken(HALF, shape=(1, 40))
    found = aligned(views, HALF, center=18)
    assert (found.center, found.tilt) == (18, 0)
    assert shift_error(found, moves, HALF, 0) < 0.2


def test_views_beyond_those_that_make_the_volume_are_matched_to_it(monkeypatch):
    monkeypatch.setattr(shifts, "KEY_VIEWS", 20)
    monkeypatch.setattr(shifts, "SIDE", 16)
    angles = np.random.default_rng(0).permutation(np.arange(0, 180, 3.0))
    views, moves = shaken(angles)
    assert shift_error(aligned(views, angles, tilt=0), moves, angles, 0) < 0.25


def test_resolved_settings_are_not_aligned_again_and_the_search_can_be_stopped():
    views, _ = shaken(HALF, shape=(1, 40))
    asked, calls = PrepareSettings(angles=HALF, values="line-integrals", align=True), []
    with watching(should_stop=lambda: calls.append(1)):
        found = plan(Scan(Frames.of(views)), asked).settings
    searching = len(calls)
    assert found == plan(Scan(Frames.of(views)), asked).settings
    calls.clear()
    with watching(should_stop=lambda: calls.append(1) or len(calls) > searching / 2):
        assert plan(Scan(Frames.of(views)), found).settings == found
        with pytest.raises(Stopped):
            plan(Scan(Frames.of(views)), asked)


def test_too_few_views_are_refused():
    with pytest.raises(ValueError, match="needs 5 views"):
        aligned(scan(HALF[:3]), HALF[:3])


def test_the_measured_needle_comes_out_round_with_flat_layers(shared):
    views = read_scan(shared("scans/needle.dm3")).frames.read()[::3]
    prepared = prepare_scan(views, angles="-90:90", align=True)
    volume = fbp(prepared.measurement.operator, prepared.measurement.data)
    heaviest = int(volume.sum(axis=(1, 2)).argmax())
    inside = volume[heaviest] > volume[heaviest].max() / 2
    # An outline of whole voxels changes its shape by a few per cent with its place on the grid.
    fine = ndimage.zoom(volume[heaviest], 8, order=1) > volume[heaviest].max() / 2
    spreads = np.sqrt(np.linalg.eigvalsh(np.cov(np.nonzero(fine))))
    assert spreads[0] > 0.93 * spreads[1]
    assert fine.sum() == pytest.approx(4 * np.pi * spreads.prod(), rel=0.03)
    # Flat layers darken whole cross-sections at once, so they survive the mean over the needle's core.
    y, x = np.argwhere(inside).mean(axis=0).round().astype(int)
    core = volume[heaviest : heaviest + 30, y - 4 : y + 5, x - 4 : x + 5].mean(axis=(1, 2))
    is_dip = core[2:-2] < 0.87 * np.minimum(
        np.maximum(core[:-4], core[1:-3]), np.maximum(core[4:], core[3:-1])
    )
    assert np.count_nonzero(np.diff(is_dip.astype(int)) == 1) >= 3
