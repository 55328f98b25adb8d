"""The choices that turn a scan into a measurement."""

import os
from dataclasses import dataclass
from numbers import Integral
from typing import Any, Self

import numpy as np

from ...common import checks, units

VALUES = ("counts", "transmission", "line-integrals")
BEAMS = ("parallel", "fan", "cone")
ANGLE_UNITS = ("deg", "rad")

Span = tuple[int | None, int | None]  # start and stop, as in a Python slice

# What the first release did, in the fields that it did not have.
_FIRST_RELEASE: dict[str, Any] = {
    "reverse": False,
    "unsigned": False,
    "offset": 0.0,
    "skip_views": (),
    "skip_flats": (),
    "skip_darks": (),
    "interpolate_flats": False,
    "zingers": 0.0,
    "flicker": False,
    "signed": False,
    "tilt": 0.0,
    "shifts": (),
}


@dataclass(frozen=True)
class PrepareSettings:
    """Plain values that survive JSON. None means: take it from the file, or else find it from the data.

    Rows, columns and centres count the pixels of the file, from 0, before any cropping or binning.
    """

    axes: str | None = None  # the stored order of (v)iew, (r)ow and (c)olumn, such as "rvc"
    angles: str | tuple[float, ...] | None = None  # "FIRST:LAST", the path of a file, or one per view
    angle_unit: str | None = None
    reverse: bool | None = None  # the sample turned the other way

    values: str | None = None
    use_flats: bool = True
    air: Span | None = None  # columns that see only air, from which `i0` is measured
    i0: float | None = None  # what air reads, after any flat and dark correction
    photon_weights: bool = False
    rings: int = 0  # the width of the ring filter in binned pixels; 0 is off

    rows: Span | None = None
    columns: Span | None = None
    bin: int = 1
    every: int = 1

    beam: str | None = None
    center: float | None = None
    center_row: float | None = None  # of a cone: the row level with the source
    pixel_size: float | None = None
    pixel_height: float | None = None  # where pixels are not square
    source_origin: float | None = None
    source_detector: float | None = None
    unit: str | None = None
    voxel_size: float | None = None  # None stays None: it follows the pixel, the binning and the distances
    pad: float | None = None  # grid added on each side, as a share of the detector's width
    pad_ends: bool | None = None  # of a cone: add the slices that the outermost rows cross
    slices: Span | None = None  # of the whole scan's grid

    # Mends. Views, flats and darks are counted as in the file, from 0.
    unsigned: bool | None = None  # the stored integers are unsigned, though the file calls them signed
    offset: float | None = None  # what the detector reads without any signal
    skip_flats: tuple[int, ...] | None = None
    skip_darks: tuple[int, ...] | None = None
    interpolate_flats: bool | None = None  # between those taken before and after each view
    skip_views: tuple[int, ...] | None = None  # blank, saturated or repeated frames, which get weight zero
    zingers: float | None = None  # the least height of a spike, as a line integral in air; 0 is off
    flicker: bool | tuple[float, ...] | None = None  # even out the beam; or what air reads in each view
    hardening: float | str | None = None  # a strength, or "auto"; None is off
    signed: bool | None = None  # the object may be negative, so 0 is no lower bound

    tilt: float | None = None  # of the rotation axis in the plane of the detector, in degrees
    align: bool = False  # find the shifts and the direction of the axis
    shifts: tuple[tuple[float, float], ...] | None = None  # of each view, in rows and columns; () is none

    @classmethod
    def as_first_release(cls, **fields: Any) -> Self:
        """Settings that the first release stored. Every mend that it lacked is off."""
        return cls(**_FIRST_RELEASE | fields)

    def __post_init__(self) -> None:
        for name, allowed in (("angle_unit", ANGLE_UNITS), ("values", VALUES), ("beam", BEAMS)):
            if getattr(self, name) not in (None, *allowed):
                raise ValueError(f"{name} must be one of {', '.join(allowed)}, not {getattr(self, name)!r}.")
        lengths = ("pixel_size", "pixel_height", "source_origin", "source_detector", "voxel_size")
        for names, check in (
            ((*lengths, "i0"), checks.positive),
            (("center", "center_row", "offset", "tilt"), checks.number),
            (("pad", "zingers"), checks.non_negative),
            (("bin", "every"), checks.count),
            (("rows", "columns", "air", "slices"), _span),
            (("skip_views", "skip_flats", "skip_darks"), _frame_numbers),
            (("flicker",), _flicker),
            (("hardening",), _hardening),
            (("shifts",), _shifts),
            (("axes",), _axes),
            (("angles",), _angles),
            (("unit",), units.checked),
            (("rings",), _filter_width),
        ):
            for name in names:
                if getattr(self, name) is not None:
                    object.__setattr__(self, name, check(name, getattr(self, name)))


def _span(name: str, value: Any) -> Span:
    ends = tuple(value) if isinstance(value, tuple | list) else ()
    if len(ends) != 2 or not all(end is None or isinstance(end, Integral) for end in ends):
        raise ValueError(f"{name} must be two whole numbers, a start and a stop, not {value!r}.")
    start, stop = (None if end is None else int(end) for end in ends)
    return start, stop


def _axes(name: str, value: Any) -> str:
    order = {"vc": "vrc", "cv": "crv"}.get(value, value)
    if sorted(str(order)) != sorted("vrc"):
        raise ValueError(f"{name} must order the letters v, r and c (view, row, column), not {value!r}.")
    return order


def _angles(name: str, value: Any) -> str | tuple[float, ...]:
    if isinstance(value, str | os.PathLike):
        return os.fspath(value)
    return tuple(checks.floats(name, value, float).ravel().tolist())


def _filter_width(name: str, value: Any) -> int:
    if not isinstance(value, Integral) or not (value == 0 or 3 <= int(value) <= 999):
        raise ValueError(f"{name} must be 0 (off) or a filter width of 3 to 999 pixels, not {value!r}.")
    return int(value)


def _frame_numbers(name: str, value: Any) -> tuple[int, ...]:
    numbers = np.ravel(value).tolist()
    if not all(type(number) is int and number >= 0 for number in numbers):
        raise ValueError(f"{name} must list frames by whole numbers from 0, not {value!r}.")
    return tuple(sorted(set(numbers)))


def _flicker(name: str, value: Any) -> bool | tuple[float, ...]:
    if isinstance(value, bool | np.bool_):
        return bool(value)
    return tuple(checks.finite(name, checks.floats(name, value, float)).ravel().tolist())


def _hardening(name: str, value: Any) -> float | str:
    return value if isinstance(value, str) and value == "auto" else checks.number(name, value)


def _shifts(name: str, value: Any) -> tuple[tuple[float, float], ...]:
    pairs = checks.finite(name, checks.floats(name, value, float))
    if pairs.size % 2 or pairs.shape[1:] not in ((), (2,)):
        raise ValueError(f"{name} must be two numbers for each view: its shift in rows, and in columns.")
    return tuple((down, across) for down, across in pairs.reshape(-1, 2).tolist())
