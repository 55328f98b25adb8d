"""``-o NAME.zarr`` on the command line."""

import numpy as np
import pytest
import tifffile
import zarr

import napari_tvrecon as tv
from napari_tvrecon.cli import main
from napari_tvrecon.common import memory
from napari_tvrecon.job.slabs import local
from napari_tvrecon.scan.io import ome_zarr
from tests.job.slabs.jobs import error, finished, phantom, record, volume_of, write_scan


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_scan(tmp_path / "scan.h5")
    image = phantom(48) + 0.05 * np.random.default_rng(0).standard_normal((48, 32, 32), np.float32)
    image[20, 5, 5] = np.nan
    tifffile.imwrite("image.tif", image, imagej=True, metadata={"axes": "ZYX", "spacing": 2, "unit": "um"})


@pytest.mark.parametrize(
    "command",
    [
        "reconstruct scan.h5 --alpha 0.05 --tau 1e-4 --tol 0.005",
        "denoise image.tif --alpha 0.05 --tau 1e-3 --tol 0.005",
        "deblur image.tif --sigma 1 --alpha 0.02 --tau 1e-3 --tol 0.002",
    ],
)
def test_slabs_give_what_the_same_command_gives_whole(command, tmp_path, capsys):
    assert main([*command.split(), "-o", "whole.npy"]) == 0
    assert main([*command.split(), "-o", "out.zarr", "--memory", "12MB"]) == 0
    assert record(tmp_path / "out.zarr")["slabs"]["core"] < 48
    assert error(volume_of(tmp_path / "out.zarr"), np.load("whole.npy")) < 0.005
    assert "where they meet" in capsys.readouterr().err
    pyramid = ome_zarr.read(tmp_path / "out.zarr")
    assert (pyramid.voxel_size, pyramid.unit) == (
        ((2, 1, 1), "µm") if "image" in command else ((1, 1, 1), None)
    )


def test_ctrl_c_says_how_to_carry_on(tmp_path, capsys, monkeypatch):
    usual = local.Local.run

    def interrupted(*arguments):
        for slab in usual(*arguments):
            if slab is not None:
                raise KeyboardInterrupt
            yield slab

    command = ["reconstruct", "scan.h5", "-o", "out.zarr", "--memory", "6MB", "--max-iter", "5"]
    with monkeypatch.context() as patch:
        patch.setattr(local.Local, "run", interrupted)
        assert main(command) == 130
    assert "run this command again" in capsys.readouterr().err
    kept = len(finished(tmp_path / "out.zarr"))
    assert main(command) == 0
    assert (
        f"Kept from before: {kept} of {len(finished(tmp_path / 'out.zarr'))} slabs" in capsys.readouterr().err
    )


@pytest.mark.parametrize(
    "command",
    [
        "reconstruct scan.h5",
        "denoise image.tif",
        "reconstruct scan.h5 --source-origin 200 --source-detector 300",
    ],
)
def test_a_job_that_does_not_fit_is_told_its_choices(command, monkeypatch, capsys):
    monkeypatch.setattr(memory, "available_bytes", lambda: 2**20)
    assert main([*command.split(), "-o", "out.tif"]) == 1
    message = capsys.readouterr().err
    assert "MiB of memory" in message
    assert "crop" in message.lower()
    assert "-o NAME.zarr" in message


@pytest.mark.parametrize(
    ("options", "status", "words"),
    [
        ("-o out.tif --memory 1GB", 1, "ends in .zarr"),
        ("-o out.zarr --memory 8", 2, "such as 8GB"),
        ("-o out.zarr --memory 1kB", 1, "thinnest slab"),
        ("-o out.zarr --overlap -1", 1, "0 or more"),
        ("-o out.zarr --memory 6MB --overlap 30", 1, "overlap less"),
        ("-o out.zarr --checkpoint-every 5", 1, "cannot be used in slabs"),
        ("-o out.zarr --solver upn --tau 0", 1, "needs τ > 0"),
        ("-o nowhere/out.zarr", 1, "does not exist"),
    ],
)
def test_mistakes_get_one_line_and_leave_nothing(options, status, words, tmp_path, capsys):
    assert main(["reconstruct", "scan.h5", "-q", *options.split()]) == status
    (line,) = capsys.readouterr().err.splitlines()
    assert words in line
    assert len(list(tmp_path.iterdir())) == 2


def test_finished_slabs_and_run_files_are_exported(tmp_path, capsys):
    solve = ["denoise", "image.tif", "--alpha", "0.05", "--max-iter", "2"]
    assert main([*solve, "-o", "v.zarr", "--memory", "12MB"]) == main([*solve, "-o", "v.tvrun"]) == 0
    for name, volume in (
        ("v.zarr", volume_of(tmp_path / "v.zarr")),
        ("v.tvrun", tv.load_run("v.tvrun").volume),
    ):
        assert (
            main(["export", name, "-o", "out/", "--dtype", "uint8", "--range", "0:2.55", "--overwrite"]) == 0
        )
        stored = tifffile.imread(sorted((tmp_path / "out").iterdir()))
        np.testing.assert_allclose(stored, (100 * volume).clip(0, 255), atol=0.501)
    assert main(["export", "v.tvrun", "-o", "v.tvrun", "--overwrite"]) == 1
    zarr.open_array(tmp_path / "v.zarr" / "tvrecon" / "iterations", mode="r+")[1] = -1
    assert main(["export", "v.zarr", "-o", "v.nii"]) == 1
    assert "still lacks 1 of its slabs" in capsys.readouterr().err
