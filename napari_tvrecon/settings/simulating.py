"""The choices of a simulated scan."""

from dataclasses import dataclass
from functools import partial

from .declaration import Settings, setting
from .kinds import Choice, NonNegative, Number, Positive, Sides, Whole

scan = partial(setting, group="Scan")
noisy = partial(setting, group="Noise")


@dataclass(frozen=True)
class ScanSettings(Settings):
    """Lengths are in the unit of the voxel size. A detector pixel sees one voxel at the rotation axis."""

    kind: str = scan(
        "sphere",
        Choice({"parallel": "Parallel", "cone": "Cone or fan", "sphere": "From all sides"}),
        "Beam",
        "How the rays pass through the object: about z, or as parallel rays from all sides of a sphere.",
        flags=("--beam",),
    )
    views: int = scan(37, Whole(1), "Views", "The number of projections.")
    arc_deg: float | None = scan(
        None,
        Number("DEG"),
        "Arc (°)",
        "The angle that the views span. A full scan is 180°, 360° for a cone or a lean, or a whole helix.",
        unset="full scan",
        flags=("--arc",),
    )
    detector_shape: tuple[int, ...] | None = scan(
        None,
        Sides("R,C"),
        "Detector",
        "Rows and columns, such as 63,63. Left open, they cover the object.",
        flags=("--detector",),
    )
    source_origin: float | None = scan(
        None, Positive("D"), "Source to axis", "The distance from a cone's source to the rotation axis."
    )
    source_detector: float | None = scan(
        None, Positive("D"), "Source to detector", "The distance from a cone's source to the detector."
    )
    center_offset: float = scan(
        0.0, Number("C"), "Axis offset", "From the detector's middle to the rotation axis.", unit="columns"
    )
    laminography: float = scan(
        0.0,
        Number("DEG"),
        "Laminography (°)",
        "How far the rotation axis leans from upright, along the beam.",
    )
    pitch: float = scan(0.0, Number("P"), "Helix pitch", "How far the beam rises in one turn.")
    noise: str = noisy(
        "gaussian",
        Choice({"gaussian": "Gaussian", "poisson": "Poisson", "none": "None"}),
        "Noise",
        "Gaussian noise is even; Poisson noise is that of photons.",
    )
    level: float = noisy(0.01, NonNegative("L"), "Level", "The norm of Gaussian noise over that of the data.")
    photons: float = noisy(
        10_000.0, Positive("N"), "Photons", "The count in air, or in the brightest voxel. Fewer is noisier."
    )
    seed: int = noisy(0, Whole(0), "Seed", "The same seed gives the same noise.")
