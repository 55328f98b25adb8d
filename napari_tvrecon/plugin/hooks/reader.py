"""napari's reader hook: a scan becomes a lazy layer with a preview in Prepare, and a run file a run."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import napari

from .waiting import bring_up, wait_for

Reader = Callable[[Any], list[Any]]


def get_reader(path: str | list[str]) -> Reader | None:
    return wait_for("Looking at the files", partial(_reader_for, path))


def _reader_for(path: str | list[str]) -> Reader | None:
    from ...job.saving import is_run_file
    from ...scan.io import looks_like_scan

    if not isinstance(path, list) and Path(path).suffix.lower() == ".zarr":
        from ...job.slabs.record import is_output

        return _read if is_output(Path(path)) else None
    return _read if (not isinstance(path, list) and is_run_file(path)) or looks_like_scan(path) else None


def _read(path: str | list[str]) -> list[Any]:
    workbench = bring_up(napari.current_viewer())
    from ...scan.io import Source
    from ..model.opening.opening import Question, read

    paths = tuple(map(str, path if isinstance(path, list) else [path]))
    layers, rest = wait_for("Opening", partial(read, Source(paths[0] if len(paths) == 1 else paths)))
    if workbench is not None:  # once napari has added the layers
        workbench.bench.session.tasks.later(0, partial(workbench.bench.opening.take_up, rest))
    elif isinstance(rest, Question):
        raise rest.about
    return layers or [(None,)]  # napari's sign for "read, with no layer"
