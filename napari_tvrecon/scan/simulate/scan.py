"""A simulated scan of a known volume."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...common import checks, memory
from ...inverse.geometry import ConeBeam, Geometry, ParallelBeam
from ...inverse.measurement import Measurement
from ...inverse.operators import Projector
from ...settings import ScanSettings
from .noise import add_noise, add_poisson_noise, sigma_of

# Photon noise is drawn as if the densest ray had this line integral, whatever the unit of the volume.
_DEEPEST_SHADOW = 2.0


def simulate_scan(
    volume: ArrayLike, settings: ScanSettings, voxel_size: float | Sequence[float] = 1
) -> Measurement:
    truth = checks.finite("The volume", checks.floats("The volume", volume))
    sides = checks.sizes("voxel_size", voxel_size, len(checks.shape("The volume", truth.shape)))
    geometry = scan_geometry(settings, truth.shape, sides)
    memory.require_memory(40 * math.prod(geometry.data_shape), "This scan", "Use fewer views or pixels.")
    projector = Projector(geometry, truth.shape, voxel_size=sides)
    data = clean = projector.forward(truth)
    if settings.noise == "gaussian":
        hits = projector.forward(np.ones_like(truth)) > 1e-9 * min(sides)
        data = add_noise(clean, settings.level, settings.seed, where=hits)
    elif settings.noise == "poisson":
        scale = _DEEPEST_SHADOW / (float(np.abs(clean).max()) or 1)
        data = add_poisson_noise(clean * scale, settings.photons, settings.seed) / scale
    return Measurement(data, geometry, truth.shape, sides, truth=truth, noise_sigma=sigma_of(data, clean))


def scan_geometry(settings: ScanSettings, shape: tuple[int, ...], voxel_size: tuple[float, ...]) -> Geometry:
    """For an image, "sphere" is the same as "parallel"."""
    views, extent, pixel = settings.views, np.multiply(shape, voxel_size), min(voxel_size)
    if settings.kind == "sphere" and len(shape) == 3:
        side = _covering(math.hypot(*extent) / pixel, shape[-1])
        return ParallelBeam.lebedev(views, settings.detector_shape or (side, side), pixel_size=pixel)

    is_cone, diagonal = settings.kind == "cone", math.hypot(*extent[-2:])
    path: dict[str, Any] = {"laminography": settings.laminography, "pitch": settings.pitch}
    full: float = 360 if is_cone or settings.laminography else 180
    if len(shape) == 2 and any(path.values()):
        raise ValueError("A leaning axis (`laminography`) or a helix (`pitch`) needs a volume, not an image.")
    # A helix goes on for half a turn past each end of the object, and sees each voxel for two turns.
    lean, rows = math.radians(settings.laminography), float(shape[0])
    if settings.pitch:
        full, rows = (
            360 * (extent[0] / abs(settings.pitch) + 1),
            min(rows, 2 * abs(settings.pitch) / voxel_size[0]),
        )
    rows = rows * math.cos(lean) + diagonal * abs(math.sin(lean)) / voxel_size[0]
    arc = full if settings.arc_deg is None else settings.arc_deg
    angles = np.arange(views) * arc / views
    distance = 2 * math.hypot(*extent) if settings.source_origin is None else settings.source_origin
    # A cone enlarges what is nearest to its source.
    widening = 1 / max(1 - diagonal / (2 * distance), 0.25) if is_cone else 1
    offset = settings.center_offset
    columns = _covering(widening * diagonal / pixel + 2 * abs(offset), shape[-1])
    detector = settings.detector_shape or (_covering(widening * rows, shape[0]), columns)
    detector = checks.shape("detector_shape", detector, (1, 2))[1 - len(shape) :]
    center, pixel_size = (detector[-1] - 1) / 2 + offset, np.array([voxel_size[0], pixel])
    if not is_cone:
        return ParallelBeam(angles, detector, pixel_size=pixel_size.tolist(), center=center, **path)
    to_detector = 2 * distance if settings.source_detector is None else settings.source_detector
    return ConeBeam(
        angles,
        detector,
        source_origin=distance,
        source_detector=to_detector,
        pixel_size=(pixel_size * to_detector / distance).tolist(),
        center=center,
        **path,
    )


def _covering(length: float, voxels: int) -> int:
    """Enough pixels for this length, odd or even like the voxels so that their centres line up."""
    return math.ceil(length) + (math.ceil(length) - voxels) % 2
