"""Running the steps: first all that is open is decided, and then the frames are read through the filters."""

from collections.abc import Callable
from dataclasses import asdict, dataclass, replace
from os import PathLike
from typing import Any

import numpy as np

from ...common.memory import require_memory, solve_bytes
from ...inverse.measurement import Measurement
from ...settings import PrepareSettings, ReadSettings
from ..io import Frames, Scan, read_scan
from ..io.paths import StrPath
from .chain import Chain
from .corrections.bad_pixels import BAD_READINGS
from .filling import no_usable_pixels
from .geometry.range import decide_range, rough_range
from .layout import Plan
from .steps import DESCRIBING, FILTERS, PLACING, STEPS
from .survey import Survey


@dataclass(frozen=True, eq=False)
class Prepared:
    measurement: Measurement
    settings: PrepareSettings  # with everything that was detected written in
    notes: tuple[str, ...]  # what was found and done, for the user
    bad_readings: int  # if any, the last note tells of them


def prepare_scan(scan: Scan | StrPath | np.ndarray, **settings: Any) -> Prepared:
    """Turn a scan into line integrals with their geometry, and mend what it needs.

    Parameters
    ----------
    scan : Scan, str, path or ndarray
        What `read_scan` gave, a file or folder, or an array of projections.
    **settings
        How to read and prepare it, such as ``angles="0:180"``, ``center=295.5`` or ``rows=(10, 20)``.
        What is not given is read from the file or detected.

    Returns
    -------
    prepared : Prepared
        The `measurement`, with its `operator`, `data` and `weights`; the `settings`, with all that was
        detected written in; and `notes` on what was found and done.

    Examples
    --------
    >>> import napari_tvrecon as tv
    >>> beam = tv.ParallelBeam(np.arange(0, 180, 2), 64, center=29)
    >>> counts = 5000 * np.exp(-0.1 * tv.Projector(beam, (48, 48)).forward(tv.shepp_logan((48, 48))))
    >>> found = tv.prepare_scan(counts, angles="0:178").settings
    >>> found.values, round(found.i0), round(found.center)
    ('counts', 5000, 29)
    """
    picks = ReadSettings.among(settings)
    preparation = PrepareSettings(**{name: settings[name] for name in settings.keys() - picks.keys()})
    return prepare(as_scan(scan, picks), preparation)


def as_scan(data: Any, picks: dict[str, Any]) -> Scan:
    """Of a scan, an array, or one or several paths. `picks` are the keywords of `read_scan`."""
    if isinstance(data, Scan) or hasattr(data, "shape"):
        if picks:
            raise ValueError(
                f"{', '.join(picks)} can only be given with the path of a scan, or to read_scan."
            )
        return data if isinstance(data, Scan) else Scan(Frames.of(data))
    if not all(
        isinstance(path, str | PathLike) for path in (data if isinstance(data, list | tuple) else [data])
    ):
        raise ValueError(
            f"A scan must be a path, a list of paths or an array, not this {type(data).__name__}."
        )
    return read_scan(data, **asdict(ReadSettings(**picks)))


def prepare(scan: Scan, settings: PrepareSettings | None = None) -> Prepared:
    """Make float32 line integrals with their geometry, or refuse at once if they could not be solved.

    With the resolved settings and other `rows`, this gives those rows the same numbers. When binning,
    such ranges must start a whole number of bins apart.
    """
    if settings and settings.region:
        raise ValueError("A `region` needs an overview to be solved, so only a whole job can prepare it.")
    job = plan(scan, settings, check=require_room)
    require_room(job)
    data, chain = read_planned(scan, job)
    reports = chain.reports()
    if data.weights is not None and not data.weights.any() and job.settings != settings:
        raise no_usable_pixels(scan)
    outdated = {note.setting for note in reports if note.level == "mended" and note.setting}
    planned = [note for note in job.notes if getattr(note, "setting", None) not in outdated]
    notes = (*scan.notes, *planned, *reports)
    return Prepared(data, job.settings, notes, chain.tally[BAD_READINGS])


def plan(
    scan: Scan, settings: PrepareSettings | None = None, *, check: Callable[[Plan], None] | None = None
) -> Plan:
    """Resolve the settings and lay out the job, from samples of the scan.

    `check` may refuse the job from a first layout, before any are read.
    """
    asked = settings or PrepareSettings()
    survey = _described(scan, asked)
    first_layout, described = survey.layout(), survey.settings
    if check is not None and asked.slices is None:  # the layout picks slices only once it knows the padding
        check(first_layout)
    for step in (step for step in STEPS if not (asked.vectors and step in PLACING)):
        said = len(survey.notes)
        survey.take(step)
        axes, portrait = survey.settings.axes, survey.settings.portrait
        # All that was found so far was then found with the image on its side.
        if axes != described.axes or bool(portrait) != bool(described.portrait):
            again = plan(scan, replace(asked, axes=axes, portrait=portrait), check=check)
            return replace(again, notes=(*again.notes[:1], *survey.notes[said:], *again.notes[1:]))
    return survey.layout()


def drafted(scan: Scan, settings: PrepareSettings) -> PrepareSettings | None:
    """For a scan without angles, settings that are quick to plan, and show something meanwhile."""
    survey = _described(scan, settings)
    if not survey.lacks_angles:
        return None
    for step in STEPS[: STEPS.index(decide_range)]:
        survey.take(step)
    angles = rough_range(survey)
    return (
        None if angles is None else replace(survey.settings, angles=angles, tilt=0.0, shifts=(), refine=False)
    )


def laid_out(scan: Scan, settings: PrepareSettings) -> Plan:
    """The plan for settings that are resolved already, without another look at the data."""
    return _described(scan, settings).layout()


def read_planned(scan: Scan, job: Plan) -> tuple[Measurement, Chain]:
    """The data of a plan, and the chain that they came through, which knows what it has met in them."""
    chain = Chain(scan, job.settings, FILTERS)
    views = np.arange(chain.frames.shape[0])[:: job.settings.every][job.views]
    data = chain.read(views, job.rows, job.columns, (job.row_bin, job.settings.bin))
    return job.measurement(data.values, data.weights), chain


def require_room(job: Plan) -> None:
    ways = 'Bin or crop the data (`bin="auto"`, `region`), or solve it in slabs (`output="NAME.zarr"`).'
    require_memory(
        solve_bytes(job.volume_shape, job.data_shape, np.float32, is_lean=True),
        "Reconstructing {} × {} × {} voxels".format(*job.volume_shape),
        ways if job.volume_shape[0] > 1 else "Bin or crop the data.",
    )


def _described(scan: Scan, settings: PrepareSettings) -> Survey:
    survey = Survey(scan, settings)
    for step in DESCRIBING:
        survey.take(step)
    return survey
