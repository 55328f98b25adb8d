"""Many scans, reconstructed to files with the settings of the chosen one."""

from collections.abc import Iterable, Iterator
from contextlib import closing
from functools import partial
from pathlib import Path
from typing import Any

from psygnal import Signal

from ....common.progress import Status
from ....job.batch import TABLE, Batch, Outcome
from ....job.events import Iterate, SeriesProgress, SlabProgress
from ....job.job import Job
from ....job.saving.settings_file import for_others, with_stored
from ....scan.io.errors import ChoiceError
from ....scan.io.finding import resolved, scan_in
from ....scan.io.series.listing import Listing
from ....settings import ManySettings
from ..activity import Activity
from ..solving import Solving
from ..tasks import notify
from ..values import Draft
from .saving import Saving


class Queue:
    changed = Signal()  # the scans, or how one has ended

    def __init__(self, solving: Solving, saving: Saving) -> None:
        self._solving, self._saving = solving, saving
        self.scans: dict[str, Outcome | None] = {}
        self.many = Draft(ManySettings())
        self.activity = Activity(solving.session.tasks)

    @property
    def settings(self) -> dict[str, Any]:
        """Those of the window, unless a file is named in their place."""
        many = self.many.value.changed()
        own = self._saving.values.value.changed() if "settings" in many else for_others(self._saving.settings)
        return own | many

    def add(self, paths: Iterable[str]) -> None:
        """A folder that holds several scans stands for them all."""

        def finish(found: list[str]) -> None:
            self.scans = self.scans | {scan: self.scans.get(scan) for scan in found}
            self.changed.emit()

        self.activity.start("Looking", lambda: [scan for path in paths for scan in _scans_in(path)], finish)

    def remove(self, scans: Iterable[str]) -> None:
        for scan in scans:
            del self.scans[scan]
        self.changed.emit()

    def start(self, output: str, *, overwrite: bool = False) -> None:
        given = self.settings | {"output": output, "overwrite": overwrite}
        self._solving.live.value = False
        self._solving.stop()
        self.scans = dict.fromkeys(self.scans)
        self.changed.emit()
        stopped = "Stopped. What is finished is kept; start again to carry on."
        work = partial(self._outcomes, list(self.scans), given)
        self.activity.start("Setting up", work, self._finish, on_item=self._note, if_stopped=stopped)

    def _outcomes(self, scans: list[str], given: dict[str, Any]) -> Iterator[Outcome]:
        post, activity, done = self._solving.session.tasks.post, self.activity, 0

        def take_events(job: Job) -> None:
            with closing(job.events()) as events:
                for event in events:
                    step = f"Iteration {event.state.iteration}" if isinstance(event, Iterate) else event
                    if isinstance(event, Iterate | Status | SlabProgress | SeriesProgress):
                        activity.doing = f"{job.name}, {done + 1} of {len(scans)}. {step}"

        batch = Batch(scans, with_stored(given)[0], lambda text: post(partial(notify, ValueError(text))))
        for done, outcome in enumerate(batch.outcomes(take_events), 1):
            activity.done = done / len(scans)
            yield outcome

    def _note(self, outcome: Outcome) -> None:
        self.scans[outcome.scan] = outcome
        self.changed.emit()

    def _finish(self, _: None) -> None:
        verdicts = [outcome.verdict for outcome in self.scans.values() if outcome]
        counts = ", ".join(f"{verdicts.count(verdict)} {verdict}" for verdict in dict.fromkeys(verdicts))
        self.activity.say(f"Finished: {counts}. The folder also holds {TABLE}, with each scan's notes.")


def _scans_in(path: str) -> list[str]:
    """What is no scan at all stays, so that it gets its verdict."""
    try:
        if isinstance(found := scan_in(resolved(path)), Listing):
            found.require_one_series()
    except ChoiceError as several:
        files = list(map(Path, several.options))
        # A scanner's folder is a better name for its scan than its parameter file is.
        have_own_folders = len({file.parent for file in files}) == len(files)
        return [str(file.parent if have_own_folders and file.is_file() else file) for file in files]
    return list(map(str, resolved(path)))
