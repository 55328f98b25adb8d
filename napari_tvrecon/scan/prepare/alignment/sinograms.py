"""Finding the column on which the rotation axis falls.

A view from the opposite side is the mirror image about that column. A scan of a full turn has such
pairs. One of half a turn is completed by its own mirror image, and only the right column joins the two
without a seam. With less than that, only the path of the centre of mass is left to go by.
"""

import numpy as np

from ....inverse.geometry import Arc
from ...robust import scatter

MIN_ARC_DEG = 100  # on less, the sine of the centre of mass cannot be told from a constant
_DRAWS, _DRAWN_VIEWS = 6, 40  # of more noise, which show how far noise moves an estimate
_MOVING_ARC = 90  # degrees of pairs, over which all of an object changes that ever does
_AGREEING = 0.25  # columns; noise parts the axis of what moves from that of all by up to 0.1


def find_center(
    sinograms: np.ndarray,
    angles_deg: np.ndarray,
    *,
    truncated: bool = False,
    focal_length: float | None = None,
    is_rough: bool = False,
) -> float | None:
    """The centre for line integrals shaped (view, row, column), or None if they do not reveal it.

    `truncated` says that the object is wider than the view. `focal_length` is a fan's distance from
    source to detector, in pixels. If the geometry `is_rough`, what moves matches nowhere but by chance, and
    is not asked on its own.
    """
    arc = Arc(angles_deg)
    angles, views = arc.angles, sinograms[arc.views].astype(float)
    if len(angles) < 3 or views.shape[-1] < 8 or not np.ptp(views):
        return None
    center: float | None = (views.shape[-1] - 1) / 2
    for _ in range(1 if focal_length is None else 3):
        if center is not None:
            fan = np.degrees(np.arctan((np.arange(views.shape[-1]) - center) / (focal_length or np.inf)))
            center = _estimate(views, angles, fan, truncated, is_rough)
    return round(center, 2) if center is not None and 0 <= center <= views.shape[-1] - 1 else None


def _estimate(
    views: np.ndarray, angles: np.ndarray, fan: np.ndarray, truncated: bool, is_rough: bool
) -> float | None:
    arc, step = angles[-1], angles[-1] / (len(angles) - 1)
    paired = angles[angles + 180 <= arc]
    if len(paired) >= max(2, len(angles) / 10):  # enough true pairs that the seam is not needed
        axis = _paired_axis if paired[-1] >= _MOVING_ARC and not is_rough else mirror_axis
        return axis(*(_parallel(views, angles, fan, paired + turn) for turn in (0, 180)))
    if arc + 2.5 * step >= 180 and truncated:  # the ends can be extrapolated by about a step each
        seam = np.array([(arc - 180) / 2])
        return mirror_axis(*(_parallel(views, angles, fan, seam + turn) for turn in (0, 180)))
    has_gap = np.diff(angles).max() > 5 * step  # too wide to interpolate over
    if arc + 1.5 * step >= 180 and not fan.any() and not has_gap:
        count = round(180 / step)
        return _half_turn_axis(_parallel(views, angles, fan, np.arange(count) * 180 / count))
    if arc >= MIN_ARC_DEG and not truncated:
        return _mass_axis(views, angles, fan)
    return None


def _parallel(views: np.ndarray, angles: np.ndarray, fan: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """Parallel views at the wanted angles, interpolated, and extrapolated by at most one step."""
    if Arc(angles).is_closed:
        angles, views = np.append(angles, 360), np.concatenate([views, views[:1]])
        source = np.remainder(wanted[:, None] + fan, 360)
    else:
        source = wanted[:, None] + fan
    before = np.clip(np.searchsorted(angles, source) - 1, 0, len(angles) - 2)
    share = np.clip((source - angles[before]) / (angles[before + 1] - angles[before]), -1, 2)[:, None]
    low, high = (np.take_along_axis(views, index[:, None], axis=0) for index in (before, before + 1))
    return low + share * (high - low)


def _paired_axis(front: np.ndarray, back: np.ndarray) -> float | None:
    """A gross flaw of the detector mirrors itself, so what moves decides if that shows another axis."""
    whole, moving = (
        mirror_axis(front, back),
        mirror_axis(front - front.mean(axis=0), back - back.mean(axis=0)),
    )
    return whole if moving is None or (whole is not None and abs(whole - moving) < _AGREEING) else moving


def mirror_axis(front: np.ndarray, back: np.ndarray) -> float | None:
    """The column about which `back` mirrors `front` best, judged where the two overlap."""
    width = front.shape[-1]
    front, back = front.reshape(-1, width), back.reshape(-1, width)
    spectra = np.fft.rfft(front, 2 * width) * np.fft.rfft(back, 2 * width)
    products = np.fft.irfft(spectra.sum(axis=0))[:-1]  # entry k pairs the columns that add up to k
    overlap, totals, squares = (
        np.convolve(per_column, np.ones(width))
        for per_column in (np.ones(width), (front + back).sum(axis=0), (front**2 + back**2).sum(axis=0))
    )
    # Air matches air about any column, so the mismatch is weighed against how much there is to match.
    variation = squares - totals**2 / (2 * len(front) * overlap)
    mismatch = (squares - 2 * products + 1e-4 * variation.max()) / np.maximum(variation, 1e-300)
    mismatch[overlap < max(6, width / 16)] = np.inf  # a narrow overlap matches by chance
    best = int(mismatch.argmin())
    low, middle, high = mismatch[best - 1 : best + 2] if 0 < best < 2 * width - 2 else (np.inf,) * 3
    if not np.isfinite(low + high) or middle > 0.5:  # mirror images give 0, and unrelated ones 1
        return None
    return float(best + (low - high) / (2 * (low - 2 * middle + high) or 1)) / 2


def _half_turn_axis(views: np.ndarray) -> float:
    """The seam lies in a few views, so noise sways it. The centre of mass uses all, but trusts the air."""
    count, _, width = views.shape
    seam, mass = _seamless_axis(views), _mass_axis(views, np.arange(count) * 180 / count, np.zeros(width))
    if mass is None or abs(mass - seam) < _AGREEING or count < 3:
        return seam
    few = views[np.linspace(0, count, min(count, _DRAWN_VIEWS), endpoint=False).astype(int)]
    noise, rng = scatter(np.diff(np.diff(few, 2, axis=0), 2)) / 6, np.random.default_rng(0)
    error = np.std([_seamless_axis(few + rng.normal(0, noise, few.shape)) for _ in range(_DRAWS)], ddof=1)
    return mass if abs(mass - seam) < 4 * error else seam


def _seamless_axis(half_turn: np.ndarray) -> float:
    """Vo's criterion (Optics Express 22, 19078, 2014), in the 2-norm so that one FFT tries every column.

    The spectrum of a consistent full turn is empty where the angular harmonic exceeds the object's
    radius times the spatial frequency. A seam puts energy there.
    """
    count, _, width = half_turn.shape
    oversampling = 50
    # Differences along the detector keep an uneven background from pulling the result.
    slopes = np.diff(half_turn, axis=-1)
    spectrum = np.fft.fft(np.fft.rfft(slopes, 2 * width), 2 * count, axis=0)
    harmonic = np.fft.fftfreq(2 * count, 1 / (2 * count))
    frequency = 2 * np.pi * np.fft.rfftfreq(2 * width)
    # The object's radius is at most half the width, and a tenth more allows for an axis off the middle.
    empty = np.abs(harmonic)[:, None] > 0.55 * width * frequency + 1
    # The mirrored half has the opposite slopes and starts half a turn later.
    cross = -(spectrum * np.roll(spectrum[::-1], 1, axis=0)).sum(axis=1) * np.cos(np.pi * harmonic)[:, None]
    # A seam's energy falls off with both frequencies, and that of noise does not.
    weight = empty * np.exp(-((1.5 * frequency) ** 2)) / (1 + (harmonic[:, None] / 40) ** 2)
    energy = np.fft.irfft((cross * weight).sum(axis=0), 2 * width * oversampling)
    return float(energy.argmin() / oversampling + 1) / 2


def _mass_axis(views: np.ndarray, angles: np.ndarray, fan: np.ndarray) -> float | None:
    """The centre of mass of a parallel view swings about the axis as a sine."""
    reach = np.abs(fan).max()
    angles_used = angles[(angles >= reach) & (angles <= angles[-1] - reach)]
    if len(angles_used) < 3:
        return None
    profiles = _parallel(views, angles, fan, angles_used).sum(axis=1) * np.cos(np.radians(fan)) ** 3
    mass = profiles.sum(axis=1)
    if mass.min() <= 0:
        return None
    turn = np.radians(angles_used)
    waves = np.stack([np.ones_like(turn), np.cos(turn), np.sin(turn)], axis=1)
    return float(np.linalg.lstsq(waves, profiles @ np.arange(views.shape[-1]) / mass)[0][0])
