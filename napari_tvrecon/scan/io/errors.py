"""What goes wrong in reading, said in one line."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path
from typing import Any

from ...common.memory import TooLargeError, format_bytes


class ScanError(ValueError):
    """A file or folder cannot be read as a scan."""


class UnknownLayoutError(ScanError):
    """A file holds several arrays, and the user must say which is which."""

    def __init__(self, path: Path, arrays: Mapping[str, tuple[int, ...]]) -> None:
        self.path, self.arrays = path, dict(arrays)
        listed = [f"{name} ({sides(shape)})" for name, shape in arrays.items()]
        super().__init__(
            f"{path.name} does not say which array holds the projections. "
            f"Pick one (`data`): {some(listed, 12)}."
        )


class ChoiceError(ScanError):
    """The user must say which part to take. `options` labels the values for that `field` of the Source.

    Without options, the answer is typed, into all fields whose names begin so.
    """

    def __init__(self, question: str, remedy: str, field: str, options: Mapping[Any, str]) -> None:
        self.question, self.field, self.options = question, field, dict(options)
        super().__init__(f"{question} {remedy}")


def library(module: str, package: str, path: Path) -> Any:
    """A module that only some formats need, and that is not installed with us."""
    try:
        return import_module(module)
    except ImportError:
        raise ScanError(f"Reading {path.name} needs another library. Run: pip install {package}") from None


def damaged(path: Path, cause: object) -> ScanError:
    reason = " ".join(str(cause).split()).rstrip(".") or type(cause).__name__
    return ScanError(f"{path.name} is truncated or damaged ({reason}). Copy or export it again.")


@contextmanager
def reading(path: Path) -> Iterator[None]:
    """Name the file in whatever a format library raises. On damaged files they raise nearly anything."""
    try:
        yield
    except (ScanError, TooLargeError, MemoryError):
        raise
    except FileNotFoundError:
        raise ScanError(f"{path} does not exist. Check the name.") from None
    except Exception as error:
        if "unable to lock file" in str(error) or "already open for write" in str(error):
            raise _locked(path, str(error)) from None
        if isinstance(error, PermissionError):
            raise ScanError(f"There is no permission to read {path}.") from None
        raise damaged(path, error) from error


def _locked(path: Path, reason: str) -> ScanError:
    if re.search(r"errno = (37|38|45|95|524)\b", reason):  # the file system has no locks
        return ScanError(
            f"{path.name} is on a disk that cannot lock files. Set HDF5_USE_FILE_LOCKING=FALSE, or copy it."
        )
    return ScanError(
        f"{path.name} is locked by another program, which may still be writing it. Close it there first."
        + " If that program has crashed, HDF5's h5clear -s unlocks the file." * ("h5clear" in reason)
    )


def require_bytes(path: Path, claimed: int) -> None:
    size = path.stat().st_size
    if claimed > size:
        raise damaged(path, f"its header claims {format_bytes(claimed)}, but it holds {format_bytes(size)}")


def sides(shape: tuple[int, ...]) -> str:
    return " × ".join(map(str, shape))


def some(names: list[str], most: int = 5) -> str:
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" if len(names) > most else "")
