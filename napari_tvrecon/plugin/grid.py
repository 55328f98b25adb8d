"""The voxels of any layer, as lengths in one unit."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from napari.layers import Layer

from ..common.units import METRES, length_unit
from ..job.sources import Grid


def grid_of(layer: Layer) -> Grid:
    """Of the last three axes, or of both of an image: through the scale, the affine and each axis's unit."""
    ndim = min(layer.ndim, 3)
    corners = np.vstack([np.zeros(layer.ndim), np.eye(layer.ndim)[-ndim:]])
    unit, factors = _in_one_unit(layer.units[-ndim:])
    origin, *ends = np.array([layer.data_to_world(corner)[-ndim:] for corner in corners], float) * factors
    sides = np.linalg.norm(np.subtract(ends, origin), axis=1)
    return Grid(_tidy(sides), _tidy(origin), unit)


def length_in(unit: str | None, length: float, given_in: Any) -> float:
    """A length in one of napari's units, in one of ours. It stays as it is if either is no length."""
    metres = _metres(given_in)
    return length if unit is None or metres is None else length * metres / METRES[unit]


def _in_one_unit(units: Sequence[Any]) -> tuple[str | None, list[float]]:
    """The unit of the last axis, or the nearest that files can hold; and how many of it each axis's is."""
    metres = _metres(units[-1])
    if metres is None:
        return None, [1.0] * len(units)
    unit = length_unit(f"{units[-1]:~}") or min(METRES, key=lambda name: abs(np.log(METRES[name] / metres)))
    return unit, [length_in(unit, 1, each if _metres(each) else units[-1]) for each in units]


def _metres(unit: Any) -> float | None:
    return float((1 * unit).m_as("m")) if unit is not None and unit.is_compatible_with("m") else None


def _tidy(values: np.ndarray) -> tuple[float, ...]:
    return tuple(float(f"{value:.10g}") for value in values)
