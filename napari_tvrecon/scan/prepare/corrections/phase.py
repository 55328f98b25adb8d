"""Phase retrieval by Paganin's filter, which divides the transmission's spectrum by 1 + L²k².

k² is that of the pixel grid's own Laplacian, so that no transmission turns negative, and L is in pixels.
"""

import math

import numpy as np

from ....common import units
from ....common.progress import checkpoint, phase
from ...robust import peak, thinned
from ..block import Block, Filter
from ..survey import Survey
from .fringes import LEAST_COLUMNS, Fringes

_REACH = 6  # times L, beyond which a quarter of a per cent of the kernel lies
_KEV_METRES = 1.239842e-9  # a photon's energy times its wavelength
# Fringes as a share of the step at the edge. Sharp interpolation rings by less than the first, and from
# the second on they spoil a volume several times more than the usual noise does.
_FAINT, _STRONG = 0.08, 0.2
_DEEPEST = 20  # a line integral; no detector tells less light from none
_LENGTHS = [0.0, *(0.3 * 2 ** (step / 4) for step in range(37))]  # to try, up to 150 pixels
_SMOOTHING = 3  # the longest that may first bring fringes out of the noise
_ROWS, _PIXELS, _VIEWS = 256, 2**20, (3, 60)  # of the views that the length is found on


def decide_phase(survey: Survey) -> None:
    settings = survey.settings
    ratio, length = settings.phase, settings.phase_length
    if ratio is None and length is None:
        _offer(survey)
        survey.settle(phase_length=0.0)
        return
    if (ratio or length) and peak(survey.sample.values) > _DEEPEST:
        raise ValueError(f"Phase retrieval (`phase`) needs transmission, which {survey.scan.name} is not.")
    if length is not None:
        if ratio and not isinstance(ratio, str):
            survey.note("`phase` has no effect, as its length is given (`phase_length`).", "warning", "phase")
    elif isinstance(ratio, str):
        with phase("Measuring the phase contrast"):
            length, has_outline = survey.remembered(_found_length)
        if not length:
            _explain_none(survey, has_outline)
    elif ratio:
        if (per_ratio := _squared_length_per_ratio(survey)) is None:
            raise ValueError(
                "A δ/β needs the energy (`energy`), the distance from the sample to the detector "
                "(`propagation`), and the pixel size with its unit (`pixel_size`, `unit`). Give "
                f'{" and ".join(_unknown(survey))}, or let the data decide (`phase="auto"`).'
            )
        length = math.sqrt(ratio * per_ratio)
    length = float(f"{length or 0:.4g}")
    if length > max(survey.detector):
        raise ValueError(
            f"Paganin's filter would blur over {length:g} pixels, which is more than the detector has. "
            "Check δ/β (`phase`), and the unit of the distance (`propagation`, `unit`)."
        )
    survey.settle(phase=None, phase_length=length)
    if length:
        _tell(survey, length)


class Phase(Filter):
    switches = ("phase_length",)
    resamples = True

    @property
    def lengths(self) -> tuple[float, float]:
        """In rows and in columns."""
        length, settings = self.settings.phase_length or 0, self.settings
        return length * (settings.pixel_size or 1) / (settings.pixel_height or 1), length

    @property
    def reach(self) -> int:
        return math.ceil(_REACH * self.lengths[0]) + 1 if self.detector[0] > 1 else 0

    def apply(self, block: Block) -> None:
        from scipy import fft  # slow to import

        # Down the columns the kernel ends at the reach, so that a row is the same in any block of rows.
        reach, (height, width) = self.reach, self.detector
        wanted = np.arange(block.wanted[0] - reach, block.wanted[-1] + reach + 1) % (2 * height)
        rows = np.minimum(wanted, 2 * height - 1 - wanted) - block.rows[0]  # mirrored at the detector's ends
        taps, size = 2 * reach + 1, fft.next_fast_len(len(rows), real=True)
        gains = _gains(self.lengths, fft.rfftfreq(taps), np.arange(width) / (2 * width))
        response = fft.rfft(np.roll(fft.irfft(gains, taps, axis=0), reach, axis=0), size, axis=0)
        values = np.empty((len(block.views), len(block.wanted), width), np.float32)
        for view, integrals in zip(values, block.values, strict=True):
            checkpoint()
            spectrum = fft.rfft(fft.dct(_light(integrals.astype(float)))[rows], size, axis=0)
            light = fft.idct(fft.irfft(spectrum * response, size, axis=0)[taps - 1 : len(rows)])
            view[:] = -np.log(np.maximum(light, math.exp(-_DEEPEST)))
        kept = block.wanted - block.rows[0]
        block.values, block.rows = values, block.wanted
        block.weights = None if block.weights is None else block.weights[:, kept]


def _gains(lengths: tuple[float, float], down: np.ndarray, across: np.ndarray) -> np.ndarray:
    """At these frequencies, in cycles a pixel."""
    rows, columns = (
        2 * length * np.sin(np.pi * each) for length, each in zip(lengths, (down, across), strict=True)
    )
    return 1 / (1 + rows[:, None] ** 2 + columns**2)


def _light(integrals: np.ndarray) -> np.ndarray:
    return np.exp(-integrals.clip(-_DEEPEST, _DEEPEST))


def _found_length(survey: Survey) -> tuple[float, bool]:
    """The length at which the fringes just vanish, and whether the object has an outline to show them."""
    from scipy import fft

    if survey.detector[1] < LEAST_COLUMNS:
        return 0.0, False
    light = _light(_some_views(survey))
    spectrum, cycles = fft.dctn(light, axes=(1, 2)), [np.arange(n) / (2 * n) for n in light.shape[1:]]
    aspect = (survey.settings.pixel_size or 1) / (survey.settings.pixel_height or 1)
    fringes, shorter, higher = None, 0.0, 0.0
    for length in _LENGTHS:
        checkpoint()
        gains = _gains((length * aspect, length), *cycles).astype(np.float32)
        filtered = fft.idctn(spectrum * gains, axes=(1, 2))
        # They are sought anew, since the filter takes away the ripples that mislead at first.
        if (found := Fringes(filtered)).strength > (0 if fringes else _FAINT / 2):
            fringes = found
        if fringes is None:
            if length > _SMOOTHING:
                return 0.0, Fringes(light).has_outline
            continue
        height = float(np.median(fringes.heights(filtered, max(3, round(length)))))
        if height <= 0:
            return float(np.interp(0, (height, higher), (length, shorter))), True
        shorter, higher = length, height
    return 0.0, False


def _some_views(survey: Survey) -> np.ndarray:
    """Whole rows about the one with the strongest contrast."""
    (height, width), good = survey.detector, survey.good_views
    contrasts = thinned(survey.sample.values).std(axis=2).mean(axis=0)
    first = max(0, min(survey.rows[contrasts.argmax()] - _ROWS // 2, height - _ROWS))
    rows = range(first, min(first + _ROWS, height))
    count = np.clip(_PIXELS // (len(rows) * width), *_VIEWS)
    return survey.read(good[:: -(-len(good) // count)], rows).values


def _path_of_light(survey: Survey) -> tuple[float | None, float | None, float]:
    """The energy in keV, the distance from the sample to the detector, and the magnification."""
    scan, settings = survey.scan, survey.settings
    distance = scan.propagation_mm and units.convert(scan.propagation_mm, "mm", settings.unit)
    magnification = 1.0
    if settings.beam != "parallel" and settings.source_origin and settings.source_detector:
        distance = settings.source_detector - settings.source_origin
        magnification = settings.source_detector / settings.source_origin
    return settings.energy or scan.energy, settings.propagation or distance, magnification


def _unknown(survey: Survey) -> list[str]:
    energy, distance, _ = _path_of_light(survey)
    size = survey.asked.pixel_size or survey.scan.pixel_size
    needed = {"energy": energy, "distance": distance, "pixel size": size, "unit": survey.settings.unit}
    return [f"the {name}" for name, value in needed.items() if not value]


def _squared_length_per_ratio(survey: Survey) -> float | None:
    """L² = δ/β · λz/4π at the sample. A cone shortens z by its magnification, and enlarges L by it."""
    if _unknown(survey):
        return None
    energy, distance, magnification = _path_of_light(survey)
    assert energy and distance and survey.settings.pixel_size and survey.settings.unit
    wavelength = _KEV_METRES / energy / units.METRES[survey.settings.unit]
    return wavelength * distance * magnification / (4 * math.pi * survey.settings.pixel_size**2)


def _tell(survey: Survey, length: float) -> None:
    text = f"The phase is retrieved by Paganin's filter, over {length:.3g} pixels (`phase_length`)."
    if per_ratio := _squared_length_per_ratio(survey):
        energy, distance, _ = _path_of_light(survey)
        text += (
            f" That is δ/β = {length**2 / per_ratio:.3g}, at {energy:g} keV and "
            f"{distance:g} {survey.settings.unit} behind the sample."
        )
    survey.note(text, "mended", "phase")


def _explain_none(survey: Survey, has_outline: bool) -> None:
    if has_outline:
        survey.note("The scan shows no phase-contrast fringes, so it is left as it is.", "info", "phase")
    else:
        survey.note(
            "The data do not show the strength of the phase contrast, so they are left as they are. "
            "That takes air beside the object. Give δ/β (`phase`), or try some lengths (`phase_length`).",
            "warning",
            "phase",
        )


def _offer(survey: Survey) -> None:
    if survey.settings.values == "line-integrals" or survey.detector[1] < LEAST_COLUMNS:
        return
    if (strength := survey.remembered(_strength)) > _FAINT:
        survey.note(
            f"The outline has a bright fringe of {100 * strength:.0f} % of its contrast, as in phase "
            'contrast. To remove the rims that it draws in the volume, retrieve the phase (`phase="auto"`).',
            "warning" if strength > _STRONG else "info",
            "phase",
        )


def _strength(survey: Survey) -> float:
    return Fringes(_light(thinned(survey.sample.values))).strength
