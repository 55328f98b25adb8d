"""Values of α, τ and ε̄ that suit the data. All three grow in proportion to it."""

import math

import numpy as np

from .data_term import DataTerm

_SAMPLE = 500_000
_NORMAL_QUARTILE = 0.3186  # a quarter of standard normal values are smaller in size


def noise_sigma(term: DataTerm) -> float:
    """The noise in the weighted data, from its second differences: the smaller ones, which edges spare."""
    rows = term.data.reshape(-1, term.data.shape[-1])
    picked = slice(None, None, 2 * (rows.size // (2 * _SAMPLE)) + 1)
    values = rows[picked].astype(np.float64)
    roots = (
        np.ones_like(values) if term.root_weights is None else term.root_weights.reshape(rows.shape)[picked]
    )
    # Exact zeros are rays that miss the volume or carry no weight, and say nothing about the noise.
    present = values != 0
    values = np.divide(values, roots, out=values, where=present)
    bends = (np.diff(values, 2) * roots[:, 1:-1])[present[:, :-2] & present[:, 1:-1] & present[:, 2:]]
    return float(np.quantile(np.abs(bends), 0.25)) / (_NORMAL_QUARTILE * math.sqrt(6)) if bends.size else 0.0


def default_alpha(term: DataTerm, is_image: bool) -> float:
    """As strong as the pull of the noise on a voxel, that is, as the back-projection of such noise."""
    floor = 1e-3 * term.data_norm / math.sqrt(term.data.size)  # clean data still needs TV for missing views
    noise = (
        np.random.default_rng(0).standard_normal(term.data.shape, np.float32).astype(term.dtype, copy=False)
    )
    pull = float(np.std(term.adjoint(noise, term.new_volume())))
    # An empirical factor: ½ for denoising, 1 for a 640² scan, whose inversion magnifies noise far more, and
    # about ⅕ for a blur, where the data hold thin features only weakly and TV would erase them.
    spread = math.sqrt(term.norm_squared) / pull if pull else 1
    factor = 0.5 * spread ** (-0.7 if is_image else 0.22)
    return factor * max(noise_sigma(term), floor) * pull


def default_tau(term: DataTerm) -> float:
    return 1e-3 * term.value_scale(keep_start=True)


def default_tol(term: DataTerm, alpha: float) -> float:
    """Per voxel, a small part of the pull α of the TV term; for α near zero, of the pull of the data."""
    tv_pull = alpha * math.sqrt(math.prod(term.volume_shape))
    return max(0.02 * tv_pull, 1e-6 * math.sqrt(term.norm_squared) * term.data_norm)
