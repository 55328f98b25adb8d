"""Messages and the progress bar. All go to standard error."""

import codecs
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from ..common.notes import Mention, is_warning, reworded
from ..common.progress import Status, watching
from ..settings import BY_NAME

_LOG_INTERVAL = 10  # seconds between the lines of progress in a log file
_SPELLED = str.maketrans(
    {"α": "alpha", "τ": "tau", "ε": "epsilon", "\u0304": "", "σ": "sigma", "μ": "mu", "φ": "phi"}
    | {"₀": "0", "−": "-", "‖": "|", "×": "x", "°": " deg", "µ": "u", "Å": "A"}
)


def spell_out_missing_signs() -> None:
    """For a legacy code page, which is what Windows writes to a log file."""

    def spelled(error: Any) -> tuple[str, int]:
        text = error.object[error.start : error.end].translate(_SPELLED)
        return text.encode("ascii", "backslashreplace").decode(), error.end

    codecs.register_error("tvrecon", spelled)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="tvrecon")


def say(message: str) -> None:
    _line.show(None)
    line = reworded(" ".join(message.splitlines()), as_flag)
    print("Warning: " * is_warning(message) + line, file=sys.stderr)


def tell(message: str) -> None:
    """Say what is no error."""
    if not _line.is_quiet:
        say(message)


def warn(message: str) -> None:
    say(f"tvrecon: warning: {message}")


def as_flag(mention: Mention) -> str:
    if (setting := BY_NAME.get(mention.name)) is None:
        return f"--{mention.name.replace('_', '-')}"
    flag = setting.flag_for(mention.value is not False)
    return f"{flag} {mention.value}" if isinstance(mention.value, str) else flag


class _StatusLine:
    """A bar on a terminal, which leaves no trace; in a log file, a line now and then."""

    def __init__(self) -> None:
        self.begin(quiet=False)

    def begin(self, quiet: bool) -> None:
        self.is_quiet = quiet
        self.lasting: Status | None = None  # of the whole run; a phase within it is shown beside it
        self._bar: Any = None
        self._logged = time.monotonic()

    def show(self, status: Status | None) -> None:
        if status is None or self.is_quiet:
            if self._bar is not None:
                self._bar.close()
            self._bar = None
        elif sys.stderr.isatty():
            self._draw(status)
        elif time.monotonic() - self._logged >= _LOG_INTERVAL:
            self._logged = time.monotonic()
            print(status, file=sys.stderr)

    def _draw(self, status: Status) -> None:
        from tqdm import tqdm

        if self._bar is None:
            self._bar = tqdm(total=1.0, bar_format="|{bar:16}| {elapsed} {desc}", leave=False, miniters=0)
        self._bar.set_description_str(str(status), refresh=False)
        self._bar.update((status.fraction or 0) - self._bar.n)


_line = _StatusLine()


def show(status: Status, *, lasting: bool = False) -> None:
    _line.lasting = status if lasting else None
    _line.show(status)


@contextmanager
def reporting(quiet: bool) -> Iterator[None]:
    """Show the phases of all slow work, unless `quiet`."""

    def show_phase(step: Status | None) -> None:
        if (run := _line.lasting) is not None and step is not None:
            step = run._replace(doing=f"{run.doing} ({step._replace(seconds_left=None)})")
        _line.show(step or run)

    _line.begin(quiet)
    try:
        with watching(show_phase):
            yield
    finally:
        _line.show(None)
