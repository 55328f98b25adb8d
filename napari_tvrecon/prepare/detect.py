"""Filling in the settings that were left open: from the file first, then from a sample of the data."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..io import Scan, units
from .center import find_center, is_full_turn
from .layout import Plan, lay_out, whole_bins, within
from .settings import PrepareSettings
from .survey import Survey, air_level, cut_sides, kind_of_values, reaches_ends
from .views import oriented, resolve_views

# Air within this of full transmission is left alone, since a good flat knows better than the margins.
AIR_TOLERANCE = 0.02
PAD = 0.25
CENTER_ROWS = 3


def plan(
    scan: Scan, settings: PrepareSettings | None = None, *, check: Callable[[Plan], None] | None = None
) -> Plan:
    """Resolve the settings and lay out the job, reading at most a few rows, and none if nothing is open.

    `check` may refuse the job from a first layout, before anything is read.
    """
    settings, angles, notes = resolve_views(scan, settings or PrepareSettings())
    survey = Survey(scan, settings.axes or "vrc")
    detector = oriented(scan.frames, survey.axes).shape[1:]
    settings = _from_file(scan, settings, detector)
    first_layout = lay_out(settings, angles, detector, notes)
    if check is not None:
        check(first_layout)

    if settings.values is None:
        settings = replace(settings, values=kind_of_values(survey))
    notes.append(_describe_values(scan, settings))
    if settings.values == "line-integrals":
        settings = replace(settings, i0=1.0)
    if None in (settings.i0, settings.center, settings.pad, settings.pad_ends):
        sample = survey.line_integrals(settings.values or "", settings.use_flats)
        settings = _with_i0(settings, scan, sample, notes)
        columns = within("columns", settings.columns, detector[1])
        sample += np.log(settings.i0 or 1)
        settings = _with_center(settings, survey, sample, angles, notes)
        settings = _with_padding(
            settings, sample[:, :, columns.start : columns.stop], angles, detector, notes
        )
    if not -0.5 <= (settings.center or 0) <= detector[1] - 0.5:
        raise ValueError(
            f"The centre {settings.center:g} lies outside the detector's columns, 0 to {detector[1] - 1}. "
            "Count it from the first column, not from the middle."
        )
    return lay_out(settings, angles, detector, notes)


def _from_file(scan: Scan, settings: PrepareSettings, detector: tuple[int, ...]) -> PrepareSettings:
    unit = settings.unit or scan.unit

    def length(name: str) -> float | None:
        stored = getattr(scan, name)
        return getattr(settings, name) or (stored and units.convert(stored, scan.unit, unit))

    pixel_size = length("pixel_size") or 1.0
    # A stored height is that of a detector row only if the stored images are views.
    height = scan.pixel_height if settings.axes == "vrc" else None
    aspect = height / scan.pixel_size if height and scan.pixel_size else 1
    origin, screen = length("source_origin"), length("source_detector")
    diverging = "fan" if detector[0] == 1 else "cone"
    beam = settings.beam or (diverging if origin or screen else "parallel")
    rows, _ = whole_bins(within("rows", settings.rows, detector[0]), settings.bin)
    return replace(
        settings,
        values=settings.values or scan.values,
        rows=(rows.start, rows.stop),
        beam=beam,
        center_row=(detector[0] - 1) / 2 if settings.center_row is None else settings.center_row,
        pixel_size=pixel_size,
        pixel_height=settings.pixel_height or pixel_size * aspect,
        source_origin=origin,
        source_detector=screen,
        unit=unit,
        pad_ends=settings.pad_ends if beam == "cone" else False,
    )


def _describe_values(scan: Scan, settings: PrepareSettings) -> str:
    if settings.values == "line-integrals":
        return "The values are line integrals, used as they are."
    stacks = {"flat": scan.flats, "dark": scan.darks} if settings.use_flats else {}
    used = [f"{kind}s" for kind, stack in stacks.items() if stack is not None and settings.values == "counts"]
    correction = f"corrected with the {' and '.join(used)}, then " if used else ""
    return f"The values are {settings.values}: {correction}−log is taken."


def _with_i0(settings: PrepareSettings, scan: Scan, sample: np.ndarray, notes: list[str]) -> PrepareSettings:
    if settings.i0 is not None:
        return settings
    is_relative = settings.values == "transmission" or (settings.use_flats and scan.flats is not None)
    if settings.air is not None:
        air = within("air", settings.air, sample.shape[2])
        level, origin = (
            float(np.median(sample[:, :, air.start : air.stop])),
            f"columns {air.start}:{air.stop}",
        )
    elif (found := air_level(sample)) is not None and not (is_relative and abs(found) < AIR_TOLERANCE):
        level, origin = found, "the air at the sides"
    elif is_relative:
        return replace(settings, i0=1.0)
    else:
        level = float(np.percentile(sample, 0.5))
        origin = "the brightest pixels, as no side shows clear air; give I₀ (--i0) for true values"
    i0 = float(f"{np.exp(-level):.6g}")
    notes.append(f"I₀ = {i0:.5g}{' of the open beam' if is_relative else ''}, from {origin}.")
    return replace(settings, i0=i0)


def _with_center(
    settings: PrepareSettings, survey: Survey, sample: np.ndarray, angles: np.ndarray, notes: list[str]
) -> PrepareSettings:
    if settings.center is not None:
        return settings
    merit = sample.mean(axis=0).std(axis=1) + sample.std(axis=0).mean(axis=1)
    focal_length = None
    if settings.beam != "parallel":
        focal_length = (settings.source_detector or 1) / (settings.pixel_size or 1)
        # Only rays near the plane of the source have an opposite.
        merit = np.where(merit > merit.max() / 3, -np.abs(survey.rows - settings.center_row), -np.inf)
    columns = within("columns", settings.columns, sample.shape[2])
    best = sample[:, np.argsort(-merit, kind="stable")[:CENTER_ROWS]]
    # A crop that cuts the object would only hide evidence; one that leaves it whole removes clutter.
    if any(cut_sides(best[:, :, columns.start : columns.stop])):
        columns = range(sample.shape[2])
    best = best[:, :, columns.start : columns.stop]
    found = find_center(best, angles[survey.views], truncated=any(cut_sides(best)), focal_length=focal_length)
    if found is None:
        center = (sample.shape[2] - 1) / 2
        notes.append(
            f"These views do not reveal the rotation centre, so it is the middle column, {center:g}."
        )
    else:
        center = round(found + columns.start, 2)
        notes.append(f"The rotation centre was found at column {center:g}.")
    return replace(settings, center=center)


def _with_padding(
    settings: PrepareSettings,
    sample: np.ndarray,
    angles: np.ndarray,
    detector: tuple[int, ...],
    notes: list[str],
) -> PrepareSettings:
    if settings.pad_ends is None:
        settings = replace(settings, pad_ends=reaches_ends(sample) or settings.rows != (0, detector[0]))
        if settings.pad_ends:
            notes.append("The object goes on past the first or last row, so the grid has extra slices.")
    if settings.pad is not None:
        return settings
    left, right = cut_sides(sample)
    columns = within("columns", settings.columns, detector[1])
    offset = ((settings.center or 0) - (columns[0] + columns[-1]) / 2) / len(columns)
    if not (left or right):
        return replace(settings, pad=0.0)
    # A full turn about an axis near one side sees as far as the other side reaches.
    is_seen_whole = is_full_turn(angles) and not (left if offset > 0 else right)
    notes.append("The object is wider than the view, so the grid is padded.")
    return replace(settings, pad=round(abs(offset) + (0 if is_seen_whole else PAD), 3))
