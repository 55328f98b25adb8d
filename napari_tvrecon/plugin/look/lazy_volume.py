"""A place for a volume that may have to be read or computed first."""

from collections.abc import Callable

from ..model.activity import Activity
from ..model.session import Session
from ..model.tasks import notify
from .volume import Volume

Found = Volume | Callable[[], Volume]  # a volume, perhaps still on disk, or slow work that makes one


class LazyVolume:
    def __init__(self, session: Session, arrived: Callable[[], object], failed: Callable[[], object]) -> None:
        self._work, self._arrived, self._failed = Activity(session.tasks), arrived, failed
        self._key: object = None
        self.volume: Volume | None = None

    def hold(self, key: object, get: Callable[[], Found | None]) -> None:
        """`get` is asked only if the key is new."""
        if key != self._key:
            self._key, found = key, get()
            self._work.stop()
            found = found.read if isinstance(found, Volume) and not found.in_memory else found
            self.volume = None if callable(found) else found
            if callable(found):
                self._work.start("Reading", found, self._receive, on_error=self._fail)

    def _receive(self, volume: Volume) -> None:
        self.volume = volume
        self._arrived()

    def _fail(self, error: Exception) -> None:
        notify(error)
        self._failed()
