"""The scans of sample_data/, under File > Open Sample."""

from pathlib import Path

from ...io import read_scan
from ...prepare import PrepareSettings
from ..layers import LayerData
from .opening import show_prepare_soon
from .scan_layers import scan_layer


def raw_scan() -> list[LayerData]:
    return _sample("raw_scan.h5", PrepareSettings())


def cone_scan() -> list[LayerData]:
    return _sample("cone_scan", PrepareSettings(source_origin=40, source_detector=80))


def _sample(name: str, preparation: PrepareSettings) -> list[LayerData]:
    # A wheel has the folder inside the package, and a checkout beside it.
    package = Path(__file__).parents[2]
    folder = package / "sample_data" if (package / "sample_data").is_dir() else package.parent / "sample_data"
    layer = scan_layer(read_scan(folder / name), preparation)
    show_prepare_soon()
    return [layer]
