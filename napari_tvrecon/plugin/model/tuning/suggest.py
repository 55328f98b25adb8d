"""Suggest α: a search whose result goes into the settings."""

from collections.abc import Generator
from contextlib import closing
from dataclasses import dataclass, replace
from functools import partial
from itertools import takewhile

from ....common.notes import is_warning
from ....common.progress import checkpoint
from ....job.events import Search
from ....job.job import Job
from ....job.saving import Leg
from ....job.settings import SolveSettings
from ....job.sources import DataSource, slices_around
from ....job.tuning import suggest_alpha
from ....job.tuning.size import slices_to_try
from ....settings.declaration import Settings, setting
from ....settings.kinds import Choice, Number
from ..numbers import format_number
from ..solving import Solving
from ..values import Draft
from .live import height_in_view

_declared = partial(setting, group="Suggest α")


@dataclass(frozen=True)
class Method(Settings):
    by: str = _declared(
        "held-back",
        Choice({"held-back": "Held-back data", "noise": "The noise level"}),
        "Suggest α from",
        "The α that best predicts data that is held back, or the one that leaves a residual as large as the "
        "noise (the discrepancy principle).",
    )
    noise: float | None = _declared(
        None,
        Number("S"),
        "Noise σ",
        "The root-mean-square noise of a value, after correction and logarithm.",
    )


class Suggesting:
    """It reports through the activity of `Solving`, and draws its curve in that model's `search`."""

    def __init__(self, solving: Solving) -> None:
        self._session, self._data, self._solving = solving.session, solving.data, solving
        self.method = Draft(Method())
        solving.data.switched.connect(lambda: self.method.set(noise=None))

    @property
    def known_noise(self) -> float | None:
        source = self._data.source
        return source.ready.noise_sigma if source and source.ready else None

    def start(self) -> None:
        source, settings, method = self._data.require(), self._solving.settings.value, self.method.value
        sigma = (method.noise or self.known_noise) if method.by == "noise" else None
        if method.by == "noise" and not sigma:
            raise ValueError(
                "The noise level is not known. Type it in under Advanced, or use held-back data."
            )
        height = height_in_view(self._session)
        self._solving.activity.start(
            "Choosing α",
            lambda: _search(part_to_try(source, height), replace(settings, alpha=None), sigma),
            self._adopt,
            on_item=self._show,
            if_stopped="Stopped. α is as it was.",
        )

    def _show(self, step: Search) -> None:
        self._solving.activity.doing = f"Trying α = {step.alpha:.3g}"
        self._solving.search.value = step

    def _adopt(self, outcome: tuple[Search, str]) -> None:
        found, caveat = outcome
        solving = self._solving
        solving.search.value = found if found.curve else None
        solving.settings.set(alpha=found.alpha)
        next_step = "" if solving.live.value else f"Press {self._data.verb} to use it."
        solving.activity.say(f"Suggested α = {format_number(found.alpha)}. {caveat or next_step}")


def part_to_try(source: DataSource, height: float | None) -> DataSource:
    return slices_around(source, height, slices_to_try(source.volume_shape()))


def _search(
    part: DataSource, settings: SolveSettings, sigma: float | None
) -> Generator[Search, None, tuple[Search, str]]:
    """Yields once for each value that it tries."""
    if sigma is not None:
        found = suggest_alpha(settings.problem(part.load_for(settings)), noise_sigma=sigma)
        return Search((), found, is_done=True), ""
    job, last = Job(part, settings), None
    with closing(job.events()) as events:
        for _ in takewhile(lambda event: not isinstance(event, Leg), events):
            if job.search is not None and job.search != last:
                yield (last := job.search)
    checkpoint()
    if last is None or not last.curve:
        raise ValueError(" ".join(job.found) or "The data is too small or too plain to choose α from.")
    return last, " ".join(filter(is_warning, job.found))
