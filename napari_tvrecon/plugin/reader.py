"""napari's reader hook: a scan becomes a lazy layer with a preview in Prepare, and a run file a run."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from ..io import Source, UnknownLayoutError, looks_like_scan, read_scan
from ..saving import is_run_file


def get_reader(path: str | list[str]) -> Callable[[str | list[str]], list[Any]] | None:
    if not isinstance(path, list) and is_run_file(path):
        return _read_run
    if not isinstance(path, list) and Path(path).suffix.lower() == ".zarr":
        from ..large.store import record_of
        from .large.layer import output_layer

        return None if record_of(Path(path)) is None else lambda _: [output_layer(Path(path))]
    return _read if looks_like_scan(path) else None


def _read_run(path: Any) -> list[Any]:
    from .saving.reopening import read_run

    return read_run(path)


def _read(path: str | list[str]) -> list[Any]:
    # napari asks `get_reader` about every folder, and those that are no scan should not wait for the widgets.
    from .prepare.opening import show_prepare_soon
    from .prepare.scan_layers import scan_layer

    try:
        layer = scan_layer(read_scan(path))
    except UnknownLayoutError as error:
        source = Source(str(error.path))
        if not show_prepare_soon(lambda widget: widget.open_button.open(source)):
            raise
        return [(None,)]  # napari's sign for "read, with no layer": the dock asks which arrays to take
    show_prepare_soon()
    return [layer]
