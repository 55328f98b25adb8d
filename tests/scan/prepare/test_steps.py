"""What holds for the list of steps as a whole."""

import json
from dataclasses import asdict, replace

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from napari_tvrecon.common.progress import Stopped, watching
from napari_tvrecon.scan.io import Frames, Scan
from napari_tvrecon.scan.prepare import PrepareSettings, chain, plan, prepare, prepare_scan
from napari_tvrecon.scan.prepare.preview import filtered_back_projection, preview
from tests.scan.prepare.flawed import ANGLES, DARK, counts, mends, references, truth

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
ASKED = PrepareSettings(angles=ANGLES["half"])


def scan_with_every_fault():
    rng = np.random.default_rng(0)
    views = counts(truth() + np.linspace(0, 0.3, 45)[:, None, None] + rng.normal(0, 0.04, (45, 1, 1)))
    views[rng.random(views.shape) < 0.004] = 60_000
    views[rng.random(views.shape) < 0.001] = 0
    views[8], views[30] = DARK + 1, views[29]
    flats, darks = references(views)
    flats[4:], darks[0] = counts(np.full(flats[4:].shape, 0.1), 5), flats[0]
    flats[1] = DARK
    return Scan(*map(Frames.of, (views, flats, darks)), flat_positions=np.repeat([0, 45], 4))


def test_all_faults_at_once_are_mended():
    result = prepare(scan_with_every_fault(), ASKED)
    named = {"skip_darks", "skip_flats", "interpolate_flats", "skip_views", "flicker", "zingers", None}
    assert {setting: note.level for setting, note in mends(result).items()} == dict.fromkeys(named, "mended")
    assert np.abs(result.measurement.data - truth())[result.measurement.weights > 0].std() < 0.011
    assert result.settings.center == pytest.approx(27.5, abs=0.1)


@pytest.mark.parametrize("options", [{}, {"bin": 2, "every": 2, "columns": (4, 50)}, {"tilt": 3}])
def test_any_rows_and_the_preview_get_the_numbers_of_the_whole(options, monkeypatch):
    whole = prepare(scan_with_every_fault(), replace(ASKED, **options))
    settings = PrepareSettings(**json.loads(json.dumps(asdict(whole.settings))))
    assert settings == whole.settings
    monkeypatch.setattr(chain, "BLOCK_PIXELS", 3000)
    for start, stop in ((0, 2), (18, 24), (36, 40)):
        part = prepare(scan_with_every_fault(), replace(settings, rows=(start, stop))).measurement
        rows = slice(start // settings.bin, stop // settings.bin)
        assert_array_equal(part.data, whole.measurement.data[:, rows])
        assert_array_equal(part.weights, whole.measurement.weights[:, rows])
    image = preview(scan_with_every_fault(), replace(ASKED, **options), 20).image
    assert np.allclose(image, filtered_back_projection(whole.measurement)[20 // settings.bin], atol=1e-6)


def test_settings_of_the_first_release_mend_nothing_new():
    scan = scan_with_every_fault()
    views, flats, darks = (stack.read().astype(float) for stack in (scan.frames, scan.flats, scan.darks))
    result = prepare(scan, PrepareSettings.from_stored({"angles": ANGLES["half"], "i0": 1}))
    share = (views - darks.mean(axis=0)) / (flats.mean(axis=0) - darks.mean(axis=0))
    kept = result.measurement.weights > 0
    assert kept.mean() > 0.9
    assert np.allclose(result.measurement.data[kept], -np.log(share[kept]), atol=1e-4)


def test_a_second_plan_reads_nothing():
    scan, reads = scan_with_every_fault(), []
    opener = scan.frames.opener
    scan = replace(scan, frames=replace(scan.frames, opener=lambda: reads.append(1) or opener()))
    first = plan(scan, ASKED)
    assert reads
    reads.clear()
    assert plan(scan, replace(ASKED, rings=5)).notes == first.notes
    assert not reads


def test_reading_can_be_stopped_between_blocks(monkeypatch):
    scan, reads = scan_with_every_fault(), []
    settings, opener = plan(scan, ASKED).settings, scan.frames.opener
    scan = replace(scan, frames=replace(scan.frames, opener=lambda: reads.append(1) or opener()))
    monkeypatch.setattr(chain, "BLOCK_PIXELS", 3000)
    with watching(should_stop=lambda: len(reads) >= 3), pytest.raises(Stopped):
        prepare(scan, settings)
    assert len(reads) == 3


@pytest.mark.parametrize("shape", [(1, 1, 4), (2, 3, 2), (5, 1, 9), (14, 6, 12)])
@pytest.mark.parametrize("values", [None, "counts", "line-integrals"])
def test_odd_data_give_finite_numbers_or_a_clear_error(shape, values):
    rng = np.random.default_rng(0)
    noise = rng.normal(size=shape)
    for views in (
        *(
            np.zeros(shape),
            np.ones(shape, "i2"),
            noise > 0,
            noise,
            1e300 * noise,
            1e37 * noise,
            1e-42 * np.abs(noise),
        ),
        *(
            np.where(noise > 0, np.nan, 5),
            np.where(noise > -1.5, np.inf, 5),
            rng.integers(-128, 128, shape, "i1"),
        ),
    ):
        for stacks in ((views,), (views, views[:1] * 2, views[-1:])):
            try:
                result = prepare_scan(
                    Scan(*map(Frames.of, stacks)), angles="0:170", axes="vrc", values=values
                )
            except ValueError as error:
                assert "No pixel" in str(error)
            else:
                assert np.isfinite(result.measurement.data).all()


@pytest.mark.parametrize(
    ("name", "settings"),
    [
        ("tooth.h5", {}),
        ("tiff-series", {"angles": "-88.2:91.8"}),  # its edges have bright fringes
        ("rods_sinogram.tiff", {"angles": "0:359.68"}),
        ("sinogram_360_neutron_image.tif", {"angles": "0:360"}),
    ],
)
def test_measured_scans_need_no_mend_but_for_dead_pixels(shared, name, settings):
    assert set(mends(prepare_scan(shared(f"scans/{name}"), **settings))) <= {None}


def test_slices_of_a_cone_are_not_refused_for_the_size_of_the_whole():
    def refuse_whole(job):
        assert job.volume_shape[0] < 30

    cone = replace(
        ASKED, source_origin=300, source_detector=400, slices=(20, 21), shifts=(), reverse=False, tilt=0
    )
    refuse_whole(plan(Scan(Frames.of(truth())), cone, check=refuse_whole))
