"""Simulated layers, and the entries under File > Open Sample."""

import math

import numpy as np

from ..measurement import Measurement
from ..memory import require_memory
from ..settings import SolveSettings
from ..simulate import PHANTOMS, PRESETS, ScanSettings, simulate_scan
from .layers import LayerData, contrast_of, placement, projections_layer, volume_layer
from .source import DataSource

# Few enough views that streaks show, and large enough that their fading can be watched.
DEMO_SHAPE = (128, 128, 128)
DEMO_SCAN = ScanSettings(kind="parallel", views=24, noise="gaussian", level=0.01)


def phantom_layer(name: str, shape: tuple[int, ...]) -> LayerData:
    require_memory(3 * 8 * math.prod(shape), "This phantom", "Choose a smaller size.")
    return volume_layer(PHANTOMS[name].make(shape), PHANTOMS[name].label)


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


def demo() -> list[LayerData]:
    phantom = phantom_layer(PRESETS["T1"].phantom, DEMO_SHAPE)
    measurement = simulate_scan(phantom[0].astype("float32"), DEMO_SCAN)
    return [phantom, simulated_layer(measurement, f"{DEMO_SCAN.views} noisy views")]


def t1() -> list[LayerData]:
    return _preset("T1")


def t2() -> list[LayerData]:
    return _preset("T2")


def _preset(name: str) -> list[LayerData]:
    preset = PRESETS[name]
    phantom = phantom_layer(preset.phantom, preset.shape)
    measurement = simulate_scan(phantom[0], preset.scan)
    return [phantom, simulated_layer(measurement, f"{name} projections", preset.solve)]
