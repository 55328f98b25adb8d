"""What a small sample of a scan says about the whole: the kind of values, the air, the object's extent."""

from dataclasses import dataclass
from functools import cached_property
from weakref import WeakKeyDictionary

import numpy as np

from ..io import Scan
from ..memory import require_memory
from .correction import FlatField, erratic_pixels, flat_field, minus_log, repair
from .views import oriented

SAMPLE_VIEWS = 400
SAMPLE_ROWS = 11  # odd, so that the middle row is among them

# Previews ask again at every change of a setting, and a sample of a large scan takes seconds to read.
_samples: WeakKeyDictionary[Scan, dict[str, np.ndarray]] = WeakKeyDictionary()


@dataclass(frozen=True)
class Survey:
    """Evenly spread views and rows of the whole detector, whichever are to be reconstructed."""

    scan: Scan
    axes: str

    @property
    def views(self) -> slice:
        return slice(None, None, -(-oriented(self.scan.frames, self.axes).shape[0] // SAMPLE_VIEWS))

    @property
    def rows(self) -> np.ndarray:
        last = oriented(self.scan.frames, self.axes).shape[1] - 1
        return np.unique(np.linspace(0, last, SAMPLE_ROWS).round().astype(int))

    @cached_property
    def raw(self) -> np.ndarray:
        known = _samples.setdefault(self.scan, {})
        if self.axes not in known:
            frames = oriented(self.scan.frames, self.axes)
            pixels = min(frames.shape[0], SAMPLE_VIEWS) * len(self.rows) * frames.shape[2]
            require_memory(64 * pixels, f"A first look at {self.scan.name}", "Check the order of the axes.")
            known[self.axes] = frames.read(self.views, self.rows)
        return known[self.axes]

    def intensities(self, use_flats: bool) -> np.ndarray:
        field = flat_field(self.scan, self.axes, self.rows, slice(None)) if use_flats else FlatField()
        return field.apply(self.raw)

    def line_integrals(self, values: str, use_flats: bool) -> np.ndarray:
        """With bad pixels repaired, and I₀ taken as 1."""
        sample = self.intensities(use_flats and values == "counts")
        if values != "line-integrals":
            minus_log(sample, 1)
        bad = ~np.isfinite(sample)
        if bad.all():
            raise no_usable_pixels(self.scan)
        repair(sample, bad | erratic_pixels(bad))
        # A line without one good pixel would pass for air.
        empty = bad.all(axis=2)
        sample[empty] = np.median(sample[~empty], axis=0)
        return sample


def no_usable_pixels(scan: Scan) -> ValueError:
    return ValueError(
        f"No pixel of {scan.name} is usable: all are NaN, infinite, zero or dead. "
        "Check the kind of values, and that the flats are brighter than the darks."
    )


def kind_of_values(survey: Survey) -> str:
    """An object is darker than the air beside it in intensities, and brighter in line integrals."""
    sample = survey.intensities(use_flats=False)
    bad = ~np.isfinite(sample)
    if bad.all():
        raise no_usable_pixels(survey.scan)
    repair(sample, bad)
    low, high = np.percentile(sample[~bad], (1, 99.9))
    if survey.scan.flats is not None:
        flat = survey.scan.flats
        level = np.nan_to_num(flat.read(slice(1)).astype(float), posinf=0, neginf=0).mean()
        # Processed data are often saved with their old flats, or with flats of ones.
        if level != 1 and not (high < 2 and level > 200):
            return "counts"
    profile = sample.mean(axis=(0, 1))
    margin = _margin(len(profile))
    edge = (np.median(profile[:margin]) + np.median(profile[-margin:])) / 2
    if edge < profile.mean() or low < -0.1 * abs(high) or high <= 0:
        return "line-integrals"
    return "transmission" if high < 2 else "counts"


def air_level(sample: np.ndarray) -> float | None:
    """The line integral at the sides of the detector that see only air, if either does.

    Air is level, both across the detector and from view to view; the flank of an object is not.
    """
    width = sample.shape[2]
    margin = _margin(width)
    levels = []
    for side in (sample[:, :, :margin], sample[:, :, : -margin - 1 : -1]):
        level = np.median(side)
        contrast = np.percentile(sample, 99.5) - level
        profile = np.median(side, axis=(0, 1))
        rise = abs(profile[margin // 2 :].mean() - profile[: max(1, margin // 2)].mean()) * width / margin
        drift = np.subtract(*np.percentile(np.median(side, axis=(1, 2)), (75, 25)))
        is_brightest = level - np.percentile(sample.mean(axis=0), 5) < 0.1 * contrast
        if rise < 0.3 * contrast and drift < 0.05 * contrast and is_brightest:
            levels.append(float(level))
    return float(np.mean(levels)) if levels else None


def cut_sides(sample: np.ndarray) -> tuple[bool, bool]:
    """Whether the object reaches past the first column, and past the last, in a good share of the views."""
    outermost = np.percentile(sample[:, :, [0, -1]], 70, axis=0) - 2 * _noise(sample)
    left, right = outermost.max(axis=0) > 0.1 * np.percentile(sample, 99.5)
    return bool(left), bool(right)


def reaches_ends(sample: np.ndarray) -> bool:
    """Whether the object shows in the first or the last row."""
    return bool(sample[:, [0, -1]].mean(axis=(0, 2)).max() > 0.1 * sample.mean(axis=(0, 2)).max())


def _margin(width: int) -> int:
    return min(width, max(2, width // 25))


def _noise(sample: np.ndarray) -> float:
    """The usual step between neighbouring columns, which takes in uneven gain as well."""
    return float(np.median(np.abs(np.diff(sample, axis=2))))
