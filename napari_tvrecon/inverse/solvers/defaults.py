"""A quick guess of α from the noise. It grows in proportion to the data."""

import math

import numpy as np

from .data_term import DataTerm

_SAMPLE = 100_000
_NORMAL_QUARTILE = 0.3186  # a quarter of standard normal values are smaller in size
_AIR = 0.05  # of the deepest shadow
_RUNS = (8, 4)  # pixels, whose mean shows the noise that neighbours share; the second is for narrow air
_FEWEST_RUNS = 100
_MOST_GROWTH = 3
_CHANCE = 5  # over the root of their number: about three standard errors of a spread found from a quartile


def noise_sigma(term: DataTerm) -> float:
    """The noise in the weighted data, from its second differences: the smaller ones, which edges spare."""
    values = _some_rows(term.data)
    roots = np.ones_like(values) if term.root_weights is None else _some_rows(term.root_weights)
    # Exact zeros are rays that miss the volume or carry no weight, and say nothing about the noise.
    present = values != 0
    values = np.divide(values, roots, out=values, where=present)
    return _sigma((np.diff(values, 2) * roots[:, 1:-1])[_triples(present)])


def default_alpha(term: DataTerm, is_image: bool) -> float:
    """As strong as the pull of the noise on a voxel, that is, as the back-projection of such noise."""
    floor = 1e-3 * term.data_norm / math.sqrt(term.data.size)  # clean data still needs TV for missing views
    pull = term.noise_pull
    # An empirical factor: ½ for denoising and for a small scan, 1 for a 640² scan, whose inversion magnifies
    # noise far more, and about ⅕ for a blur, whose data hold thin features only weakly.
    spread = math.sqrt(term.rough_norm_squared) / pull if pull else 1
    factor = 0.5 * spread**-0.7 if is_image else max(0.5, 0.2 * math.sqrt(spread))
    in_air = None if is_image else _noise_in_air(_some_rows(term.data))
    return factor * max(in_air or noise_sigma(term), floor) * pull


def _noise_in_air(rows: np.ndarray) -> float | None:
    """White noise that would do as much harm; None if too few rays see air, where no detail passes for noise.

    A detector's blur and uneven gain make neighbouring pixels err alike. Such noise does not average away,
    and grows further at scales too coarse to measure, so its growth over a run of pixels counts twice.
    """
    fine = None
    for run in (run for run in _RUNS if rows.shape[1] >= 3 * run):
        runs = rows[:, : rows.shape[1] // run * run].reshape(len(rows), -1, run)
        means = runs.mean(axis=2)
        is_air = runs.all(axis=2) & (np.abs(means) < _AIR * np.quantile(np.abs(means), 0.99))
        bends = np.diff(means, 2)[_triples(is_air)]
        if np.count_nonzero(is_air) >= _FEWEST_RUNS:
            fine = _sigma(np.diff(runs[is_air], 2))
        if fine and bends.size >= _FEWEST_RUNS:
            growth = _sigma(bends) * math.sqrt(run) / fine
            is_clear = growth > 1 + _CHANCE / math.sqrt(bends.size)
            return fine * min(growth, _MOST_GROWTH) ** 2 if is_clear else fine
    return fine


def _some_rows(data: np.ndarray) -> np.ndarray:
    rows = data.reshape(-1, data.shape[-1])
    return rows[:: 2 * (rows.size // (2 * _SAMPLE)) + 1].astype(np.float64)


def _triples(mask: np.ndarray) -> np.ndarray:
    return mask[:, :-2] & mask[:, 1:-1] & mask[:, 2:]


def _sigma(bends: np.ndarray) -> float:
    return float(np.quantile(np.abs(bends), 0.25)) / (_NORMAL_QUARTILE * math.sqrt(6)) if bends.size else 0.0
