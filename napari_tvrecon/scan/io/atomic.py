"""Writing a file so that a crash, a full disk or a slip of the hand loses nothing."""

import os
import secrets
import shutil
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from ...common.memory import format_bytes


class OutputError(ValueError):
    """A result cannot be written where it was asked for."""


def check_output(path: Path, *, overwrite: bool = False, inputs: Iterable[Path] = (), size: int = 0) -> None:
    """Raise now whatever writing `size` bytes would raise after the work is done."""
    with writing(path):
        if path.is_dir():
            raise OutputError(f"{path} is a folder. Give the name of a file.")
        if path.exists():
            if any(source.exists() and path.samefile(source) for source in inputs):
                raise OutputError(f"{path} is an input, and inputs are never replaced. Choose another name.")
            if not overwrite:
                raise OutputError(f"{path} exists. Choose another name, or replace it (`overwrite=True`).")
        require_room(path, size)
        probe = _temporary(path)
        probe.touch(exist_ok=False)
        probe.unlink()


def require_room(path: Path, size: float) -> None:
    """That the folder of `path` exists, and that its disk has `size` bytes free."""
    if not path.parent.is_dir():
        raise OutputError(f"The folder {path.parent} does not exist. Make it, or choose another.")
    free = shutil.disk_usage(path.parent).free
    if size > free:
        raise OutputError(
            f"{path} needs {format_bytes(size)}, but its disk has {format_bytes(free)} free. "
            "Make room, or choose another place."
        )


@contextmanager
def atomic_write(path: Path, *, overwrite: bool = False, inputs: Iterable[Path] = ()) -> Iterator[Path]:
    """Give a temporary path to write to, which takes the name `path` only once it is whole."""
    check_output(path, overwrite=overwrite, inputs=inputs)
    temporary = _temporary(path)
    with writing(path):
        try:
            yield temporary
            with temporary.open("rb+") as written:
                os.fsync(written.fileno())
            temporary.replace(path)
        finally:
            temporary.unlink(missing_ok=True)


def remove_leftovers(path: Path) -> None:
    """Remove the temporary files of writes to `path` that were killed."""
    with writing(path):
        for leftover in path.parent.glob(f"{_prefix(path)}*"):
            leftover.unlink(missing_ok=True)


def _temporary(path: Path) -> Path:
    # With the same suffix, since some writers add their own.
    return path.with_name(f"{_prefix(path)}{secrets.token_hex(4)}{path.suffix}")


def _prefix(path: Path) -> str:
    # Hidden, so that folder readers skip it.
    return f".partial-{zlib.crc32(os.fsencode(path.name)):08x}-"


@contextmanager
def writing(path: Path, remedy: str = "Choose another place.") -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise OutputError(f"Cannot write {path}: {error.strerror or error}. {remedy}") from error
