"""Timing, and the rows of the table."""

import json
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
from statistics import median
from typing import Any, NamedTuple

import psutil

ROOT = Path(__file__).resolve().parents[1]


class Row(NamedTuple):
    work: str
    ours: str
    peer: str
    ratio: float
    target: str  # "≤ 0.7" or "≥ 20", or empty for a figure that only informs

    @property
    def holds(self) -> bool:
        if not self.target:
            return True
        sign, limit = self.target.split()[:2]
        return self.ratio <= float(limit) if sign == "≤" else self.ratio >= float(limit)


class MissingDataError(Exception):
    pass


def shared(name: str) -> Path:
    path = ROOT.parent / "shared" / name
    if not path.exists():
        raise MissingDataError(f"../shared/{name} is absent")
    return path


def seconds(work: Callable[[], Any]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def in_turns(*timers: Callable[[], float], rounds: int = 5) -> list[float]:
    """The median of each timer, after a warm-up. Taking turns spreads the machine's moods over all."""
    results = [[timer() for timer in timers] for _ in range(rounds + 1)]
    return [median(column) for column in zip(*results[1:], strict=True)]


def show(time_taken: float) -> str:
    return f"{1000 * time_taken:.3g} ms" if time_taken < 1 else f"{time_taken:.3g} s"


def in_new_process(function: Callable[..., Any], *arguments: Any, **options: Any) -> Any:
    """Call a function of this package in a fresh interpreter. Arguments and result travel as JSON."""
    program = (
        "import importlib, json, sys; module, name, arguments = sys.argv[1:]; "
        "print(json.dumps(getattr(importlib.import_module(module), name)(*json.loads(arguments))))"
    )
    command = [sys.executable, "-c", program, function.__module__, function.__name__, json.dumps(arguments)]
    output = subprocess.run(
        command, cwd=ROOT, check=True, stdout=subprocess.PIPE, text=True, **options
    ).stdout
    return json.loads(output.splitlines()[-1])


def peak_memory() -> int:
    """The most that this process has had resident, in bytes."""
    if sys.platform == "win32":
        return psutil.Process().memory_info().peak_wset
    if sys.platform == "linux":  # where getrusage would count the parent's peak too
        return 1024 * int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0])
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
