"""What air reads: I₀ in intensities, and the background under line integrals.

The background joins the offset, which `Storage` takes off before anything else is done to a reading.
"""

import numpy as np

from ...air import Air, clear_margins, find_air, rise
from ...robust import peak, thinned
from ..block import Block, Filter
from ..layout import within
from ..survey import Survey

# Air within this of full transmission is left alone, since a good flat knows better than the margins.
AIR_TOLERANCE = 0.02
# So is a background below this share of the object's contrast.
BACKGROUND_TOLERANCE = 0.005


def decide_air(survey: Survey) -> None:
    if survey.settings.values == "line-integrals":
        if survey.asked.offset is None:
            _measure_background(survey)
        survey.settle(i0=1.0)
    elif survey.settings.i0 is None:
        _measure_i0(survey)
    survey.settle(offset=survey.settings.offset or 0.0)


class Logarithm(Filter):
    """−log(value / I₀). Zero and negative readings come out as infinity or NaN, which marks them bad."""

    @property
    def is_on(self) -> bool:
        return self.settings.values != "line-integrals"

    def apply(self, block: Block) -> None:
        values = block.values
        values /= np.float32(self.settings.i0 or 1)  # 1 until the air has been measured
        np.negative(np.log(values, out=values), out=values)


def is_relative(survey: Survey) -> bool:
    """Whether the intensities are shares of the open beam."""
    values, has_flats = survey.settings.values, survey.settings.use_flats and survey.scan.flats is not None
    return values == "transmission" or (values == "counts" and has_flats)


def _measure_i0(survey: Survey) -> None:
    white = None if is_relative(survey) else survey.scan.white_level
    expected = 1.0 if is_relative(survey) else white
    # A beam that has been evened out was seen to differ from the flats.
    tolerance = 0 if survey.settings.flicker else AIR_TOLERANCE
    if survey.settings.air is not None:
        level, origin = _in_given_columns(survey)
    elif (
        (air := survey.remembered(_air))
        and air.is_clear
        and (not expected or abs(air.level + np.log(expected)) >= tolerance)
    ):
        level, origin = air.level, "the air at the sides"
    elif white:
        level, origin = -np.log(white), "the scanner's white level"
    elif expected:
        survey.settle(i0=expected)
        return
    else:
        level = float(np.percentile(thinned(survey.sample.values), 0.5))
        origin = "the brightest pixels, as no side shows clear air; give I₀ (`i0`) for true values"
    i0 = float(f"{np.exp(-level):.6g}")
    survey.settle(i0=i0)
    survey.note(
        f"I₀ = {i0:.5g}{' of the open beam' if is_relative(survey) else ''}, from {origin}.", setting="i0"
    )


def _air(survey: Survey) -> Air | None:
    return find_air(survey.sample.values)


def _measure_background(survey: Survey) -> None:
    level: float | None
    if survey.settings.air is not None:
        level, origin = _in_given_columns(survey)
    else:
        level, origin = survey.remembered(_background), "the edges"
    if level is None:
        survey.note(
            "No edge shows clear air or vacuum, so no background is taken off. "
            "Give any as the offset (`offset`).",
            setting="offset",
        )
    elif level:
        survey.settle(offset=(survey.settings.offset or 0) + float(f"{level:.6g}"))
        survey.note(f"A background of {level:.5g}, seen at {origin}, is taken off.", "mended", "offset")


def _in_given_columns(survey: Survey) -> tuple[float, str]:
    air = within("air", survey.settings.air, survey.detector[1])
    return float(np.median(survey.sample.values[:, :, air])), f"columns {air.start}:{air.stop}"


def _background(survey: Survey) -> float | None:
    """The level of empty space; 0 if that is negligible, and None if none is in view.

    It is sought at the sides and then at the ends, below the object and then, as in bright field, above it.
    """
    sample = survey.sample.values
    # Fewer rows are all margin.
    images = [sample, sample.transpose(0, 2, 1)] if sample.shape[1] > 4 else [sample]
    for sign in (1, -1):
        for image in images:
            signed = image if sign > 0 else -image
            levels = [_plateau(signed, side, sign) for side in clear_margins(signed)]
            if found := [level for level in levels if level is not None]:
                level = float(np.mean(found))
                return sign * level if abs(level) > BACKGROUND_TOLERANCE * (peak(signed) - level) else 0.0
    lowest = float(np.percentile(sample.mean(axis=0), 1))
    # Somewhere the image reads about zero, so a background would be slight.
    return 0.0 if abs(lowest) < 0.05 * (peak(sample) - lowest) else None


def _plateau(sample: np.ndarray, side: slice, sign: int) -> float | None:
    """The level of a side, unless it slopes or changes with the view, as the flank of a wide object would."""
    strip = sample[:, :, side]
    by_view = np.median(strip.mean(axis=2), axis=1)
    low, usual, high = np.percentile(by_view, (25, 50, 75))
    contrast = np.median(thinned(sample).max(axis=(1, 2))) - usual
    pixel_noise = float(np.abs(np.diff(strip, axis=2)).mean())
    # The quartiles of noise lie well within the first, and a real beam wavers by the second.
    allowed = max(2.5 * pixel_noise / np.sqrt(strip[0].size), 0.01 * contrast)
    if high - low > allowed:
        return None
    strip = strip[np.abs(by_view - usual) <= 2 * allowed]
    profiles = np.clip(strip, *np.percentile(strip, (1, 99))).mean(axis=0, dtype=float)
    level, error = float(np.median(profiles.mean(axis=1))), 2 * pixel_noise / np.sqrt(strip.size)
    if abs(level) < 2 * error:  # noise alone gives as much
        return 0.0
    scale = sample.shape[2] / strip.shape[2]
    is_flat = rise(np.median(profiles, axis=0), sample.shape[2]) < max(0.01 * abs(level), 4 * error * scale)
    # No ordinary object reads less than nothing.
    return level if is_flat or abs(level) < 0.05 * contrast or (sign > 0 and level < 0) else None
