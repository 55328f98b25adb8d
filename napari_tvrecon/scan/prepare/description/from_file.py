"""The settings that a scan's file states, for those that the user left open."""

import math

from ....common import units
from ....settings import PrepareSettings
from ..layout import whole_bins, within
from ..survey import Survey

_LEAST_SLANT = 0.25  # degrees; less moves the edge of 2000 pixels, 4000 from the source, by about one


def take_from_file(survey: Survey) -> None:
    """The stated centre, tilt, shifts and white level are left to the steps that check them."""
    if survey.listed is None:
        _settle_lengths(survey)
        _settle_slant(survey)
    scan, settings, height = survey.scan, survey.settings, survey.detector[0]
    rows, _ = whole_bins(within("rows", settings.rows, height), settings.bin)
    levels = (settings.center_row, scan.center_row if settings.axes == "vrc" else None, (height - 1) / 2)
    survey.settle(
        values=settings.values or scan.values,
        reverse=scan.reverse if settings.reverse is None else settings.reverse,
        rows=(rows.start, rows.stop),
        slant=settings.slant or 0.0,
        laminography=settings.laminography or 0.0,
        pitch=settings.pitch or 0.0,
        center_row=next(row for row in levels if row is not None),
        pad_ends=settings.pad_ends if rays_climb(settings) else False,
    )


def _settle_slant(survey: Survey) -> None:
    """With the table moved aside, the ray through the axis meets the detector at a slant, and is longer."""
    scan, asked, settings = survey.scan, survey.asked, survey.settings
    center = scan.center if asked.center is None else asked.center
    if asked.slant is not None or settings.beam == "parallel" or center is None or scan.source_column is None:
        return
    assert settings.pixel_size and settings.source_origin and settings.source_detector
    slant = math.atan((center - scan.source_column) * settings.pixel_size / settings.source_detector)
    if abs(math.degrees(slant)) >= _LEAST_SLANT:
        survey.settle(
            slant=round(math.degrees(slant), 4),
            source_origin=asked.source_origin or round(settings.source_origin / math.cos(slant), 6),
            source_detector=asked.source_detector or round(settings.source_detector / math.cos(slant), 6),
        )
        text = f"The table was moved aside, so the detector has a slant of {math.degrees(slant):.3g}°."
        survey.note(text, setting="slant")


def rays_climb(settings: PrepareSettings) -> bool:
    """Whether a row can see more than one slice."""
    return settings.beam == "cone" or bool(settings.laminography or settings.pitch or settings.vectors)


def _settle_lengths(survey: Survey) -> None:
    scan, settings = survey.scan, survey.settings
    unit = settings.unit or scan.unit

    def length(name: str) -> float | None:
        stored = getattr(scan, name)
        return getattr(settings, name) or (stored and units.convert(stored, scan.unit, unit))

    origin, screen, pixel_size = length("source_origin"), length("source_detector"), length("pixel_size")
    diverging = "fan" if survey.detector[0] == 1 else "cone"
    beam = settings.beam or (diverging if origin or screen else "parallel")
    if beam != "parallel" and origin and screen and not pixel_size:
        if unit:
            raise ValueError(
                f"The distances are in {unit}, but {scan.name} does not say how large a pixel is. "
                f"Give its width on the detector in {unit} (`pixel_size`)."
            )
        text = "No pixel size is known, so the distances count pixels."
        survey.note(f"{text} If they are in mm, give one (`pixel_size`).", "warning", "pixel_size")
    if beam == "parallel" and not settings.pixel_size and scan.source_origin and scan.source_detector:
        pixel_size = pixel_size and pixel_size * scan.source_origin / scan.source_detector  # at the sample
    pixel_size = pixel_size or 1.0
    # A stored height is that of a detector row only if the stored images are views.
    height = scan.pixel_height if settings.axes == "vrc" else None
    aspect = height / scan.pixel_size if height and scan.pixel_size else 1
    survey.settle(
        beam=beam,
        pixel_size=pixel_size,
        pixel_height=settings.pixel_height or pixel_size * aspect,
        source_origin=origin,
        source_detector=screen,
        unit=unit,
    )
