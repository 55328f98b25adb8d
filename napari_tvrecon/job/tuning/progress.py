"""What a long job yields while it works."""

from collections.abc import Generator
from typing import Any, NamedTuple, TypeVar

Outcome = TypeVar("Outcome")


class Progress(NamedTuple):
    doing: str
    iteration: int

    def __str__(self) -> str:
        return f"{self.doing}, iteration {self.iteration}"


def finish(job: Generator[Any, None, Outcome]) -> Outcome:
    """Run a job to its end, unwatched."""
    while True:
        try:
            next(job)
        except StopIteration as end:
            return end.value
