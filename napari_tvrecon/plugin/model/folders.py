"""Where the window keeps the files that nobody has named."""

import os
import re
import secrets
import time
from contextlib import suppress
from pathlib import Path

from platformdirs import user_data_path

KEPT = "kept-runs"  # checkpoints, of which only the newest stay
COPIED = "copied-data"  # data that a copied script or command refers to, which stays for good
DRAWN = "drawn-supports"  # masks, which stay for the same reason
RECENT = "recent.json"
MOST_KEPT = 10


def folder(kind: str) -> Path:
    usual = user_data_path("tvrecon", appauthor=False)
    return Path(os.environ.get("TVRECON_HOME") or usual).absolute() / kind


def new_path(kind: str, name: str) -> Path:
    words = "-".join(re.findall(r"[A-Za-z0-9]+", name))[:40] or "run"
    return folder(kind) / f"{words}-{time.strftime('%Y%m%d-%H%M%S')}-{secrets.token_hex(2)}.tvrun"


def kept_runs() -> list[Path]:
    """The newest first."""
    dated = []
    for path in folder(KEPT).glob("[!.]*.tvrun"):
        with suppress(OSError):  # another window may remove it meanwhile
            dated.append((path.stat().st_mtime, path))
    return [path for _, path in sorted(dated, reverse=True)]
