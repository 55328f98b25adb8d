"""The version stands in one place, and all that names it agrees."""

import json
from pathlib import Path

import h5py
import yaml

import napari_tvrecon as tv
from napari_tvrecon.cli import main

ROOT = Path(__file__).parents[1]


def test_the_command_the_changelog_and_the_citation_name_this_release(capsys):
    assert main(["--version"]) == 0
    assert capsys.readouterr().out.split() == ["napari-tvrecon", tv.__version__]
    assert (ROOT / "CHANGELOG.md").read_text("utf-8").split("\n## ")[1].split()[0] == tv.__version__
    assert yaml.safe_load((ROOT / "CITATION.cff").read_text("utf-8"))["version"] == tv.__version__


def test_what_is_stored_names_the_release_that_made_it(tmp_path):
    for name in ("run.tvrun", "slabs.zarr"):
        tv.reconstruct(tv.shepp_logan((4, 16, 16)), denoise=True, alpha=0.01, output=tmp_path / name)
    with h5py.File(tmp_path / "run.tvrun") as file:
        assert (file.attrs["version"], file.attrs["release"].decode()) == (2, tv.__version__)
    record = json.loads((tmp_path / "slabs.zarr/zarr.json").read_bytes())["attributes"]["tvrecon"]
    assert (record["format"], record["release"]) == (2, tv.__version__)
