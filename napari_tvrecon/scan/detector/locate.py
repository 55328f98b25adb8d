"""Where a finished volume misses its scan, if that is in some views or rows and not in all."""

import numpy as np

from ...common.notes import Note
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


def local_misfit(
    data: np.ndarray, predicted: np.ndarray, weights: np.ndarray, numbers: np.ndarray, is_level: bool
) -> Note | None:
    """`numbers` are those of the views, which may be only some of the scan's. Level rays keep to a slice."""
    if len(data) < _FEWEST or data.shape[2] < _FEWEST or not (noise := noise_of(data, weights)):
        return None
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
