"""What a finished volume leaves of its scan beyond the noise, and where that lies."""

import numpy as np

from ...common.notes import Note, percent
from ...inverse.geometry import Geometry
from ..prepare.corrections.wording import listed
from ..robust import noise_of, sample
from .misfit import Misfit

# Of the squared residual, in units of the noise and of what voxels miss at edges. Clean scans read about 1.
_LEAST = 2.5
_OVER_USUAL = 3.5  # times that of the median view or row; a plate that is seen edge-on gives up to 2.7
# A slice weighs the same from every side, so the sums of its row show a change that the volume has taken in.
_OVER_USUAL_MASS = 15  # the clean scans that were tried reach 10
_HARMLESS = 0.01  # of the data; where there is next to no noise, voxels fit some directions worse by so much
_FEWEST = 12  # views or rows, among which one can stand out
_ALONG_FACES = 0.5  # degrees; parallel rays along the voxels' faces fit worse

_PATCHES = 16  # across the detector; in each, noise and the misfit at edges mostly cancel
# Limits of the residual of those patches.
_CONTRADICTING = 0.02  # of the data; a hardened beam with scatter leaves 0.014
_OF_EDGES = 1.2  # likewise, over the number of columns: what is left of the edges on a small detector
_OVER_NOISE = 3  # real noise is shared by neighbours, and reaches 2.3 times what white noise would
_OVER_SHRINKAGE = 5  # strong TV and an early stop leave up to 4 times the share by which they scale the data


def unexplained_misfit(
    beam: Geometry, data: np.ndarray, predicted: np.ndarray, weights: np.ndarray, numbers: np.ndarray
) -> Note | None:
    """`numbers` are those of the views, which may be only some of the scan's."""
    if beam.angles_deg is not None and not beam.is_divergent:
        weights = weights * (np.abs((beam.angles_deg[numbers] + 45) % 90 - 45) > _ALONG_FACES)[:, None, None]
    if len(data) < _FEWEST or data.shape[2] < _FEWEST or not (noise := noise_of(data, weights)):
        return None
    is_level = not (beam.is_divergent or beam.laminography or beam.pitch)
    return _local(data, predicted, weights, noise, numbers, is_level) or _broad(
        data, predicted, weights, noise
    )


def _broad(data: np.ndarray, predicted: np.ndarray, weights: np.ndarray, noise: float) -> Note | None:
    """Any volume can fit broad patches of views that agree with each other."""
    side = max(2, data.shape[2] // _PATCHES)

    def pooled(values: np.ndarray) -> np.ndarray:
        for axis in (2, 1):
            values = np.add.reduceat(values, np.arange(0, values.shape[axis], side), axis)
        return values.astype(float)

    seen, missed = pooled(weights), (data - predicted) * weights
    misfit, size = (
        np.sum(pooled(each)[seen > 0] ** 2 / seen[seen > 0]) ** 0.5 for each in (missed, data * weights)
    )
    shrinkage = abs(np.sum(missed * predicted, dtype=float)) / np.sum(predicted**2 * weights, dtype=float)
    least = size * max(_CONTRADICTING, _OF_EDGES / data.shape[2], _OVER_SHRINKAGE * shrinkage)
    if not misfit > max(least, _OVER_NOISE * noise * np.count_nonzero(seen) ** 0.5):
        return None
    text = (
        f"The views disagree by {percent(misfit / size)} in broad patches, so the volume may be wrong. "
        "Check the flats, the exposure, the angles (`angles`) and the kind of values (`values`)."
    )
    return Note(text, "warning", "angles")


def _local(
    data: np.ndarray,
    predicted: np.ndarray,
    weights: np.ndarray,
    noise: float,
    numbers: np.ndarray,
    is_level: bool,
) -> Note | None:
    """A misfit in some views or rows, and not in all. Level rays keep to a slice."""
    residual = data - predicted
    # What stands still is no event, and has been the detector's model's to judge.
    residual -= np.sum(residual * weights, axis=0) / np.maximum(weights.sum(axis=0), 1e-12)
    # Only noise is left in differences along the views and the columns at once, and six times as large.
    twists, inner = np.diff(np.diff(residual, 2, axis=0), 2, axis=2) / 6, np.s_[1:-1, :, 1:-1]
    if not sample(weights[inner]).any():
        return None
    least = max(noise / 2, _HARMLESS * float(np.sqrt(np.mean(np.square(sample(data)) * sample(weights)))))
    residual /= Misfit(sample(twists), sample(predicted[inner]), sample(weights[inner]), least).at(predicted)
    # What has little weight may well be missed.
    residual *= np.sqrt(np.minimum(weights / np.quantile(sample(weights), 0.25).clip(1e-6), 1))
    changes = np.mean(residual.sum(axis=2) ** 2, axis=0) / data.shape[2]  # of each row's mass
    masses = np.abs(predicted.mean(axis=(0, 2)))
    in_object = masses >= masses.max() / 4  # air fits better than any object, so it is no standard
    is_changing = _standing_out(changes, in_object, _OVER_USUAL_MASS) & is_level
    squares = np.square(residual, out=residual)
    places, causes = [], []
    if views := numbers[_standing_out(squares.mean(axis=(1, 2)))].tolist():
        is_whole = len(numbers) > numbers[-1]
        places.append(listed("view", views) if is_whole else _stretches(views, int(np.diff(numbers).max())))
        causes.append("the sample may have moved or changed then (`align`, `skip_views`)")
    if rows := np.flatnonzero(_standing_out(squares.mean(axis=(0, 2)), in_object) | is_changing).tolist():
        places.append(f"{listed('row', rows)} of the {data.shape[1]} that are used")
        causes.append("something may have changed or left the view at that height")
    if not places:
        return None
    text = (
        f"The volume fits much worse in {' and in '.join(places)} than elsewhere, so it may be wrong in part"
    )
    return Note(f"{text}: {', or '.join(causes)}.", "warning", "skip_views" if views else "rows")


def _standing_out(
    misfits: np.ndarray, usual: np.ndarray | slice = slice(None), factor: float = _OVER_USUAL
) -> np.ndarray:
    limit = max(_LEAST, factor * float(np.median(misfits[usual]))) if len(misfits) >= _FEWEST else np.inf
    return misfits > limit


def _stretches(views: list[int], step: int) -> str:
    """Each of these views stands for those up to the next that was looked at."""
    return "about " + listed("view", [view + more for view in views for more in range(step)])
