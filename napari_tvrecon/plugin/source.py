"""How a layer carries the source that it is reconstructed from."""

from typing import Any

from ..job.sources import DataSource

SOURCE = "tvrecon"  # the key in a layer's metadata


def source_of(layer: Any) -> DataSource | None:
    source = None if layer is None else layer.metadata.get(SOURCE)
    return source if isinstance(source, DataSource) else None
