"""Whether the file holds counts, transmission or line integrals."""

import numpy as np

from ....inverse.geometry import Arc
from ...air import clear_margins, margins, rise
from ...robust import patches, thinned
from ..filling import no_usable_pixels, repair
from ..survey import Survey
from .shadows import side_shadows

_STILLER = 5  # times; noise differs far less between two edges that both see air
_FEWEST_VIEWS = 16  # so that neighbours are alike
_DARKEST = 0.03  # of the brightest readings; pixels that fall below it are left out
_BETTER = 1.7  # times; a cone's counts gain about 4 by the logarithm, and squared line integrals 1.5
_FITTING = 0.12  # a hardened cone leaves 0.09, and an object that leaves the view 0.2
_MOST_SHADOW = 0.5  # of a row; a narrower field may be something dense on the axis, in line integrals
_LEVEL = 0.1  # of the brightest, by the middle at a side's slope; a beam that fades to a tenth rises by 0.4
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
    intensities = "transmission" if high < 2 else "counts"
    if _is_light_between_dark_sides(thinned(sample[np.argsort(angles, kind="stable")]), angles, high):
        return intensities, True
    gain = _gain_from_object(sample, angles, survey.settings.align)
    # A fiftieth of the contrast may as well come from an uneven beam.
    return "line-integrals" if gain > 0 else intensities, abs(gain) > 0.02 * patches(sample, 4, 16).std()


def _is_light_between_dark_sides(views: np.ndarray, angles: np.ndarray, high: float) -> bool:
    """A collimator or a narrow beam leaves the sides as dark as air leaves them in line integrals."""
    as_counts = -np.log(np.maximum(views, high * 1e-6))
    shadows = side_shadows(as_counts) if Arc(angles).span > _LEAST_TURN else None
    if shadows is not None and shadows.sum(axis=0).min() < _MOST_SHADOW * views.shape[2]:
        return True
    # A side that is level and dark is the better witness, since an object that changes can fool the trial.
    slopes = (
        rise(np.median(views[:, :, side], axis=(0, 1)), views.shape[2]) for side in clear_margins(views)
    )
    is_open = (
        shadows is not None or clear_margins(as_counts) or all(slope > _LEVEL * high for slope in slopes)
    )
    return bool(is_open) and _does_logarithm_fit(views, high)


def _does_logarithm_fit(views: np.ndarray, high: float) -> bool:
    """Tries both. In true line integrals the object weighs the same from every side, whatever the beam."""
    if len(views) < _FEWEST_VIEWS:
        return False
    # The logarithm of line integrals is mostly their outline, which weighs alike from every side as well.
    darkest = high * _DARKEST
    views = np.where(np.quantile(views, 0.05, axis=0) > darkest, views.clip(darkest), high)
    (plain, error), (logged, other_error) = map(_change_of_mass, (views, np.log(views)))
    return logged < _FITTING and plain > _BETTER * max(logged, 2 * error, 2 * other_error)


def _change_of_mass(views: np.ndarray) -> tuple[float, float]:
    """That of the rows, over that of single pixels, with its error. Neighbours share it, but no noise."""
    moving = views - np.median(views, axis=0)
    moving -= np.median(moving, axis=(1, 2), keepdims=True)
    most = np.quantile(np.abs(moving), 0.995)  # without zingers
    moving = moving.clip(-most, most).astype(float)
    moving -= moving.mean(axis=0)
    masses, scale = moving.mean(axis=2), abs(np.mean(moving[1:] * moving[:-1])) or np.inf
    shared, own = np.mean(masses[1:] * masses[:-1]), np.mean(np.diff(masses, axis=0) ** 2) / 2
    return float(np.sqrt(max(shared, 0) / scale)), float(np.sqrt(own / np.sqrt(masses.size) / scale))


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
