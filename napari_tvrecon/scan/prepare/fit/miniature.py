"""A small smooth copy of a scan, and the point masses that may explain it."""

from dataclasses import replace

import numpy as np
import scipy

from ..alignment.thumbnails import Thumbnails
from .rig import Rig

BLUR = 0.8  # of the copy's pixels; anything sharper would show the spacing of the points
LEAST_ROWS = 12  # fewer are averaged, and taken for a fan
FAINT = 0.05  # of the strongest change from view to view; what changes less lies outside the object
PAD = 1.3  # times the radius, for an object that leaves the view
OPPOSED = 195  # degrees; from here on, enough rays have an opposite for a good fit to vouch for a range


class Miniature:
    """About `side` pixels lie across the part of the detector in which the views differ.

    What all views share does not count. That is how rings, an uneven beam and a wrong level of air look, and
    also a table or a vessel that is wider than the view.
    """

    def __init__(self, views: Thumbnails, side: int, rig: Rig, *, keeps_all_views: bool = False) -> None:
        views = replace(views, values=views.values / np.abs(views.values).max())  # they may have any scale
        small = views.shrunk(48)
        change = small.values.std(axis=0)
        self._sides = _extent(change.max(axis=0), small.columns, small.pitch[1])
        self._is_cut = np.array([self._sides[0] < small.columns[0], self._sides[1] > small.columns[-1]])
        ends = _extent(change.max(axis=1), small.rows, small.pitch[0])
        width = max(np.ptp(self._sides) / side, views.pitch[1])
        # A strip keeps some rows, and a needle gets no more than its share.
        height = max(
            min(width / rig.aspect, np.ptp(views.rows) / 8), np.ptp(ends) / (1.5 * side), views.pitch[0]
        )
        self.pitch = float(height), float(width)
        # Air that lies opposite the object tells as much as the object does.
        reach = np.abs(self._sides - rig.center).max()
        self.columns = _places(views.columns, rig.center + np.array([-reach, reach]), width)
        self.rows = (
            _places(views.rows, ends, height) if len(views.rows) >= LEAST_ROWS else views.rows.mean()[None]
        )
        picked = np.unique(np.linspace(0, len(views.angles) - 1, 2 * side).round().astype(int))
        picked = np.arange(len(views.angles)) if keeps_all_views else np.argsort(views.angles)[picked]
        self._views, self.angles = replace(views, values=views.values[picked]), views.angles[picked]
        self.values, self._all_views = self.shifted(0, 0), len(views.angles)
        # A ramp evens out the pace at which coarse and fine shapes are fitted. It levels off where the views
        # no longer overlap.
        cycles = np.maximum(np.arange(len(self.columns)) * side / (2 * len(self.columns)), 1 / (2 * np.pi))
        waves = scipy.fft.dct(np.eye(len(self.columns)), axis=0, norm="ortho")
        self._ramp = (waves.T / (2 / len(picked) + 1 / (np.pi * cycles)) @ waves).astype(np.float32)

    def shifted(self, down: float, right: float) -> np.ndarray:
        """The values, if the views lay so many of the copy's pixels further on."""
        (height, width), views = self.pitch, self._views
        rows = _averaging(views.rows, self.rows - down * height, height if len(self.rows) > 1 else np.inf)
        return rows @ views.values @ _averaging(views.columns, self.columns - right * width, width).T

    def ramped(self, views: np.ndarray) -> np.ndarray:
        return self._ramp @ views

    def weighed(self, views: np.ndarray) -> np.ndarray:
        """The metric in which views shaped (view, row, column, lane) are compared."""
        views = self.ramped(views)
        views -= views.mean(axis=0)
        return views

    def leverage(self, rig: Rig) -> dict[str, float]:
        """How many of the file's pixels each number moves the object's outermost parts, for a unit of it."""
        radius, degree = np.ptp(self._sides) / 2, np.pi / 180
        radius = max(radius, *np.abs(self._sides - rig.center))
        height = np.abs(self.rows - rig.row).max() * rig.aspect if len(self.rows) > 1 else 0
        far = max(radius, height)
        return {
            "center": 1.0,
            "tilt": degree * far,
            "slant": degree * abs(rig.opening) * radius * far,
            "stretch": degree * np.ptp(self.angles) / 2 * radius,
            "turn": degree * radius,
            "opening": radius * max(radius / 2, height),
            "climb": radius,
            "lean": degree * radius,
        }

    def overlap(self, rig: Rig) -> float:
        """From 0 to 1: how far the views share enough rays for the misfit to tell rigs apart.

        Where they share few, noise favours a rig in which they share still fewer. That is so for few views,
        for a wide cone, and for half a turn of an object that leaves the view, which nearly any rig explains.
        """
        many = np.clip((self._all_views - 8) / 25, 0.04, 1) ** 2
        is_loose = self._is_cut.any() and np.ptp(self.angles) * rig.stretch < OPPOSED
        return float(many * self._narrowness(rig) ** 4 / (20 if is_loose else 1))

    def _narrowness(self, rig: Rig) -> float:
        """1, or down to 0.6 if the object comes so near the source that spots would lie a pixel apart."""
        return float(np.clip(1.25 * (1 - abs(rig.opening) * self._radius(rig)), 0.6, 1))

    def _radius(self, rig: Rig) -> float:
        reach = np.max(np.abs(self._sides - rig.center) * np.where(self._is_cut, PAD, 1))
        radius = reach + self.pitch[1]
        return radius / max(
            np.hypot(1, rig.opening * reach), abs(rig.opening) * radius / 0.8
        )  # short of the source

    def points(self, rig: Rig) -> np.ndarray:
        """A lattice about as coarse as the pixels, wherever the object may be. Shaped (3, point)."""
        (height, width), radius, closer = self.pitch, self._radius(rig), self._narrowness(rig)
        y, x = np.meshgrid(*[_lattice(-radius, radius, closer * width)] * 2, indexing="ij")
        inside = np.hypot(y, x) <= radius
        levels = np.zeros(1)
        if len(self.rows) > 1:
            low, high = (self.rows[[0, -1]] - rig.row) * rig.aspect
            slope = (
                abs(rig.climb)
                + abs(rig.opening) * max(-low, high)
                + np.radians(abs(rig.tilt) + abs(rig.lean))
            )
            beyond = min(radius * slope + abs(rig.pitch) * np.ptp(self.angles) / 720, 5 * (high - low))
            beyond += 2 * height * rig.aspect
            levels = _lattice(low - beyond, high + beyond, closer * height * rig.aspect, low)
        z, y, x = np.broadcast_arrays(levels[:, None], y[inside], x[inside])
        return np.array([z.ravel(), y.ravel(), x.ravel()], np.float32)


def _lattice(low: float, high: float, spacing: float, origin: float = 0) -> np.ndarray:
    return origin + spacing * np.arange(np.ceil((low - origin) / spacing), (high - origin) / spacing)


def _extent(change: np.ndarray, places: np.ndarray, pitch: int) -> np.ndarray:
    """From where to where the views differ, by more than noise and flicker make them in the air."""
    air = change.min() if change.min() < 3 * FAINT * change.max() else 0
    return places[change >= air + FAINT * change.max()][[0, -1]] + (-pitch / 2, pitch / 2)


def _places(fine: np.ndarray, extent: np.ndarray, pitch: float) -> np.ndarray:
    """Of the coarse pixels. They keep clear of the detector's edges."""
    low, high = max(extent[0] - pitch, fine[0] + pitch), min(extent[1] + pitch, fine[-1] - pitch)
    count = max(1, int((high - low) / pitch) + 1)
    return (low + high) / 2 + pitch * (np.arange(count) - (count - 1) / 2)


def _averaging(fine: np.ndarray, coarse: np.ndarray, pitch: float) -> np.ndarray:
    weights = np.exp(-0.5 * ((coarse[:, None] - fine) / (BLUR * pitch)) ** 2)
    weights[weights < 1e-9] = 0  # or products of them would be subnormal, and slow
    return (weights / weights.sum(axis=1, keepdims=True)).astype(np.float32)
