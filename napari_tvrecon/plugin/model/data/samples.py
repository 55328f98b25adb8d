"""The data that comes with the plugin."""

from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path
from typing import Any

from ....scan.io import read_scan
from ....scan.prepare import PrepareSettings
from ...layers import LayerData
from ..scan_layers import scan_layer
from . import simulated


def _scan(name: str, **preparation: Any) -> list[LayerData]:
    # A wheel has the folder inside the package, and a checkout beside it.
    package = Path(__file__).parents[3]
    folder = package / "sample_data" if (package / "sample_data").is_dir() else package.parent / "sample_data"
    return [scan_layer(read_scan(folder / name), PrepareSettings(**preparation))]


SAMPLES: dict[str, Callable[[], Iterable[LayerData]]] = {
    "demo": simulated.demo,
    "t1": partial(simulated.preset_layers, "T1"),
    "t2": partial(simulated.preset_layers, "T2"),
    "raw_scan": partial(_scan, "raw_scan.h5"),
    "cone_scan": partial(_scan, "cone_scan", source_origin=40, source_detector=80),
    "scanner_folder": partial(_scan, "scanner_folder"),
}
