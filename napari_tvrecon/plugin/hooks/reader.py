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

    if not isinstance(path, list) and is_run_file(path):
        return _read_run
    if not isinstance(path, list) and Path(path).suffix.lower() == ".zarr":
        from ...job.slabs.record import is_output

        return _read_output if is_output(Path(path)) else None
    return _read_scan if looks_like_scan(path) else None


def _read_output(path: str) -> list[Any]:
    def read() -> list[Any]:
        from ..model.output_layer import output_layer

        return [output_layer(Path(path))]

    return wait_for("Opening the volume", read)


def _read_run(path: str) -> list[Any]:
    workbench = bring_up(napari.current_viewer())
    from ..model.opening.reopening import Reopened

    run = wait_for("Opening the run", partial(Reopened, path))
    if workbench is not None:  # once napari has added the layers
        workbench.bench.session.tasks.later(0, partial(workbench.bench.opening.join, run))
    return list(run.layers.values())


def _read_scan(path: str | list[str]) -> list[Any]:
    workbench = bring_up(napari.current_viewer())
    from ...scan.io import ChoiceError, Source, UnknownLayoutError, read_scan
    from ..model.scan_layers import scan_layer

    try:
        return [wait_for("Opening the scan", lambda: scan_layer(read_scan(path)))]
    except (UnknownLayoutError, ChoiceError):
        if workbench is None:
            raise
        paths = [path] if isinstance(path, str | Path) else path
        workbench.bench.opening.open(Source(str(paths[0]) if len(paths) == 1 else tuple(map(str, paths))))
        return [(None,)]  # napari's sign for "read, with no layer": the workbench asks what is missing
