"""The scans and runs that were opened last."""

import json
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path

from psygnal import Signal

from ....scan.io import Source
from ....scan.io.atomic import atomic_write
from .. import folders

MOST = 6


def path_of(source: Source) -> Path:
    """The file or folder, or the folder of frames that were picked one by one."""
    return Path(source.path) if isinstance(source.path, str) else Path(source.path[0]).parent


class Recent:
    """Kept in a file that all windows share. It is a convenience, so a list that fails is just empty."""

    changed = Signal()

    @property
    def sources(self) -> list[Source]:
        """The newest first."""
        try:
            entries = json.loads(folders.folder(folders.RECENT).read_text(encoding="utf-8-sig"))
            paths = [
                tuple(map(str, e["path"])) if isinstance(e["path"], list) else e["path"] for e in entries
            ]
            sources = [Source(**entry | {"path": path}) for entry, path in zip(entries, paths, strict=True)]
            return [source for source in sources[:MOST] if path_of(source).name]
        except (OSError, ValueError, TypeError, LookupError):
            return []

    def add(self, source: Source) -> None:
        sources = [source, *(other for other in self.sources if other.path != source.path)][:MOST]
        file = folders.folder(folders.RECENT)
        with suppress(OSError, ValueError):
            file.parent.mkdir(parents=True, exist_ok=True)
            with atomic_write(file, overwrite=True) as temporary:
                temporary.write_text(json.dumps([asdict(each) for each in sources]), encoding="utf-8")
        self.changed.emit()
