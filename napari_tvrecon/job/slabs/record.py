"""What an output says about its job, so that only that job carries it on."""

import json
import math
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any, Self

from ... import __version__
from ...scan.io.atomic import OutputError
from ...scan.io.errors import some
from ...scan.prepare import PrepareSettings
from ...settings import ReadSettings, Setting, Settings
from ..settings import SolveSettings
from ..sources import SlabInput
from .layout import Layout
from .plan import SlabPlan, described, for_slabs

FORMAT = 2
KEY = "tvrecon"  # of our attributes, and of the group that tracks the slabs
_DERIVED = ("alpha", "tau", "tol")  # a user may give them as they were printed
# What the first release found from the data. It did not note whether it had been given them instead.
_FOUND_IN_FORMAT_1 = (
    *(*_DERIVED, "center", "i0", "values", "pad", "pad_ends", "axes", "reverse", "beam", "center_row"),
    *("pixel_size", "pixel_height", "source_origin", "source_detector", "unit"),
)


@dataclass(frozen=True)
class Record:
    token: str
    layout: Layout
    job: dict[str, Any]  # with everything that was found written in
    asked: dict[str, Any]  # the same settings as they were given

    @classmethod
    def of(cls, path: Path) -> Self | None:
        """None for anything but an output of ours."""
        stored = _stored_at(path)
        if stored is None:
            return None
        if stored["format"] > FORMAT:
            raise OutputError(f"{path} was written by a newer version of this program. Update it.")
        job, asked = (
            _from_format_1(stored["job"]) if stored["format"] == 1 else (stored["job"], stored["asked"])
        )
        # A setting that came later does what was done before it, for as long as the user leaves it alone.
        later = [each for each in _settings_of(job) if each.name not in job]
        job |= {each.name: each.before for each in later}
        asked |= {each.name: each.default for each in later}
        return cls(stored["token"], Layout(**stored["slabs"]), _as_json(job), asked)

    def stored(self) -> Any:
        parts = {"token": self.token, "slabs": asdict(self.layout), "job": self.job, "asked": self.asked}
        return {"format": FORMAT, "release": __version__, **parts}

    def carried_on(
        self, path: Path, source: SlabInput, settings: SolveSettings | None, overlap: int | None
    ) -> SlabPlan:
        """This job exactly as it was begun, or an error if another is asked for.

        What is asked for as it was then is not found anew, so that new slabs agree with the old.
        """
        asked = _as_json(source.asked() | described(settings))
        found = {key: self.job[key] for key, value in self.asked.items() if asked.get(key, self) == value}
        source = source.as_found_before(found)
        if settings is not None:
            settings = replace(settings, **{key: found[key] for key in asdict(settings) if key in found})
        then, now = self.job, _as_json(SlabPlan(source, settings).description())
        changed = [key for key in now | then if not _is_same(key, then.get(key), now.get(key))]
        changes = [_change(key, then.get(key), now.get(key)) for key in changed]
        if self.layout.count > 1 and overlap not in (None, self.layout.overlap):
            changes.append(_change("overlap", self.layout.overlap, overlap))
        if changes:
            raise OutputError(
                f"{path} belongs to a different job: {some(changes, 3)}. "
                "Choose another name, or replace it (`overwrite=True`)."
            )
        return SlabPlan(source, settings and replace(settings, **{key: then[key] for key in _DERIVED}))


def is_output(path: Path) -> bool:
    return _stored_at(path) is not None


def _stored_at(path: Path) -> dict[str, Any] | None:
    try:
        return dict(json.loads((path / "zarr.json").read_bytes())["attributes"][KEY])
    except (OSError, ValueError, LookupError, TypeError):
        return None


def _settings_of(job: dict[str, Any]) -> list[Setting]:
    applies: dict[type[Settings], bool] = {
        ReadSettings: "data" in job,
        PrepareSettings: "beam" in job,
        SolveSettings: job["solver"] != "fbp",
    }
    return [each for owner in applies if applies[owner] for each in owner.declared().values()]


def _from_format_1(job: dict[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """The job, and what was asked for."""
    left_open = [each.name for each in _settings_of(job) if each.name in _FOUND_IN_FORMAT_1]
    accuracy = {} if job["solver"] == "fbp" else {"within": for_slabs(SolveSettings()).within}
    return job | accuracy, dict.fromkeys(left_open)


def _as_json(values: dict[str, Any]) -> dict[str, Any]:
    return json.loads(json.dumps(values))


def _is_same(key: str, then: Any, now: Any) -> bool:
    if key in _DERIVED and isinstance(then, float | int) and isinstance(now, float | int):
        return math.isclose(then, now, rel_tol=1e-4)
    return bool(then == now)


def _change(key: str, then: Any, now: Any) -> str:
    if key == "input":
        return "other or changed input files"
    if key in ("angles", "psf") or len(str(then)) + len(str(now)) > 80:
        return f"other {key}"
    then, now = (f"{value:.5g}" if isinstance(value, float) else value for value in (then, now))
    return f"{key} {then}, not {now}".replace("None", "left open")
