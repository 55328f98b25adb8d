"""Layers of phantoms, simulated scans and the samples that come with the plugin."""

import math
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ....common.memory import require_memory
from ....inverse.measurement import Measurement
from ....job.presets import PRESETS
from ....job.settings import SolveSettings
from ....job.sources import DataSource
from ....scan.io import read_scan
from ....scan.prepare import PrepareSettings
from ....scan.simulate import PHANTOMS, ScanSettings, simulate_scan
from ...layers import OURS, LayerData, contrast_of, placement, projections_layer
from ..scan_layers import scan_layer

# Few enough views that streaks show, and large enough that their fading can be watched.
DEMO_SHAPE = (128, 128, 128)
DEMO_SCAN = ScanSettings(kind="parallel", views=24, noise="gaussian", level=0.01)
PRESET_NAME = "{} projections"


def phantom_layer(name: str, shape: tuple[int, ...]) -> LayerData:
    require_memory(3 * 8 * math.prod(shape), "This phantom", "Choose a smaller size.")
    volume, label = PHANTOMS[name].make(shape), PHANTOMS[name].label
    return volume, {"name": label, "contrast_limits": contrast_of(volume), "metadata": {OURS: True}}, "image"


def simulated_layer(
    measurement: Measurement,
    name: str,
    settings: SolveSettings | None = None,
    origin: tuple[float, ...] | None = None,
) -> LayerData:
    data, source = measurement.data, DataSource(measurement, settings, origin)
    options = {"contrast_limits": contrast_of(data)} | (
        placement(measurement, origin) if data.ndim > 1 else {}
    )
    shown, options, kind = projections_layer(np.atleast_2d(data), source, name, **options)
    return shown if measurement.geometry else np.atleast_2d(data), options, kind  # only scans have sinograms


def demo() -> Iterator[LayerData]:
    phantom = phantom_layer(PRESETS["T1"].phantom, DEMO_SHAPE)
    yield phantom
    measurement = simulate_scan(phantom[0].astype("float32"), DEMO_SCAN)
    yield simulated_layer(measurement, f"{DEMO_SCAN.views} noisy views")


def preset_layers(name: str) -> list[LayerData]:
    preset = PRESETS[name]
    phantom = phantom_layer(preset.phantom, preset.shape)
    measurement = simulate_scan(phantom[0], preset.scan)
    return [phantom, simulated_layer(measurement, PRESET_NAME.format(name), preset.solve)]


def _scan(name: str, **preparation: Any) -> list[LayerData]:
    # A wheel has the folder inside the package, and a checkout beside it.
    package = Path(__file__).parents[3]
    folder = package / "sample_data" if (package / "sample_data").is_dir() else package.parent / "sample_data"
    return [scan_layer(read_scan(folder / name), PrepareSettings(**preparation))]


SAMPLES: dict[str, Callable[[], Iterable[LayerData]]] = {
    "demo": demo,
    "t1": partial(preset_layers, "T1"),
    "t2": partial(preset_layers, "T2"),
    "raw_scan": partial(_scan, "raw_scan.h5"),
    "cone_scan": partial(_scan, "cone_scan", source_origin=40, source_detector=80),
    "scanner_folder": partial(_scan, "scanner_folder"),
}
