"""The tooth from 23 views, from its file to a volume with default settings, against svmbir."""

import runpy
import tempfile
from collections.abc import Iterator
from pathlib import Path

import h5py
import numpy as np
import tifffile

from napari_tvrecon.cli import main

from .common import Row, in_turns, seconds, shared, show

_CENTER, _EVERY = 295.5, 8


def rows() -> Iterator[Row]:
    scan, error = shared("scans/tooth.h5"), runpy.run_path(str(shared("scans/tooth_error.py")))["tooth_error"]
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        command = [
            "reconstruct",
            str(scan),
            f"--center={_CENTER}",
            f"--every={_EVERY}",
            "--quiet",
            "--overwrite",
        ]
        quick, ours, theirs = in_turns(
            lambda: seconds(lambda: main([*command, "--alpha=quick", "-o", str(folder / "quick.tif")])),
            lambda: seconds(lambda: main([*command, "-o", str(folder / "ours.tif")])),
            lambda: seconds(lambda: _svmbir(scan, folder)),
            rounds=2,
        )
        quick_error, our_error, their_error = (
            error(tifffile.imread(folder / f"{who}.tif")[0]) for who in ("quick", "ours", "svmbir")
        )
    yield Row("Tooth from 23 views, file to result", show(ours), f"svmbir, {show(theirs)}", theirs / ours, "")
    yield Row("Its error", "", f"svmbir, {their_error:.3f}", our_error, "≤ 0.11")
    yield Row("The same with `--alpha quick`", show(quick), f"svmbir, {show(theirs)}", theirs / quick, "≥ 5")
    yield Row("Its error", "", "", quick_error, "≤ 0.13")


def _svmbir(path: Path, folder: Path) -> None:
    import svmbir

    with h5py.File(path) as file:
        counts, flats, darks, degrees = (
            file["exchange"][key][:] for key in ("data", "data_white", "data_dark", "theta")
        )
    data = -np.log((counts - darks.mean(0)) / (flats.mean(0) - darks.mean(0)))[::_EVERY]
    offset = _CENTER - (data.shape[-1] - 1) / 2
    volume = svmbir.recon(
        data, np.radians(degrees[::_EVERY]), center_offset=offset, svmbir_lib_path=str(folder), verbose=0
    )
    tifffile.imwrite(folder / "svmbir.tif", volume.transpose(0, 2, 1))  # in our orientation
