"""What holds for the list of formats as a whole."""

import inspect
from fnmatch import fnmatch
from importlib import import_module
from pathlib import Path

import pytest
from npe2 import PluginManifest

import napari_tvrecon
from napari_tvrecon.scan.io import formats


@pytest.mark.parametrize("name", formats.FORMATS)
def test_every_reader_has_the_one_shape(name):
    reader = import_module(f".{formats.FORMATS[name].reader}", formats.__package__)
    assert list(inspect.signature(reader.read).parameters) == ["path", "picks"]


def test_napari_offers_us_every_file_that_is_no_plain_image():
    manifest = PluginManifest.from_file(Path(napari_tvrecon.__file__).with_name("napari.yaml"))
    patterns = [pattern for reader in manifest.contributions.readers for pattern in reader.filename_patterns]
    ends = [end for name in formats.holding("scan", "description") for end in formats.FORMATS[name].suffixes]
    assert ends and [end for end in ends if not any(fnmatch(f"a{end}", each) for each in patterns)] == []
