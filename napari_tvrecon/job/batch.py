"""Many scans under one set of settings, each as a job of its own, with a table of how they ended."""

import json
import os
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import asdict, astuple, dataclass, field, fields, replace
from pathlib import Path
from typing import Any

from ..common.notes import is_warning
from ..common.power import staying_awake
from ..scan.io import formats
from ..scan.io.atomic import OutputError, atomic_write, writing
from ..scan.io.errors import reading
from ..scan.io.paths import StrPath, expanded
from ..scan.io.table import write_csv
from ..settings import BY_NAME, OutputSettings
from .events import Ending
from .job import Job
from .recipes import ScanRecipe
from .request import Given, Warn, open_job, resumed_job
from .saving import load_run
from .saving.checkpoints import checkpoint_of

NAME = "{name}"  # in an output, it stands for each scan's
TABLE, _RECORD = "verdicts.csv", ".verdicts.json"  # a spreadsheet may rewrite the first, so it is never read
_WRITTEN = ("good", "doubtful", "failed")  # the verdicts on a volume that is on disk
_OF_A_CALL = ("output", "overwrite", "checkpoint_every", "memory", "scheduler")  # they change no volume


@dataclass(frozen=True)
class Outcome:
    """How one scan of many has ended."""

    scan: str
    output: str  # within the folder
    verdict: str = "unfinished"  # or good, doubtful, failed or error
    alpha: float | None = None
    center: float | None = None
    seconds: float = 0.0
    remarks: str = ""  # the error, or the warnings
    notes: str = ""  # all else that was found and mended
    settings: dict[str, Any] = field(default_factory=dict, repr=False)
    skipped: bool = False  # since an earlier call had done it

    @property
    def cells(self) -> tuple[str, ...]:
        numbers = ((self.alpha, ".3g"), (self.center, ".2f"))
        return (
            self.output,
            self.verdict,
            *("" if value is None else format(value, form) for value, form in numbers),
        )


def is_batch(data: Any, output: StrPath | None) -> bool:
    """Whether these paths are scans, and not the frames of one. For many scans, the output is a folder."""
    paths, named = data if isinstance(data, list | tuple) else [data], os.fspath(output or "")
    if not paths or not all(isinstance(path, str | os.PathLike) for path in paths):
        return False
    are_frames = any(formats.by_suffix(Path(path)) in formats.holding("frames") for path in paths)
    kinds = (formats.by_suffix(Path(path)) for path in paths if not expanded(path).is_dir())
    helpers = sum(kind not in formats.holding("scan", "array") for kind in kinds)  # such as a list of angles
    if NAME in named or (len(paths) - helpers > 1 and not are_frames):
        return True
    if not named or not _is_folder(named) or _is_for_slices(named):
        return False
    # One scan goes into a folder that exists as slices, unless that folder is a batch's.
    return not expanded(named).is_dir() or (expanded(named) / _RECORD).exists()


class Batch:
    """`given` holds the output: a folder, or a path in one whose last part has `NAME` in it."""

    def __init__(self, scans: Sequence[StrPath], given: Given, warn: Warn) -> None:
        self.scans = list(dict.fromkeys(os.path.abspath(expanded(scan)) for scan in scans))  # noqa: PTH100
        self._given, self._warn = given, warn
        target = OutputSettings(**OutputSettings.among(given))
        self._overwrite, (self.folder, self._pattern) = target.overwrite, _parted(target.output or "")
        deciding = {name: BY_NAME[name].checked(given[name]) for name in given if name not in _OF_A_CALL}
        self._settings = json.loads(json.dumps(deciding))
        with writing(self.folder):
            self.folder.mkdir(exist_ok=True)
        self._known = self._recorded()

    def outcomes(self, take_events: Callable[[Job], object]) -> Iterator[Outcome]:
        """One for each scan, in their order. A job that is stopped is the last, and is "unfinished"."""
        for scan in self.scans:
            begun = Outcome(scan, self._output_of(scan), settings=self._settings)
            path, last = (
                self.folder / begun.output,
                None if self._overwrite else self._known.get(begun.output),
            )
            is_same = last is not None and last.settings == begun.settings
            if last is not None and last.verdict in _WRITTEN and path.exists():
                text = f"{path} was made with other settings. Choose another folder, or replace it"
                refusal = replace(begun, verdict="error", remarks=f"{text} (`overwrite=True`).")
                yield replace(last, skipped=True) if is_same else refusal
                continue
            with staying_awake():  # also while a scan is opened
                outcome = self._run(begun, take_events, may_resume=is_same)
                self._record(outcome)
            yield outcome
            if outcome.verdict == begun.verdict:
                return

    def _run(self, begun: Outcome, take_events: Callable[[Job], object], *, may_resume: bool) -> Outcome:
        given = {**self._given, "output": os.path.join(self.folder, begun.output)}  # noqa: PTH118  (keeps a /)
        began, kept = time.monotonic(), checkpoint_of(self.folder / begun.output)
        try:
            if may_resume and kept.exists():
                job = resumed_job(load_run(kept), kept, OutputSettings.among(given), self._warn)
            else:
                job = open_job(begun.scan, given, self._warn)
            self._record(begun)
            take_events(job)
        except Exception as error:  # whatever is wrong with one scan, the others are still wanted
            is_told = isinstance(error, ValueError | OSError)
            return replace(begun, verdict="error", remarks=str(error) if is_told else repr(error))
        if job.ending in (None, Ending.STOPPED):
            return begun
        doubts: list[str] = [note for note in job.notes if is_warning(note)]
        doubts += [f"It ended at a limit (`{job.limit}`), short of the tolerance."] * bool(job.limit)
        recipe, alpha = job.source.recipe, job.settled.settings.alpha if job.settled else None
        return replace(
            begun,
            verdict="failed" if job.has_failed else "doubtful" if doubts else "good",
            alpha=alpha if isinstance(alpha, float) else None,
            center=recipe.detected.center if isinstance(recipe, ScanRecipe) else None,
            seconds=round(time.monotonic() - began, 1),
            remarks=" ".join(doubts),
            notes=" ".join(note for note in job.notes if not is_warning(note)),
        )

    def _output_of(self, scan: str) -> str:
        """Named after the scan, and after as many of the folders above it as tell it from the others."""
        taken = {output.lower(): outcome.scan for output, outcome in self._known.items()}
        others = [other for other in self.scans if other != scan]
        choices = [self._pattern.replace(NAME, name) for name in _names(scan)]
        rivals = {self._pattern.replace(NAME, name).lower() for other in others for name in _names(other)}
        own = [output for output in choices if taken.get(output.lower()) == scan]
        return [*own, *(name for name in choices if name.lower() not in {*taken, *rivals}), choices[-1]][0]

    def _recorded(self) -> dict[str, Outcome]:
        if not (path := self.folder / _RECORD).exists():
            return {}
        with reading(path):
            return {row["output"]: Outcome(**row) for row in json.loads(path.read_text("utf-8"))}

    def _record(self, outcome: Outcome) -> None:
        """A table that cannot be written, as while a spreadsheet holds it open, ends no night's work."""
        self._known[outcome.output] = outcome
        columns = [each.name for each in fields(Outcome)][:-2]
        try:
            with atomic_write(self.folder / _RECORD, overwrite=True) as temporary:
                temporary.write_text(json.dumps(list(map(asdict, self._known.values()))), "utf-8")
            with atomic_write(self.folder / TABLE, overwrite=True) as temporary:
                write_csv(temporary, columns, (astuple(row)[:-2] for row in self._known.values()))
        except OutputError as error:
            self._warn(f"The table of verdicts is out of date. {error}")


def _is_for_slices(output: str) -> bool:
    return output.endswith(("/", os.sep)) and not output.lower().rstrip("/\\").endswith(".zarr")


def _is_folder(output: str) -> bool:
    """By its name: the ending of a file has a letter after its dot, unlike that of alpha-0.5."""
    return not Path(output).suffix[1:2].isalpha()


def _parted(output: str) -> tuple[Path, str]:
    """The folder, and what each scan's output in it is called."""
    path, slash = expanded(output), "/" * _is_for_slices(output)
    if NAME in path.name and NAME not in str(path.parent):
        return path.parent, path.name + slash
    if not output or NAME in output or not (slash or _is_folder(output)):
        raise OutputError(
            f"Several scans need a folder as their `output`, or a name such as FOLDER/{NAME}.mrc."
        )
    return path, NAME + (slash or ".tif")


def _names(scan: str) -> list[str]:
    """From the shortest to one that holds the whole path."""
    path = Path(scan)
    above, own = path.parent.parts[1:], path.name if path.is_dir() else path.stem
    return ["_".join([*above[len(above) - count :], own]) for count in range(len(above) + 1)] + [
        path.name.replace(".", "_"),
        "_".join(path.parts[1:]),
    ]
