"""Telling of options that have no effect on this scan."""

from ..survey import Survey
from .from_file import rays_climb


def check_idle_settings(survey: Survey) -> None:
    scan, asked, settings = survey.scan, survey.asked, survey.settings
    are_integrals = settings.values == "line-integrals"
    has_references = scan.flats is not None or scan.darks is not None
    are_applied = settings.values == "counts" and settings.use_flats
    has_flats, has_darks = (are_applied and stack is not None for stack in (scan.flats, scan.darks))
    is_row_given = asked.center_row not in (None, scan.center_row, (survey.detector[0] - 1) / 2)
    is_parallel, is_cone = settings.beam == "parallel", rays_climb(settings)
    for name, is_idle, reason in (
        ("i0", asked.i0 not in (None, 1) and are_integrals, "the values are line integrals"),
        ("use_flats", not asked.use_flats and not has_references, "the scan has no flats or darks"),
        ("skip_flats", asked.skip_flats and not has_flats, "no flats are used"),
        ("skip_darks", asked.skip_darks and not has_darks, "no darks are used"),
        ("unsigned", asked.unsigned and scan.frames.dtype.kind != "i", "the file has no signed integers"),
        ("offset", asked.offset and has_darks, "the darks hold the offset"),
        (
            "flicker",
            asked.flicker is True and not settings.flicker,
            "there are too few views, and no air",
        ),
        ("source_origin", asked.source_origin and is_parallel, "the beam is parallel"),
        ("source_detector", asked.source_detector and is_parallel, "the beam is parallel"),
        ("center_row", is_row_given and not is_cone and not settings.tilt, "the beam is no cone"),
        ("portrait", asked.portrait and not asked.vectors, "no vectors are given"),
        ("pad_ends", asked.pad_ends and not is_cone, "the beam is no cone"),
    ):
        if is_idle:
            given = f"{name}=False" if getattr(asked, name) is False else name
            survey.note(f"`{given}` has no effect, as {reason}.", "warning", name)
    is_named = scan.source is not None and (scan.source.flats or scan.source.darks)
    if has_references and settings.use_flats and not are_applied:
        text = "The flats and darks have no effect, as the values are not counts."
        survey.note(text, "warning" if is_named else "info", "values")
