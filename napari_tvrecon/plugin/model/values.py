"""Values that tell when they change."""

from typing import Any, Generic, TypeVar

from psygnal import Signal

T = TypeVar("T")


class Value(Generic[T]):
    changed = Signal()

    def __init__(self, value: T) -> None:
        self._value = value

    @property
    def value(self) -> T:
        return self._value

    @value.setter
    def value(self, value: T) -> None:
        if value != self._value:
            self._value = value
            self.changed.emit()


class Draft(Generic[T]):
    """A frozen dataclass while it is being filled in, when its entries need not make sense together yet.

    An entry that could not be read is the ValueError that says why.
    """

    changed = Signal()

    def __init__(self, value: T) -> None:
        self._kind = type(value)
        self._entries: dict[str, Any] = dict(vars(value))

    @property
    def value(self) -> T:
        """Raises a ValueError if the entries are not valid."""
        for entry in self._entries.values():
            if isinstance(entry, ValueError):
                raise ValueError(str(entry))
        return self._kind(**self._entries)

    @value.setter
    def value(self, value: T) -> None:
        self.set(**vars(value))

    def __contains__(self, name: str) -> bool:
        return name in self._entries

    def __getitem__(self, name: str) -> Any:
        return self._entries[name]

    def set(self, **entries: Any) -> None:
        if any(entry != self._entries[name] for name, entry in entries.items()):
            self._entries |= entries
            self.changed.emit()
