"""Finding a support in the shadow of a scan, and saying how well the data bear it out."""

import math
from collections.abc import Sequence

import numpy as np

from ...common.notes import Note
from ...inverse.excerpt import stacked_rows
from ...inverse.measurement import Measurement
from ...inverse.operators import Projector
from .disc import Fit, fit_disc
from .hull import stranded_share
from .shadow import air_in, silhouettes, smoothed_sample

_MOST_STRANDED = 0.005  # of the shadow; the hull's rough edge explains that much, and more means lost object


def find_support(kind: str, parts: Sequence[Measurement]) -> tuple[str | None, Note]:
    """Settle "disc" or "auto" from some runs of slices of one scan; None if the data show no such thing."""
    scans = [scan_of(kind, part) for part in parts]
    geometry, (data, weights) = scans[0][0].geometry, stacked_rows([scan[1:] for scan in scans])
    seen = smoothed_sample(data, weights) if kind == "auto" else silhouettes(data, weights)
    if (air := air_in(seen)) is None:
        return None, _warning("The ends of the detector see no air, so no support is used. Draw a mask.")
    if kind == "auto":
        level = float(f"{air.ceiling:.4g}")
        return _carved(level, stranded_share(*scans[0], level))
    if (fit := fit_disc(geometry, seen, air)) is None:
        return None, _warning(
            "The views show too few edges of the shadow to place a disc, so no support is used. "
            'Try what is not air (`support="auto"`), or draw a mask.'
        )
    return _around(fit, parts[0].voxel_size[-1], parts[0].unit)


def _carved(level: float, stranded: float) -> tuple[str | None, Note]:
    if stranded > _MOST_STRANDED:
        return None, _warning(
            f"Some views show air where others see the object, for {100 * stranded:.0f} % of the shadow, "
            "so no support is used. Check the centre and the alignment, and look for blank views."
        )
    text = f"The volume is zero along the rays that see only air, that is, less than {level:.3g}."
    return f"auto:{level}", Note(text, "info", "support")


def _around(fit: Fit, voxel: float, unit: str | None) -> tuple[str, Note]:
    """Larger by half a voxel, so that it holds the voxels that the surface runs through."""
    y, x, radius = fit.disc
    radius += voxel / 2 + (0 if fit.is_round else fit.beyond)
    digits = 2 - math.floor(math.log10(voxel))
    settled = "disc:" + ",".join(str(round(length, digits) + 0.0) for length in (y, x, radius))
    size = f"a disc of radius {radius:.4g} {unit or ''}".strip()
    if fit.is_round:
        return settled, Note(f"The volume is zero outside {size}, fitted to the shadow.", "info", "support")
    return settled, _warning(
        f"The object is not round: the edges of its shadow stray {fit.stray:.1f} pixels from the best "
        f"circle. The support is {size} around them all, and may cut off what no view shows from the side. "
        'Try what is not air (`support="auto"`), or draw a mask.'
    )


def scan_of(kind: str, measurement: Measurement) -> tuple[Projector, np.ndarray, np.ndarray | None]:
    """The projector, with the data and the weights as (view, row, column)."""
    projector, weights = measurement.operator, measurement.weights
    if not isinstance(projector, Projector) or (kind == "disc" and not projector.geometry.is_circular):
        needed = "a scan that turns about one axis" if kind == "disc" else "a scan"
        raise ValueError(f"The support {kind!r} comes from the shadow in {needed}. Give a mask instead.")
    geometry = projector.geometry
    shape = geometry.views, geometry.rows, geometry.columns
    if weights is not None and weights.size != measurement.data.size:
        weights = np.broadcast_to(weights, geometry.data_shape)
    return projector, measurement.data.reshape(shape), None if weights is None else weights.reshape(shape)


def _warning(text: str) -> Note:
    return Note(text, "warning", "support")
