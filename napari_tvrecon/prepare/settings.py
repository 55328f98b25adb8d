"""The choices that turn a scan into a measurement."""

import os
from dataclasses import dataclass
from numbers import Integral
from typing import Any

from .. import checks
from ..io import units

VALUES = ("counts", "transmission", "line-integrals")
BEAMS = ("parallel", "fan", "cone")
ANGLE_UNITS = ("deg", "rad")

Span = tuple[int | None, int | None]  # start and stop, as in a Python slice


@dataclass(frozen=True)
class PrepareSettings:
    """Plain values that survive JSON. None means: take it from the file, or else find it from the data.

    Rows, columns and centres count the pixels of the file, from 0, before any cropping or binning.
    """

    axes: str | None = None  # the stored order of (v)iew, (r)ow and (c)olumn, such as "rvc"
    angles: str | tuple[float, ...] | None = None  # "FIRST:LAST", the path of a file, or one per view
    angle_unit: str | None = None
    reverse: bool = False  # the sample turned the other way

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

    def __post_init__(self) -> None:
        for name, allowed in (("angle_unit", ANGLE_UNITS), ("values", VALUES), ("beam", BEAMS)):
            if getattr(self, name) not in (None, *allowed):
                raise ValueError(f"{name} must be one of {', '.join(allowed)}, not {getattr(self, name)!r}.")
        lengths = ("pixel_size", "pixel_height", "source_origin", "source_detector", "voxel_size")
        for names, check in (
            ((*lengths, "i0"), checks.positive),
            (("center", "center_row"), checks.number),
            (("pad",), checks.non_negative),
            (("bin", "every"), checks.count),
            (("rows", "columns", "air"), _span),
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
