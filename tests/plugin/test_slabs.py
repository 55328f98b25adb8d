"""A scan that does not fit: tuned on a few slices, sent through slabs, and opened again."""

import threading

import dask.array as da
import numpy as np
import pytest
import zarr

import napari_tvrecon as tv
from napari_tvrecon.common import memory
from napari_tvrecon.common.progress import checkpoint
from napari_tvrecon.job.settings import SolveSettings
from napari_tvrecon.job.slabs import task
from napari_tvrecon.job.sources import ScanInput
from napari_tvrecon.plugin.layers import VALUE_UNIT, add_layer
from napari_tvrecon.plugin.model.scan_layers import scan_layer
from napari_tvrecon.plugin.model.tuning import live
from napari_tvrecon.plugin.reconstruct import slabs as page
from napari_tvrecon.plugin.workbench.docking import PLUGIN
from napari_tvrecon.scan.io import Source
from napari_tvrecon.scan.prepare import PrepareSettings
from tests.job.slabs.jobs import error, finished, phantom, record, run, volume_of, write_scan


@pytest.fixture(autouse=True)
def small_machine(monkeypatch):
    """96 slices do not fit, and 30 do."""
    for module in (memory, page):
        monkeypatch.setattr(module, "available_bytes", lambda: 3 * 2**20)
    monkeypatch.setattr(live, "LARGE", 32**3)


@pytest.fixture
def scan(tmp_path):
    return tv.read_scan(write_scan(tmp_path / "scan.h5", 96))


@pytest.fixture
def offered(workbench, solving, finish, until, messages):
    """Presses Reconstruct, which must fail and bring up the Slabs page."""

    def press():
        solving.start()
        finish(solving.run)
        assert "MiB of memory" in messages[-1]
        slabs = workbench.page("Slabs")
        until(lambda: "need" in slabs.need.text())
        assert slabs.isVisible()
        slabs.fields.memory.enter("6MiB")
        return slabs

    return press


def test_tune_on_a_few_slices_then_solve_all_in_slabs(
    bench, viewer, solving, scan, offered, until, finish, tmp_path
):
    add_layer(viewer, scan_layer(scan, PrepareSettings(pixel_size=2, unit="mm")))
    slabs = offered()
    assert "96 × 36 × 36 voxels need 6.8 MiB" in slabs.need.text()
    solving.settings.set(alpha=0.1)
    slabs.tune_button.click()
    until(lambda: solving.sliced_run)
    tuned = finish(solving.sliced_run)
    assert bench.data.source.ready is None
    assert tuned.layer.translate[0] == 2 * 44

    slabs.run_button.click()
    until(lambda: not slabs.activity.busy)
    assert slabs.status.text().startswith("Finished")
    output, layer = tmp_path / "scan_tv.zarr", slabs.slab_run.layer
    assert record(output)["slabs"]["core"] < 48
    assert record(output)["job"]["alpha"] == 0.1
    assert record(output)["job"]["tau"] == pytest.approx(tuned.frame.leg.settings.tau, rel=0.01)
    assert (layer.multiscale, layer.visible, tuple(layer.scale)) == (True, True, (2, 2, 2))
    assert error(np.asarray(layer.data[0][47:49]), tuned.frame.state.volume[3:5]) < 0.03
    assert layer.contrast_limits[1] == pytest.approx(volume_of(output).max(), rel=0.5)
    subject = bench.saving.subject
    assert tuned.layer.name in subject and "another volume, and are in scan_tv.zarr" in subject
    bench.saving.save(output.with_name("whole.npy"))
    until(lambda: not bench.saving.activity.busy)
    np.testing.assert_array_equal(np.load(output.with_name("whole.npy")), volume_of(output))

    viewer.layers.clear()
    bench.opening.open(Source(str(output)))
    until(lambda: viewer.layers)
    np.testing.assert_array_equal(viewer.layers[0].data[0], volume_of(output))


def test_the_layer_fills_in_and_stop_keeps_what_is_finished(
    viewer, solving, scan, offered, until, tmp_path, monkeypatch, messages
):
    add_layer(viewer, scan_layer(scan))
    slabs, output = offered(), tmp_path / "scan_tv.zarr"
    turns, solve = threading.Semaphore(0), task.solved

    def held(job, slices, on_iteration):
        while not turns.acquire(timeout=0.01):
            checkpoint()
        return solve(job, slices, on_iteration)

    def drawn():
        return np.asarray(slabs.slab_run.layer._slice.image.raw)

    solving.settings.set(alpha="quick", max_iter=5)
    with monkeypatch.context() as patch:
        patch.setattr(task, "solved", held)
        slabs.run_button.click()
        until(lambda: slabs.slab_run.layer)
        assert not drawn().any()
        turns.release(2)
        until(lambda: drawn().any() and slabs.slab_run.progress.finished == 2)
        assert slabs.status.text().startswith("2 of ")
        assert slabs.status.text().endswith(" s left…")
        slabs.status.stop_button.click()
        until(lambda: not slabs.activity.busy)
    assert "Stopped. 2 of" in slabs.status.text()
    assert len(finished(output)) == 2

    solving.settings.set(alpha=7)
    slabs.run_button.click()
    until(lambda: not slabs.activity.busy)
    assert "different job" in slabs.status.text()
    solving.settings.set(alpha="quick")
    slabs.run_button.click()
    until(lambda: not slabs.activity.busy)
    assert f"Kept from before: 2 of {len(finished(output))} slabs." in slabs.slab_run.job.notes
    assert [layer.name for layer in viewer.layers].count("scan_tv") == 1
    assert slabs.slab_run.layer.name == "scan_tv"


def test_a_cone_is_tuned_at_the_slice_in_view_and_offered_slabs(viewer, bench, solving, until, scan, offered):
    add_layer(viewer, scan_layer(scan, PrepareSettings(source_origin=4000, source_detector=4000)))
    slabs = offered()
    assert "Slabs need far less" in slabs.need.text()
    assert slabs.run_button.isEnabled() and slabs.shrink_button.isEnabled()
    solving.settings.set(alpha=0.1, max_iter=2)
    slabs.tune_button.click()
    until(lambda: solving.sliced_run and solving.run.frame)
    layer = solving.run.layer
    until(lambda: viewer.dims.range[0].stop > 90)
    viewer.dims.set_point(0, 80)
    until(lambda: layer.extent.world[0, 0] < 80 < layer.extent.world[1, 0])
    assert len(layer.data) == live.SLICES and bench.data.source.ready is None


def test_a_lazy_series_is_denoised_in_slabs(viewer, solving, offered, until, tmp_path, monkeypatch):
    image = phantom(96)
    viewer.add_image(da.stack([image, 0 * image]), scale=(1, 2, 1, 1), translate=(0, 5, 0, 0))
    slabs = offered()
    solving.settings.set(alpha=0.02, tau=1e-3)
    proposed = slabs.output.text()
    slabs.output.setText(str(tmp_path / "clean.zarr"))
    slabs.run_button.click()
    slabs.output.setText(proposed)
    until(lambda: not slabs.activity.busy)
    monkeypatch.undo()
    problem = tv.Problem(tv.Identity(image.shape, voxel_size=(2, 1, 1)), image, alpha=0.02, tau=1e-3)
    assert error(np.asarray(slabs.slab_run.layer.data[0]), tv.solve(problem, tol=1e-3).volume) < 0.005
    assert tuple(slabs.slab_run.layer.translate) == (5, 0, 0)


def test_an_output_opens_again_and_is_read_a_chunk_at_a_time(viewer, scan, tmp_path, monkeypatch):
    source = ScanInput(scan, PrepareSettings(pixel_size=3, unit="um"))
    run(source, SolveSettings(alpha=0.1, max_iter=3), tmp_path / "volume.ome.zarr", 24)
    depths, read = [], zarr.Array.__getitem__

    def watched(array, key):
        values = read(array, key)
        depths.extend(values.shape[:1] * (array.ndim == values.ndim == 3))
        return values

    monkeypatch.setattr(zarr.Array, "__getitem__", watched)
    (layer,) = viewer.open(tmp_path / "volume.ome.zarr", plugin=PLUGIN)
    viewer.dims.set_point(0, 30)
    assert 0 < max(depths) <= 24
    assert (layer.name, layer.multiscale, tuple(layer.scale)) == ("volume", True, (3, 3, 3))
    assert f"{layer.units[0]}" == "micrometer" and layer.metadata[VALUE_UNIT] == "/µm"
    np.testing.assert_array_equal(layer.data[0], volume_of(tmp_path / "volume.ome.zarr"))
