"""Lengths and values as the views write them."""

import math

from ...common.notes import counted
from ...common.units import METRES

_EVERYDAY = ("m", "mm", "µm", "nm")


def best_unit(length: float, unit: str | None) -> tuple[float, str | None]:
    """The factor and the unit in which lengths of about this size read best."""
    if unit not in METRES:
        return 1.0, unit
    metres = length * METRES[unit] * (1 + 1e-9)
    best = next((name for name in _EVERYDAY if metres >= METRES[name]), _EVERYDAY[-1])
    return METRES[unit] / METRES[best], best


def round_length(at_most: float) -> float:
    """1, 2 or 5 times a power of ten."""
    power = 10.0 ** math.floor(math.log10(at_most))
    return max(digit * power for digit in (1, 2, 5) if digit == 1 or digit * power <= at_most)


def scale_bar(at_most: float, unit: str | None, voxel: float) -> tuple[float, str]:
    """A round length and its label. Without a unit it counts voxels."""
    if unit is None:
        count = round_length(max(at_most / voxel, 1))
        return count * voxel, counted(count, "voxel")
    factor, name = best_unit(at_most, unit)
    length = round_length(at_most * factor)
    return length / factor, f"{length:g} {name}"


def value_text(value: float, unit: str) -> str:
    return "no value" if math.isnan(value) else f"{value:.3g} {unit}".strip().replace("-", "−")
