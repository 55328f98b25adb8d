"""The support: the part of the volume that may hold the object. Outside it the volume is zero.

A setting names it in one string. "disc" and "auto" ask for a search, and what is found is written as
"disc:Y,X,RADIUS" or "auto:LEVEL", from which any range of slices can build its mask. Other text is a path.
"""

import os
from pathlib import Path
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import ArrayLike

from ...common import checks
from ...inverse.measurement import Measurement
from ...inverse.operators import Operator
from ...inverse.solvers.problem import Bounds
from ..io.paths import StrPath, expanded
from .disc import Disc
from .find import find_support, scan_of
from .hull import hull
from .mask import read_mask

SEARCHES = ("disc", "auto")
_NUMBERS = {"disc": ("Y", "X", "RADIUS"), "auto": ("LEVEL",)}
# The last hull of each measurement, since carving takes longer than a live change of α may.
_hulls: WeakKeyDictionary[Measurement, tuple[str, np.ndarray]] = WeakKeyDictionary()


def support_bounds(
    support: StrPath | ArrayLike,
    operator: Operator,
    data: ArrayLike,
    *,
    weights: ArrayLike | None = None,
    bounds: Bounds = (0.0, None),
) -> Bounds:
    """Bounds for a `Problem` that hold the volume at zero outside the object.

    Parameters
    ----------
    support : {"disc", "auto"}, path or array_like
        A disc that is fitted to the shadow, all that no view shows to be air, the file of a mask, or an array
        that is true where the object may be.
    operator, data, weights
        Those of the problem.
    bounds : (lower, upper), optional
        Those within the support.

    Returns
    -------
    bounds : (lower, upper)
        Each is a number, None, or an array that broadcasts to the volume.

    Raises
    ------
    ValueError
        If the data show no such support.

    Examples
    --------
    >>> import napari_tvrecon as tv
    >>> projector = tv.Projector(tv.ParallelBeam(np.arange(0, 120, 4), 64), (64, 64))
    >>> data = projector.forward(0.03 * (np.hypot(*np.ogrid[-32:32, -32:32]) < 20))
    >>> lower, upper = tv.support_bounds("disc", projector, data, bounds=(0, 0.04))
    >>> float(upper[32, 32]), float(upper[0, 0])
    (0.04, 0.0)
    """
    dtype = checks.floats("The data", data).dtype
    if not isinstance(support, str | os.PathLike):
        return within(np.asarray(support) > 0, bounds, dtype)
    known = {} if weights is None else {"weights": np.asarray(weights)}
    return within(mask_of(checked(support), Measurement.of(operator, data, **known)), bounds, dtype)


def within(mask: np.ndarray | None, bounds: Bounds, dtype: np.dtype) -> Bounds:
    def confined(bound: Any, unbounded: float) -> Any:
        if mask is None or (bound is not None and not np.any(bound)):
            return bound  # one number costs no memory
        return np.where(mask, np.asarray(unbounded if bound is None else bound, dtype), 0)

    return confined(bounds[0], -np.inf), confined(bounds[1], np.inf)


def checked(support: StrPath) -> str:
    if not isinstance(support, str | os.PathLike) or not os.fspath(support):
        raise ValueError(f"The support must be 'disc', 'auto' or the path of a mask, not {support!r}.")
    _parsed(os.fspath(support))
    return os.fspath(support)


def is_file(support: str | None) -> bool:
    return support is not None and _parsed(support)[0] == "file"


def file_of(support: str | None) -> Path | None:
    return expanded(support).absolute() if support is not None and is_file(support) else None


def mask_of(support: str | None, measurement: Measurement) -> np.ndarray | None:
    """Where both this setting and the measurement's own mask allow the object. It stands for a file."""
    own = measurement.support
    if support in SEARCHES:
        support, note = find_support(support, [measurement])
        if support is None:
            raise ValueError(note)
    if support is None:
        return own
    kind, numbers = _parsed(support)
    if kind == "file":
        return read_mask(support, measurement.volume_shape) if own is None else own
    scan = scan_of(kind, measurement)
    if kind == "disc":
        mask = Disc(*numbers).mask(measurement.volume_shape, measurement.voxel_size)
    else:
        if _hulls.get(measurement, (None,))[0] != support:
            _hulls[measurement] = support, hull(*scan, *numbers)
        mask = _hulls[measurement][1]
    return mask if own is None else mask & own


def _parsed(support: str) -> tuple[str, tuple[float, ...]]:
    kind, colon, listed = support.partition(":")
    if kind not in SEARCHES:
        return "file", ()
    try:
        numbers = tuple(map(float, listed.split(","))) if colon else ()
    except ValueError:
        numbers = ()
    is_sound = len(numbers) == len(_NUMBERS[kind]) and np.isfinite(numbers).all()
    if colon and not (is_sound and (kind == "auto" or numbers[-1] > 0)):
        raise ValueError(f"The support {support!r} must read {kind}, or {kind}:{','.join(_NUMBERS[kind])}.")
    return kind, numbers
