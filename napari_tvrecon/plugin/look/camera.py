"""From where the stage looks at a volume."""

import math
from dataclasses import dataclass, field

import numpy as np
from psygnal import Signal

_AZIMUTH, _ELEVATION = math.radians(35), math.radians(28)
_LEAST_ZOOM, _MOST_ZOOM = 0.25, 200


@dataclass
class Camera:
    """Shared by the panes, so that they pan and zoom together. At rest it frames the measured field."""

    changed = Signal()

    zoom: float = 1
    shift: np.ndarray = field(default_factory=lambda: np.zeros(3))  # of the middle of the view
    azimuth: float = _AZIMUTH
    elevation: float = _ELEVATION

    def reset(self) -> None:
        self.zoom, self.shift, self.azimuth, self.elevation = 1, np.zeros(3), _AZIMUTH, _ELEVATION
        self.changed.emit()

    def pan(self, by: np.ndarray) -> None:
        self.shift = self.shift + by
        self.changed.emit()

    def magnify(self, factor: float, about: np.ndarray) -> None:
        """The point `about`, counted from the middle of the view, stays where it is."""
        zoom = min(max(self.zoom * factor, _LEAST_ZOOM), _MOST_ZOOM)
        moved, self.zoom = 1 - self.zoom / zoom, zoom
        self.pan(about * moved)

    def turn(self, azimuth: float, elevation: float) -> None:
        self.azimuth += azimuth
        self.elevation = min(max(self.elevation + elevation, -math.pi / 2), math.pi / 2)
        self.changed.emit()

    @property
    def axes(self) -> np.ndarray:
        """Rightwards, downwards and towards the eye, each as (z, y, x). The first slice is on top."""
        sin, cos = math.sin(self.azimuth), math.cos(self.azimuth)
        level, down = np.array([0, cos, sin]), np.array([1, 0, 0])
        rise, run = math.sin(self.elevation), math.cos(self.elevation)
        return np.array([[0, -sin, cos], run * down + rise * level, run * level - rise * down])
