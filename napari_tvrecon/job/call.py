"""``tv.reconstruct``. `scripts/settings` writes its keywords into ``call.pyi``, for editors."""

import difflib
import inspect
import sys
import textwrap
import warnings
from collections.abc import Iterable
from typing import Any

from ..common.notes import Note
from ..settings import BY_NAME, SolveChoices, annotation_of
from .batch import Batch, is_batch
from .request import open_job
from .result import Reconstruction, ReconstructionError
from .saving.settings_file import with_stored


def reconstruct(source: Any, *, denoise: bool = False, quiet: bool = True, **settings: Any) -> Any:
    """Reconstruct a scan, or restore an image, as the ``tvrecon`` command does.

    What is not given is read from the file or found from the data, and told in the result's notes.

    Parameters
    ----------
    source : str, path, list of paths or array
        A scan's file or folder, its frames, or a run file. With `denoise`, `sigma` or `psf`, an image.
        With a folder as the `output`, a list of scans.
    denoise : bool
        Take the source for an image, and only remove its noise.
    quiet : bool
        If False, notes are printed to standard error as they come.

    Returns
    -------
    result : Reconstruction
        With `volume`, `voxel_size`, `unit`, `alpha`, `notes`, `converged`, `history` and `save(path)`.
        For many scans, a list with each one's `scan`, `output`, `verdict`, `alpha`, `center` and `remarks`.

    Raises
    ------
    ReconstructionError
        If the volume is empty, or explains little of a scan. Its `result` holds that volume.
    ValueError
        For bad data or settings, with the cause.

    Examples
    --------
    >>> import numpy as np
    >>> import napari_tvrecon as tv
    >>> angles = np.arange(0, 180, 6)
    >>> projector = tv.Projector(tv.ParallelBeam(angles, (4, 48)), (4, 48, 48))
    >>> views = tv.add_noise(projector.forward(np.stack([tv.shepp_logan((48, 48))] * 4)), 0.01, seed=0)
    >>> result = tv.reconstruct(views, angles=angles, slices=(1, 3))
    >>> result.volume.shape, result.converged
    ((2, 48, 48), True)
    """
    for name in settings.keys() - BY_NAME.keys():
        hint = "".join(f" Did you mean {near!r}?" for near in difflib.get_close_matches(name, BY_NAME, 1))
        raise TypeError(f"reconstruct() got an unexpected keyword argument {name!r}.{hint}")
    settings, notes = with_stored(settings)
    # Spelling out a default says nothing, but in the solve, whose defaults the data or a run file may change.
    given = {name: value for name, value in settings.items() if value is not BY_NAME[name].default}
    given |= SolveChoices.among(settings)

    def last_of(events: Iterable[object]) -> object:
        event = None
        for event in events:
            if isinstance(event, Note) and not quiet:
                print(event, file=sys.stderr)
        return event

    last_of(notes)
    if not denoise and is_batch(source, given.get("output")):
        batch = Batch(source if isinstance(source, list | tuple) else [source], given, warnings.warn)
        outcomes = list(batch.outcomes(lambda job: last_of(job.events())))
        for outcome in outcomes:
            if outcome.verdict in ("error", "failed"):
                warnings.warn(f"{outcome.scan}: {outcome.remarks}", stacklevel=2)
        return outcomes
    job = open_job(source, given, warnings.warn, denoise=denoise)
    event = last_of(job.events())
    assert isinstance(event, Reconstruction)
    if job.verdict is not None and job.verdict.failed:
        doubts = [note for note in job.verdict.notes if note.level == "warning"]
        raise ReconstructionError(" ".join(doubts), event)
    return event


def _spell_out_keywords() -> None:
    """For ``help()`` and notebooks, which look at the function itself."""
    usual, keyword = inspect.signature(reconstruct), inspect.Parameter.KEYWORD_ONLY
    keywords = [inspect.Parameter(name, keyword, default=each.default) for name, each in BY_NAME.items()]
    vars(reconstruct)["__signature__"] = usual.replace(
        parameters=[*usual.parameters.values()][:-1] + keywords
    )
    entries = "".join(
        f"{name} : {annotation_of(name)}\n{textwrap.indent(textwrap.fill(each.description, 100), '    ')}\n"
        for name, each in BY_NAME.items()
    )
    before, heading, after = inspect.cleandoc(reconstruct.__doc__ or "").partition("\nReturns\n")
    reconstruct.__doc__ = before + entries + heading + after


_spell_out_keywords()
