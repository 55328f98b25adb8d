"""What goes wrong in reading, said in one line."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from ..memory import TooLargeError, format_bytes


class ScanError(ValueError):
    """A file or folder cannot be read as a scan."""


class UnknownLayoutError(ScanError):
    """A file holds several arrays, and the user must say which is which."""

    def __init__(self, path: Path, arrays: Mapping[str, tuple[int, ...]]) -> None:
        self.path, self.arrays = path, dict(arrays)
        listed = [f"{name} ({sides(shape)})" for name, shape in arrays.items()]
        super().__init__(
            f"{path.name} does not say which array holds the projections. "
            f"Pick one (--data): {some(listed, 12)}."
        )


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
    except PermissionError:
        raise ScanError(f"There is no permission to read {path}.") from None
    except FileNotFoundError:
        raise ScanError(f"{path} does not exist. Check the name.") from None
    except Exception as error:
        raise damaged(path, error) from error


def require_bytes(path: Path, claimed: int) -> None:
    size = path.stat().st_size
    if claimed > size:
        raise damaged(path, f"its header claims {format_bytes(claimed)}, but it holds {format_bytes(size)}")


def sides(shape: tuple[int, ...]) -> str:
    return " × ".join(map(str, shape))


def some(names: list[str], most: int = 5) -> str:
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" if len(names) > most else "")
