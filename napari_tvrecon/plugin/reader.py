"""napari's reader hook: a scan becomes a lazy layer, and the Prepare dock comes up with its preview."""

from collections.abc import Callable
from typing import Any

from ..io import Source, UnknownLayoutError, looks_like_scan, read_scan


def get_reader(path: str | list[str]) -> Callable[[str | list[str]], list[Any]] | None:
    return _read if looks_like_scan(path) else None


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
