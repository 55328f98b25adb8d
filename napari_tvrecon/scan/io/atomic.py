"""Writing a file so that a crash, a full disk or a slip of the hand loses nothing."""

import os
import re
import secrets
import shutil
import time
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from ...common.memory import format_bytes

IS_WINDOWS = os.name == "nt"
_FORBIDDEN_ON_WINDOWS = re.compile(
    r'[<>:"|?*\x00-\x1f]|[ .]$|^(con|prn|aux|nul|(com|lpt)[1-9]) *(?=\.|$)', re.I
)
_PAUSES = (0.05, 0.15, 0.3, 0.5, 1, 2)  # seconds; virus scanners and indexers hold a new file for a moment


class OutputError(ValueError):
    """A result cannot be written where it was asked for."""


def check_output(path: Path, *, overwrite: bool = False, inputs: Iterable[Path] = (), size: int = 0) -> None:
    """Raise now whatever writing `size` bytes would raise after the work is done."""
    check_name(path)
    with writing(path):
        if path.is_dir():
            raise OutputError(f"{path} is a folder. Give the name of a file.")
        if path.exists():
            _check_replaceable([path], f"{path} exists", overwrite, inputs)
        _probe(path, size)


def check_folder(
    path: Path, ours: re.Pattern[str], overwrite: bool, inputs: Iterable[Path], size: int = 0
) -> None:
    """Likewise for files in a folder, which need not exist. Only those named like `ours` are replaced."""
    check_name(path)
    with writing(path):
        if path.exists() and not path.is_dir():
            raise OutputError(f"{path} is a file. Choose another name for the folder.")
        if earlier := _named(path, ours):
            _check_replaceable(earlier, f"{path} holds slices already", overwrite, inputs)
        _probe(_within(path), size)


def check_name(path: Path) -> None:
    if IS_WINDOWS and path.name != ".." and (found := _FORBIDDEN_ON_WINDOWS.search(path.name)):
        raise OutputError(f"Windows does not allow {found[0]!r} there in {path.name!r}. Choose another name.")


def _check_replaceable(files: list[Path], finding: str, overwrite: bool, inputs: Iterable[Path]) -> None:
    spared = {_identity(source) for source in inputs if source.exists()}
    if path := next((path for path in files if _identity(path) in spared), None):
        raise OutputError(f"{path} is an input, and inputs are never replaced. Choose another name.")
    if not overwrite:
        raise OutputError(f"{finding}. Choose another name, or replace it (`overwrite=True`).")
    for path in files if IS_WINDOWS else ():  # elsewhere, a file that is open can be replaced
        with writing(path, "Close it in the program that has it open, or choose another name."):
            rename(path, path)
            path.open("rb+").close()


def _identity(path: Path) -> tuple[int, int]:
    status = path.stat()
    return status.st_dev, status.st_ino


def _probe(path: Path, size: int) -> None:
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
            _flush(temporary)
            rename(temporary, path)
        finally:
            temporary.unlink(missing_ok=True)


@contextmanager
def atomic_folder(
    path: Path, ours: re.Pattern[str], overwrite: bool, inputs: Iterable[Path]
) -> Iterator[Path]:
    """Give a temporary folder, whose files appear in `path` only once all are whole."""
    check_folder(path, ours, overwrite, inputs)
    temporary = _temporary(_within(path))
    with writing(path):
        try:
            temporary.mkdir()
            yield temporary
            written = list(temporary.iterdir())
            for file in written:
                _flush(file)
            if not path.is_dir():
                rename(temporary, path)
                return
            for earlier in _named(path, ours):  # all go first, so that two volumes are never mixed
                earlier.unlink()
            for file in written:
                rename(file, path / file.name)
        finally:
            shutil.rmtree(temporary, ignore_errors=True)


def _within(folder: Path) -> Path:
    """A path whose parent must be writable for files to appear in this folder."""
    return folder / "slices" if folder.is_dir() else folder


def _named(folder: Path, pattern: re.Pattern[str]) -> list[Path]:
    return [path for path in folder.iterdir() if pattern.fullmatch(path.name)] if folder.is_dir() else []


def _flush(path: Path) -> None:
    with path.open("rb+") as written:
        os.fsync(written.fileno())


def rename(old: Path, new: Path) -> None:
    for pause in _PAUSES if IS_WINDOWS else ():
        try:
            old.replace(new)
            return
        except PermissionError:
            time.sleep(pause)
    old.replace(new)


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
