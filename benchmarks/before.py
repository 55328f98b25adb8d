"""Runs a benchmark's function on the last release, beside today's code.

The release is exported from the repository into build/, where its compiled kernels also stay.
"""

import io
import json
import os
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Callable, Mapping
from functools import cache
from pathlib import Path
from typing import Any

from .common import ROOT, MissingDataError

COMMIT = "0477be5"


@cache
def _exported() -> Path:
    folder = ROOT / "build" / f"release-{COMMIT}"
    if not folder.exists():
        try:
            archive = subprocess.run(
                ["git", "archive", COMMIT, "napari_tvrecon"], cwd=ROOT, check=True, capture_output=True
            ).stdout
        except (OSError, subprocess.CalledProcessError):
            raise MissingDataError(f"git cannot export commit {COMMIT}") from None
        folder.parent.mkdir(exist_ok=True)
        unpacked = Path(tempfile.mkdtemp(dir=folder.parent))
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(unpacked, filter="data")
        unpacked.rename(folder)
    return folder


def run_before(*arguments: str, env: Mapping[str, str] = os.environ) -> str:
    """What ``python *arguments`` prints when `napari_tvrecon` is that release. Give absolute paths."""
    search = os.pathsep.join(filter(None, [str(_exported()), str(ROOT), env.get("PYTHONPATH")]))
    options: dict[str, Any] = {"cwd": _exported(), "env": {**env, "PYTHONPATH": search}}
    return subprocess.run(
        [sys.executable, *arguments], check=True, stdout=subprocess.PIPE, text=True, **options
    ).stdout


def before(function: Callable[..., Any], *arguments: Any, **options: Any) -> Any:
    """As `in_new_process`, on that release. The function's module may import only what that had."""
    program = (
        f"import json; from {function.__module__} import {function.__name__} as function; "
        f"print(json.dumps(function(*json.loads({json.dumps(arguments)!r}))))"
    )
    return json.loads(run_before("-c", program, **options).splitlines()[-1])
