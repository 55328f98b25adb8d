"""Stopping, going on, refusing, and keeping to the budget."""

import shutil
import subprocess
import sys
import tracemalloc
from contextlib import closing
from dataclasses import replace

import cloudpickle
import numpy as np
import pytest

import napari_tvrecon as tv
from napari_tvrecon.common.memory import TooLargeError
from napari_tvrecon.job.settings import SolveSettings
from napari_tvrecon.job.slabs import task
from napari_tvrecon.job.slabs.layout import PROGRAM_BYTES, Room, lay_out
from napari_tvrecon.job.slabs.plan import SlabPlan
from napari_tvrecon.job.slabs.store import Store
from napari_tvrecon.job.sources import ImageInput, ScanInput
from napari_tvrecon.scan.io import Frames
from napari_tvrecon.scan.prepare import PrepareSettings
from napari_tvrecon.settings import SlabSettings
from napari_tvrecon.settings.kinds import Bytes
from tests.job.slabs.jobs import (
    ANGLES,
    budget,
    drain,
    finished,
    noisy_counts,
    phantom,
    record,
    run,
    solve_in_slabs,
    stamps,
    volume_of,
    write_scan,
)
from tests.scans import write_exchange

QUICK = SolveSettings(alpha="quick", max_iter=5)


@pytest.fixture
def source(tmp_path):
    return ScanInput(tv.read_scan(write_scan(tmp_path / "scan.h5")))


@pytest.fixture
def output(tmp_path):
    return tmp_path / "out.zarr"


def stop_after(slabs, source, output, settings=QUICK):
    with closing(solve_in_slabs(source, settings, output, SlabSettings(budget(source, 16)))) as reports:
        return next(progress for progress in reports if getattr(progress, "finished", 0) >= slabs)


def test_a_stopped_job_keeps_its_slabs_and_goes_on_with_the_rest(source, output, tmp_path):
    progress = stop_after(2, source, output)
    kept, before = len(finished(output)), stamps(output)
    assert 2 <= kept < progress.slabs
    assert progress.seconds_left > 0
    summary = run(source, QUICK, output, 30)  # more memory does not make it another job
    assert summary.solved == progress.slabs - kept
    assert before.items() < stamps(output).items()
    assert (
        f"{progress.slabs} of {progress.slabs} slabs stopped at the iteration limit"
        in summary.verdict.notes[0]
    )
    run(source, QUICK, tmp_path / "unbroken.zarr", 16)
    np.testing.assert_array_equal(volume_of(output), volume_of(tmp_path / "unbroken.zarr"))
    assert run(source, QUICK, output, 16).solved == 0


def test_stop_does_not_wait_for_the_slab_in_hand(source, output):
    endless = SolveSettings(solver="gp", alpha="quick", tol=0, max_iter=10**9)
    with closing(solve_in_slabs(source, endless, output, SlabSettings(budget(source, 16)))) as reports:
        next(progress for progress in reports if getattr(progress, "iteration", 0) > 1)
    assert not finished(output).size


def test_a_job_outlives_a_move_of_its_folder(tmp_path):
    (tmp_path / "a").mkdir()
    stop_after(1, ScanInput(tv.read_scan(write_scan(tmp_path / "a/scan.h5"))), tmp_path / "a/out.zarr")
    moved = (tmp_path / "a").rename(tmp_path / "b")
    summary = run(ScanInput(tv.read_scan(moved / "scan.h5")), QUICK, moved / "out.zarr", 16)
    assert 0 < summary.solved < len(finished(moved / "out.zarr"))


def test_a_different_job_is_refused_unless_asked_to_replace(source, output, tmp_path):
    stop_after(1, source, output)
    before, scan = stamps(output), tv.read_scan(tmp_path / "scan.h5")
    with pytest.raises(ValueError, match=r"different job: alpha [\d.]+, not 3"):
        run(source, SolveSettings(alpha=3, max_iter=5), output, 16)
    with pytest.raises(ValueError, match=r"different job: center [\d.]+, not 17"):
        run(ScanInput(scan, PrepareSettings(center=17)), QUICK, output, 16)
    with pytest.raises(ValueError, match="different job: overlap"):
        run(source, QUICK, output, 16, overlap=1)
    with pytest.raises(TooLargeError, match="Going on with the slabs"):
        run(source, QUICK, output, 10)
    counts, flats, darks = noisy_counts(48)
    counts[1, 1, 1] += 1
    changed = ScanInput(tv.read_scan(write_exchange(tmp_path / "scan.h5", counts, flats, darks, ANGLES)))
    with pytest.raises(ValueError, match="changed input"):
        run(changed, QUICK, output, 16)
    assert stamps(output) == before
    assert run(changed, QUICK, output, 16, overwrite=True).solved == len(finished(output))
    assert sorted(path.name for path in tmp_path.iterdir()) == ["out.zarr", "scan.h5"]


def test_nothing_but_an_earlier_output_is_replaced(source, output, tmp_path):
    output.mkdir()
    (output / "notes.txt").write_text("mine")
    with pytest.raises(ValueError, match="no output of this program"):
        run(source, QUICK, output, 16, overwrite=True)
    inside = ScanInput(tv.read_scan(shutil.copy(tmp_path / "scan.h5", output)))
    with pytest.raises(ValueError, match="holds the input"):
        run(inside, QUICK, output, 16, overwrite=True)
    assert (output / "notes.txt").read_text() == "mine"


def test_a_failed_write_leaves_the_slab_unfinished(source, output, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr("os.fsync", full)
        with pytest.raises(ValueError, match=r"No space left on device\. Finished slabs are kept"):
            run(source, QUICK, output, 16)
    assert not finished(output).size
    assert run(source, QUICK, output, 16).solved == len(finished(output))


def test_a_periodic_boundary_is_solved_whole_or_refused(source, output):
    periodic = replace(QUICK, boundary="periodic")
    with pytest.raises(TooLargeError, match=r"needs [\d.]+ MiB .* periodic.* Bin or crop"):
        run(source, periodic, output, 16)
    assert not output.exists()
    assert run(source, periodic, output, source.volume_shape[0]).solved == 1


def test_what_was_found_is_not_searched_for_again(source, output, monkeypatch):
    searching, source = SolveSettings(max_iter=5, support="auto"), source.within(None)
    stop_after(1, source, output, searching)
    found = record(output)["job"]
    monkeypatch.setattr("napari_tvrecon.job.slabs.plan.settle", None)
    assert run(source, searching, output, 16).solved > 0
    assert (record(output)["job"], found["support"][:5]) == (found, "auto:")
    assert run(source, replace(searching, alpha=found["alpha"]), output, 16).solved == 0
    with pytest.raises(ValueError, match=r"alpha [\d.]+, not quick"):
        run(source, replace(searching, alpha="quick"), output, 16)


def test_each_slab_gets_its_part_of_a_mask(source, output, tmp_path):
    mask = np.indices(source.volume_shape)[2] > np.arange(48)[:, None, None] / 2
    np.save(tmp_path / "mask.npy", mask)
    run(source.within(None), replace(QUICK, support=str(tmp_path / "mask.npy")), output, 16)
    assert not volume_of(output)[~mask].any()
    assert volume_of(output).any(axis=(1, 2)).all()


def test_compressed_frames_are_unpacked_once(source, output, tmp_path):
    scan, reads = tv.read_scan(tmp_path / "scan.h5"), []
    counted = replace(
        scan.frames, opener=lambda: reads.append(1) or scan.frames.opener(), unpacked_whole=True
    )
    packed = ScanInput(replace(scan, frames=counted))
    reads.clear()
    assert run(packed, QUICK, output, 16).solved > 3
    assert len(reads) == 1
    run(source, QUICK, tmp_path / "plain.zarr", 16)
    np.testing.assert_array_equal(volume_of(output), volume_of(tmp_path / "plain.zarr"))
    assert sorted(path.name for path in tmp_path.iterdir()) == ["out.zarr", "plain.zarr", "scan.h5"]


def test_a_task_carries_only_its_own_part_of_data_in_memory(output):
    image = phantom(256, 64)
    source = ImageInput(Frames.of(image), tv.Identity(image.shape), name="image")
    job, room = SlabPlan(source, replace(QUICK, alpha=0.1)), Room(budget(source, 16), 1)
    store = Store.create(output, job, lay_out(job, room, 2), {})
    sent = cloudpickle.dumps(task.Task.of(job, store, 3, room).light())
    assert len(sent) < image.nbytes / 10
    assert cloudpickle.loads(sent).run(1) == 3
    assert volume_of(output)[store.layout.kept(3)].any()


def test_the_budget_that_a_refusal_names_is_enough(source, output):
    with pytest.raises(TooLargeError, match="thinnest slab") as refusal:
        run(source, QUICK, output, 3)
    needed = Bytes().parse(str(refusal.value).split("needs ")[1].split(" of memory")[0])
    assert drain(solve_in_slabs(source, QUICK, output, SlabSettings(needed))).solved > 1


def blurred(psf):
    image = phantom(64, 96)
    return ImageInput(Frames.of(image), tv.Blur(psf, image.shape), name="image")


@pytest.mark.parametrize("solver", ["auto", "upn"])
@pytest.mark.parametrize("kind", ["scan", "cone", "blur"])
def test_a_slab_takes_no_more_than_its_estimate(tmp_path, kind, solver):
    if kind != "blur":
        counts, flats, darks = noisy_counts(40, 96)
        counts[0, :, 5] = 0
        scan = tv.read_scan(write_exchange(tmp_path / "scan.h5", counts, flats, darks, ANGLES))
        cone = PrepareSettings(source_origin=900, source_detector=900)
        source = ScanInput(scan, cone if kind == "cone" else None)
    else:
        source = blurred(np.random.default_rng(0).random((5, 5, 5)))
    settings = SolveSettings(solver, alpha=0.01, tau=1e-4, tol=0, max_iter=25)
    task.solved(source.read(range(32))[0], settings)  # compiles
    tracemalloc.start()
    try:
        task.solved(source.read(range(32))[0], settings)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert 0.5 < peak / source.peak_bytes(32, 2) <= 1


@pytest.mark.parametrize("seed", range(20))
def test_layouts_cover_the_volume_within_the_budget(seed):
    random = np.random.default_rng(seed)
    shape = (int(random.integers(50, 3000)), *[int(random.choice([700, 2048]))] * 2)
    source = ImageInput(Frames.of(np.broadcast_to(np.uint8(0), shape)), tv.Identity(shape), name="image")
    memory = PROGRAM_BYTES + source.peak_bytes(int(random.integers(8, 200)), 1)
    layout = lay_out(SlabPlan(source, QUICK, int(random.integers(4, 60))), Room(memory, 4), None)
    assert [z for slab in range(layout.count) for z in layout.kept(slab)] == list(range(shape[0]))
    thickest = max(len(layout.solved(slab)) for slab in range(layout.count))
    assert source.peak_bytes(thickest, 4) + PROGRAM_BYTES <= memory
    assert layout.core >= thickest / 5


def test_amounts_of_memory():
    assert [Bytes().parse(text) for text in ("8GB", "8G", " 1.5 GiB", "500mb")] == [
        8e9,
        2**33,
        1.5 * 2**30,
        5e8,
    ]
    for text in ("8", "", "-1GB", "0GB", "lots", "1e400GB"):
        with pytest.raises(ValueError, match="such as 8GB"):
            Bytes().parse(text)


def test_one_machine_needs_no_distributed(tmp_path):
    script = """
import sys
sys.modules["distributed"] = None
from napari_tvrecon import reconstruct
reconstruct("scan.h5", fbp=True, output="out.zarr")
reconstruct("scan.h5", fbp=True, output="out.zarr", scheduler="tcp://127.0.0.1:0")
"""
    write_scan(tmp_path / "scan.h5")
    ended = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True)
    assert "pip install distributed" in ended.stderr.splitlines()[-1]
    assert volume_of(tmp_path / "out.zarr").any()
    assert record(tmp_path / "out.zarr")["job"]["solver"] == "fbp"
