"""Whether the file holds counts, transmission or line integrals."""

import numpy as np

from ....inverse.geometry import Arc
from ...air import margins
from ...robust import patches, thinned
from ..filling import no_usable_pixels, repair
from ..survey import Survey
from .shadows import side_shadows

_STILLER = 5  # times; noise differs far less between two edges that both see air
_LEAST_TURN = 100  # degrees; on less, a block's line integrals may look like a lit field between dark borders


def decide_values(survey: Survey) -> None:
    is_clear = True
    if survey.settings.values is None:
        kind, is_clear = survey.remembered(_kind_of_values)
        survey.settle(values=kind)
    if is_clear:
        survey.note(_described(survey), setting="values")
    else:
        doubt = "That is a guess, as no edge of the image stands out. Say which they are (`values`)."
        survey.note(f"{_described(survey)} {doubt}", "warning", "values")


def _kind_of_values(survey: Survey) -> tuple[str, bool]:
    """The likeliest kind, and whether the evidence is clear."""
    sample = survey.sample.values.copy()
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
            return "counts", True
    if low < -0.1 * abs(high) or high <= 0:  # intensities fall below zero only by their noise
        return "line-integrals", True
    angles = survey.listed_angles[survey.sample.views]
    as_counts = -np.log(np.maximum(thinned(sample), high * 1e-6))
    if Arc(angles).span > _LEAST_TURN and side_shadows(as_counts) is not None:
        return "transmission" if high < 2 else "counts", True
    gain = _gain_from_object(sample, angles, survey.settings.align)
    kind = "line-integrals" if gain > 0 else "transmission" if high < 2 else "counts"
    # A fiftieth of the contrast may as well come from an uneven beam.
    return kind, abs(gain) > 0.02 * patches(sample, 4, 16).std()


def _gain_from_object(sample: np.ndarray, angles: np.ndarray, may_lie_sideways: bool) -> float:
    """How much more is read where the object is thicker. It adds to line integrals, and takes light."""
    across, down = (_middle_over_edges(sample.mean(axis=other, dtype=float)) for other in (1, 2))
    # A tilt series, which goes well to both sides of level.
    if -90 < angles.min() < -20 and 20 < angles.max() < 90:
        # A film that fills the view has no edges, but is thicker when tilted.
        path, level = 1 / np.cos(np.radians(angles)), sample.mean(axis=(1, 2), dtype=float)
        with_tilt = np.cov(path, level)[0, 1] / path.std()
        # The level correlates with the path by 0.9, and changes more than it does across the image.
        if abs(with_tilt) > max(0.9 * level.std(), 2 * abs(across)):
            return float(with_tilt)
    # The beam, too, may fade towards the first and last rows, so they count only if the sides say little.
    return down if abs(down) > (4 if may_lie_sideways else 100) * abs(across) else across


def _middle_over_edges(profiles: np.ndarray) -> float:
    """For a profile of each view. An edge that changes far more than the other one lies in the object."""
    edges = np.array([np.median(profiles[:, side], axis=1) for side in margins(profiles.shape[1])])
    changes = edges.std(axis=1)
    return float(profiles.mean() - edges[changes <= _STILLER * changes.min()].mean())


def _described(survey: Survey) -> str:
    scan, settings = survey.scan, survey.settings
    if settings.values == "line-integrals":
        return "The values are line integrals, so no logarithm is taken."
    stacks = {"flat": scan.flats, "dark": scan.darks} if settings.use_flats else {}
    used = [f"{kind}s" for kind, stack in stacks.items() if stack is not None and settings.values == "counts"]
    correction = f"corrected with the {' and '.join(used)}, then " if used else ""
    return f"The values are {settings.values}: {correction}−log is taken."
