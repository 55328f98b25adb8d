"""What has been read or found for a scan. The preview plans again at every change of a setting."""

from collections.abc import Callable, Hashable
from typing import Any, TypeVar
from weakref import WeakKeyDictionary

from ..io import Scan

Result = TypeVar("Result")

_known: WeakKeyDictionary[Scan, dict[str, dict[Hashable, Any]]] = WeakKeyDictionary()


def cached(scan: Scan, shelf: str, key: Hashable, compute: Callable[[], Result], room: int = 1) -> Result:
    """The result of `compute` for this key. Each shelf keeps the last `room` results."""
    shelves = _known.setdefault(scan, {})
    held = shelves.get(shelf, {})
    result = held[key] if key in held else compute()
    # A new dictionary each time, since several threads may plan at once.
    others = [item for item in shelves.get(shelf, {}).items() if item[0] != key]
    shelves[shelf] = dict([*others, (key, result)][-room:])
    return result
