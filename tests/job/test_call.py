"""``tv.reconstruct``, and the job behind it."""

import inspect
import pickle
import pydoc
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
import tifffile
from scipy import sparse

import napari_tvrecon as tv
from napari_tvrecon.cli import build_parser, main
from napari_tvrecon.common.notes import Note
from napari_tvrecon.common.progress import Status
from napari_tvrecon.job.events import Ending, Iterate, Picture, SlabProgress
from napari_tvrecon.job.request import open_job
from napari_tvrecon.job.saving import Leg
from tests.job.slabs.jobs import error, finished, volume_of, write_scan
from tests.scans import disc_image, sinogram

ANGLES = np.arange(0, 180, 6.0)
VIEWS = tv.add_noise(sinogram(ANGLES), 0.01, seed=0).astype(np.float32)
NOISY = tv.add_noise(tv.shepp_logan((32, 32)), 0.2, seed=0)


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_an_array_of_views_gives_its_object_with_its_scale():
    result = tv.reconstruct(VIEWS, angles=ANGLES, pixel_size=0.5, unit="um")
    assert error(result.volume[0] / 2, disc_image(48)) < 0.15
    assert (result.voxel_size, result.unit, result.converged) == ((0.5, 0.5, 0.5), "µm", True)
    assert any(f"α = {result.alpha:g}" in note for note in result.notes) and len(result.history) > 1
    assert result.volume.flags.writeable and {note.level for note in result.notes} <= {"info", "mended"}


def test_only_the_slices_that_were_asked_for_are_given_and_saved():
    result = tv.reconstruct(write_scan(Path("scan.h5")), slices="20:23", alpha="quick")
    result.save("slices.tif"), result.save("run.tvrun")
    assert result.volume.shape[0] == 3 < len(tv.load_run("run.tvrun").volume)
    np.testing.assert_array_equal(tifffile.imread("slices.tif"), result.volume)
    with pytest.raises(ValueError, match="exists"):
        result.save("slices.tif")
    with pytest.raises(ValueError, match="is an input"):
        result.save("scan.h5", overwrite=True)


def test_back_projection_a_psf_as_an_array_a_matrix_and_a_run_file():
    plain = tv.reconstruct(VIEWS, angles=ANGLES, fbp=True, center=23.5, pad=0)
    assert error(plain.volume[0], tv.fbp(tv.Projector(tv.ParallelBeam(ANGLES, 48), (48, 48)), VIEWS)) < 0.02
    assert (plain.alpha, len(plain.history)) == (None, 0)

    psf = np.float64([[0, 1, 0], [1, 4, 1], [0, 1, 0]])
    problem = tv.Problem(tv.Blur.measured(psf, NOISY.shape), NOISY, alpha=0.02)
    sharp = tv.reconstruct(NOISY, psf=psf, alpha=0.02, lower=None, output="sharp.tvrun")
    np.testing.assert_array_equal(sharp.volume, tv.solve(problem).volume)
    np.testing.assert_array_equal(tv.reconstruct("sharp.tvrun").volume, sharp.volume)

    sparse.save_npz("A.npz", sparse.csr_array(2 * np.eye(16)))
    halved = tv.reconstruct(np.arange(16.0), matrix="A.npz", alpha=0, tol=1e-8)
    np.testing.assert_allclose(halved.volume.ravel(), np.arange(16) / 2, atol=1e-6)


def test_a_failed_verdict_raises_an_error_that_carries_the_result():
    with pytest.raises(tv.ReconstructionError, match=r"data is negative.*\(`lower`\)") as failure:
        tv.reconstruct(-VIEWS, angles=ANGLES, values="line-integrals", signed=False, alpha=1)
    result = pickle.loads(pickle.dumps(failure.value)).result
    assert (
        result.volume.shape[1:] == failure.value.result.volume.shape[1:]
        and result.notes[-1].level == "warning"
    )


def test_the_command_judges_a_run_that_ends_at_its_limit(capsys):
    np.save("views.npy", VIEWS * np.where(np.arange(len(VIEWS)) % 3, 1, -1)[:, None])  # no object casts these
    command = "reconstruct views.npy --angles 0:174 --values line-integrals --no-signed --skip-views none"
    assert main([*command.split(), "--alpha=1", "--max-iter=2", "-o", "v.npy"]) == 3
    assert "at the limit (--max-iter)" in capsys.readouterr().err


def test_a_resumed_job_in_slabs_is_judged_by_all_its_slabs():
    given = {"alpha": 1, "upper": 0, "memory": "6MB", "output": "out.zarr"}
    job = open_job(write_scan(Path("scan.h5")), given, print)
    for event in job.events():
        if isinstance(event, SlabProgress) and event.finished > event.slabs / 2:
            job.stop()
    assert job.ending is Ending.STOPPED and finished(Path("out.zarr")).size
    for _ in range(2):  # with a few slabs left, and with none
        with pytest.raises(tv.ReconstructionError, match="empty"):
            tv.reconstruct("scan.h5", **given)


def test_the_volume_of_slabs_stays_on_disk_and_can_be_saved():
    result = tv.reconstruct(
        write_scan(Path("scan.h5")), alpha="quick", max_iter=5, memory="6MB", output="o.zarr"
    )
    assert not isinstance(result.volume, np.ndarray) and not result.converged and result.alpha > 0
    result.save("whole.npy")
    np.testing.assert_array_equal(np.load("whole.npy"), volume_of(Path("o.zarr")))


def test_events_come_in_the_order_of_the_work():
    events = list(open_job(VIEWS, {"angles": ANGLES}, print).events())
    kinds = [type(event) for event in events]
    assert list(dict.fromkeys(kinds)) == [Status, Note, Picture, Leg, Iterate, tv.Reconstruction]
    assert [event for event in events if isinstance(event, Note)] == list(events[-1].notes)


def test_a_job_that_is_cut_off_leaves_a_checkpoint_to_resume():
    given = {"alpha": 0.1, "solver": "gp", "tol": 0, "max_iter": 9, "output": "out.npy"}
    with closing(open_job(NOISY, given, print, denoise=True).events()) as events:
        next(event for event in events if isinstance(event, Iterate) and event.state.iteration == 4)
    assert main(["resume", "out.npy.checkpoint.tvrun", "-o", "all.tvrun", "-q"]) == 0
    assert [leg.start for leg in tv.load_run("all.tvrun").record.legs] == [0, 4]
    assert tv.load_run("all.tvrun").state.iteration == 9


def test_every_flag_is_a_keyword_that_help_shows():
    commands = build_parser()._subparsers._group_actions[0].choices
    names = {
        action.dest for name in ("reconstruct", "denoise", "deblur") for action in commands[name]._actions
    }
    keywords, text = inspect.signature(tv.reconstruct).parameters, pydoc.render_doc(tv.reconstruct)
    assert names - keywords.keys() == {"help", "path"}
    assert [name for name in keywords if f" {name} : " not in text] == []


def test_spelled_out_defaults_change_nothing():
    defaults = {name: each.default for name, each in inspect.signature(tv.reconstruct).parameters.items()}
    given = {"source": VIEWS, "angles": ANGLES, "alpha": 0.1}
    np.testing.assert_array_equal(tv.reconstruct(**defaults | given).volume, tv.reconstruct(**given).volume)


@pytest.mark.parametrize(
    ("source", "settings", "words"),
    [
        (VIEWS, {"centre": 3}, "Did you mean 'center'"),
        (VIEWS, {"rows": "3"}, "rows: '3' is not a range"),
        (VIEWS, {"memory": "1GB"}, "`memory` cannot be used unless"),
        (VIEWS, {"flats": "flats.tif"}, "flats can only be given with the path"),
        (VIEWS, {"fbp": True, "alpha": 1}, "`alpha` cannot be used with `fbp`"),
        (VIEWS, {"angles": ANGLES, "frame": 1}, "`frame` cannot be used with a scan"),
        (NOISY, {"denoise": True, "bin": "auto"}, "`bin` cannot be used with an image"),
        (NOISY, {"denoise": True, "sigma": 1}, "`sigma` cannot be used when denoising"),
        (NOISY, {"denoise": True, "output": "a.zarr"}, "3D images"),
        (NOISY[0], {"denoise": True}, "2 or 3 sides"),
        (3, {}, "a path, a list of paths or an array"),
    ],
)
def test_mistakes_are_named(source, settings, words):
    with pytest.raises((ValueError, TypeError), match=words):
        tv.reconstruct(source, **settings)
    assert not list(Path().iterdir())
