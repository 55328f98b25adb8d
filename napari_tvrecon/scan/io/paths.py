"""Paths as users type them."""

import os
from pathlib import Path

StrPath = str | os.PathLike[str]


def expanded(path: StrPath) -> Path:
    """With a leading ~ as the home folder, which Windows' shells leave to us. ~draft.tif is just a name."""
    given = Path(path)
    return given.expanduser() if given.parts[:1] == ("~",) else given
