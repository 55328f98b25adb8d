"""How values become colours."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from napari.layers import Image
from napari.utils import Colormap

BLUE_TO_RED = Colormap(["#15457f", "#5a9fd0", "#f7f7f7", "#e37e62", "#8e1023"], name="blue to red")
_DIFFERENCE_SHARE = 0.25  # of the contrast's range, to each side of zero
_LEVELS = np.linspace(0, 1, 256)


@dataclass(frozen=True)
class Contrast:
    """A layer's contrast. Two pictures that share one can be compared by eye."""

    low: float
    high: float
    table: bytes  # 256 colours as 0xAARRGGBB
    smooth: bool = False  # whether enlarged voxels are interpolated

    @classmethod
    def of(cls, layer: Image) -> Self:
        low, high = layer.contrast_limits
        table = _table(layer.colormap, layer.gamma)
        return cls(float(low), float(high), table, layer.interpolation2d != "nearest")

    def for_difference(self) -> Self:
        reach = _DIFFERENCE_SHARE * (self.high - self.low)
        return replace(self, low=-reach, high=reach, table=_DIFFERENCE_TABLE)

    def colours(self, values: np.ndarray) -> np.ndarray:
        """Clear where there is no value."""
        levels = (values - np.float32(self.low)) * np.float32(255 / (self.high - self.low)) + np.float32(0.5)
        missing = np.isnan(levels)
        levels[missing] = 0
        colours = np.frombuffer(self.table, np.uint32).take(levels.clip(0, 255).astype(np.uint8))
        colours[missing] = 0
        return colours


def pack(rgb: np.ndarray) -> np.ndarray:
    """Opaque colours from red, green and blue between 0 and 1, on the last axis."""
    red, green, blue = np.moveaxis((255 * rgb + 0.5).astype(np.uint32), -1, 0)
    return np.uint32(0xFF000000) | red << 16 | green << 8 | blue


def _table(colormap: Colormap, gamma: float) -> bytes:
    return pack(colormap.map(_LEVELS**gamma)[:, :3]).tobytes()


_DIFFERENCE_TABLE = _table(BLUE_TO_RED, 1)
