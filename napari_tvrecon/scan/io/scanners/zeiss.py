"""Zeiss (Xradia) ``.txrm``: the views, their reference image, the geometry and a shift for each view."""

from collections.abc import Iterable, Sequence
from contextlib import nullcontext
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from ....common.notes import Note
from ....common.progress import checkpoint
from ..choices import Picks
from ..errors import ScanError, damaged, reading
from ..frames import Frames, Selection
from ..scan import Angles, Scan
from .compound import CompoundFile, Stream, open_compound

_TYPES = {3: "u1", 5: "<u2", 10: "<f4"}
_CONE = 1  # of XrayGeometry; microscopes with lenses have other values, and placeholders for distances


def read(path: Path, picks: Picks) -> Scan:
    if path.suffix.lower() == ".txm":
        raise ScanError(f"{path.name} is a reconstructed volume. Open the scan's .txrm file.")
    with open_compound(path) as file:
        planned, rows, columns = (
            _required(file, f"ImageInfo/{key}") for key in ("NoOfImages", "ImageHeight", "ImageWidth")
        )
        count = min(planned, _first(file, "ImageInfo/ImagesTaken", "<u4") or planned)
        angles = _per_view(file, "ImageInfo/Angles", count)
        if angles is None:
            raise ScanError(
                f"{path.name} has no angle for each of its {count} images, so it is no tomography."
            )
        pixel = _first(file, "ImageInfo/PixelSize", "<f4")  # in µm, at the sample
        _require_one_position(file, count, rows * pixel)
        # A hundred images share a folder.
        views = [f"ImageData{index // 100 + 1}/Image{index + 1}" for index in range(count)]
        scan = Scan(
            _frames(file, views, "ImageInfo", (rows, columns)),
            _references(file, (rows, columns)),
            axes=("vrc",),
            angles=Angles(angles, "deg", path.name),
            shifts=_shifts(file, count),
            **_geometry(file, pixel),
        )
        offset = _first(file, "ReconSettings/CenterShift", "<f4") or _first(
            file, "AutoRecon/CenterShift", "<f4"
        )
    notes = [] if scan.flats is None else [Note(f"The flats are the reference image in {path.name}.")]
    if count < planned:
        notes.append(Note(f"The scan was stopped after {count} of its {planned} views.", "warning"))
    return replace(scan, center=(columns - 1) / 2 + offset if offset else None, notes=tuple(notes))


def _require_one_position(file: CompoundFile, count: int, height: float) -> None:
    tiles = [_first(file, f"ImageInfo/Mosiac{side}", "<u4") or 1 for side in ("Rows", "Columns")]  # sic
    lifts = _per_view(file, "ImageInfo/YPosition", count)
    # The stage also moves by a few pixels to even out rings, which the shifts undo.
    travels = lifts is not None and np.ptp(lifts) > height / 4 > 0
    if tiles != [1, 1] or travels:
        kind = "helical or multi-position" if tiles == [1, 1] else "tiled"
        raise ScanError(f"{file.path.name} holds a {kind} scan, which cannot be reconstructed.")


def _geometry(file: CompoundFile, pixel: float) -> dict[str, Any]:
    if not pixel > 0:
        return {}
    before, behind = (abs(_first(file, f"ImageInfo/{end}toRADistance", "<f4")) for end in "SD")  # in mm
    is_stated = file.has("ImageInfo/XrayGeometry")
    is_cone = (
        _first(file, "ImageInfo/XrayGeometry", "<u4") == _CONE if is_stated else (before, behind) != (1, 1)
    )
    if not (is_cone and before):
        return {"pixel_size": pixel, "unit": "µm"}
    screen = float(f"{before + behind:.7g}")
    width = float(f"{pixel / 1000 * screen / before:.7g}")
    return {"pixel_size": width, "source_origin": before, "source_detector": screen, "unit": "mm"}


def _shifts(file: CompoundFile, count: int) -> np.ndarray | None:
    """The file says how far to move each image, which is the opposite of how far it lies off."""
    down, across = (_per_view(file, f"Alignment/{axis}-Shifts", count) for axis in "YX")
    if down is None or across is None or not (down.any() or across.any()):
        return None
    return -np.column_stack([down, across])


def _references(file: CompoundFile, shape: tuple[int, int]) -> Frames | None:
    if _first(file, "ImageInfo/OriginalDataRefCorrected", "<u4"):
        return None
    if count := _first(file, "MultiReferenceData/TotalRefImages", "<u4"):
        streams = (f"MultiReferenceData/Image{index + 1}" for index in range(count))
        return _frames(file, streams, "MultiReferenceData", shape)
    has_one = file.has("ReferenceData/Image")
    return _frames(file, ["ReferenceData/Image"], "ReferenceData", shape) if has_one else None


def _frames(file: CompoundFile, names: Iterable[str], folder: str, shape: tuple[int, int]) -> Frames:
    """`folder` is the one that states their type."""
    path, code = file.path, _first(file, f"{folder}/DataType", "<u4") or _required(file, "ImageInfo/DataType")
    if code not in _TYPES:
        raise ScanError(f"{path.name} stores its images in a type that cannot be read (DataType {code}).")
    dtype = np.dtype(_TYPES[code])
    streams = [file.stream(name, shape[0] * shape[1] * dtype.itemsize) for name in names]

    return Frames(lambda: nullcontext(_Images(path, streams, shape, dtype)), (len(streams), *shape), dtype)


@dataclass(frozen=True)
class _Images:
    path: Path
    streams: Sequence[Stream]
    shape: tuple[int, int]
    dtype: np.dtype

    def __getitem__(self, key: tuple[slice, Selection, Selection]) -> np.ndarray:
        rows, row_bytes = np.arange(self.shape[0])[key[1]], self.shape[1] * self.dtype.itemsize
        first, stop = int(rows.min()), int(rows.max()) + 1
        parts = []
        with reading(self.path), self.path.open("rb") as file:
            for stream in self.streams[key[0]]:
                checkpoint()
                band = np.frombuffer(stream.read(file, first * row_bytes, stop * row_bytes), self.dtype)
                parts.append(band.reshape(stop - first, -1)[rows - first][:, key[2]])
        return np.stack(parts)


def _first(file: CompoundFile, name: str, dtype: str) -> Any:
    """0 if there is none."""
    values = file.values(name, dtype)
    if not values.size or not np.isfinite(values[0]):
        return 0
    return float(str(values[0])) if values.dtype.kind == "f" else int(values[0])


def _required(file: CompoundFile, name: str) -> int:
    if not (found := _first(file, name, "<u4")):
        raise damaged(file.path, f"it has no {name}")
    return found


def _per_view(file: CompoundFile, name: str, count: int) -> np.ndarray | None:
    values = file.values(name, "<f4")[:count].astype(float)
    return values if len(values) == count and np.isfinite(values).all() else None
