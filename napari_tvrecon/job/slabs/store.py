"""The output: an OME-Zarr that also records its job, and which slabs are finished."""

import math
import secrets
import shutil
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple, Self

import numpy as np
import zarr
from numpy.typing import ArrayLike

from ...common.notes import Note
from ...scan.io import ome_zarr
from ...scan.io.atomic import OutputError, check_name, rename, require_room, writing
from .layout import Layout
from .plan import SlabPlan
from .record import KEY, Record, is_output

_NOTES = ("doubts", "mends")  # the fields of an outcome that hold such
_FACE_SIDE = 64  # at most this many voxels a side stand for a slice at a seam


class Outcome(NamedTuple):
    """How a slab ended."""

    iterations: int
    limit: str | None = None  # the name of the setting that ended it, if one did
    doubts: tuple[Note, ...] = ()  # what its residual says
    failed: bool = False
    mends: tuple[Note, ...] = ()  # what the model of the detector has found in it
    signal: float = 0.0  # the mean size of its data


@dataclass(frozen=True)
class Store:
    """Slabs never share a file, and each file appears whole, so any process may write or die at any time."""

    path: Path
    layout: Layout
    token: str  # tells this output from a later one of the same name

    @classmethod
    def create(cls, path: Path, plan: SlabPlan, layout: Layout, asked: dict[str, Any]) -> Self:
        """Replaces what is at `path`, which `check_target` has approved."""
        source, store = plan.input, cls(path, layout, secrets.token_hex(8))
        fresh, old = (path.with_name(f".{stage}-{store.token}") for stage in ("partial", "replaced"))
        with writing(path), ExitStack() as cleanup:
            cleanup.callback(shutil.rmtree, fresh, ignore_errors=True)
            group = ome_zarr.create(
                fresh, source.name, source.volume_shape, source.voxel_size, source.unit, layout.core
            )
            group.attrs[KEY] = Record(store.token, layout, plan.description(), asked).stored()
            progress = group.create_group(KEY)
            progress.create_array(
                "iterations", shape=(layout.count,), chunks=(1,), dtype="int32", fill_value=-1
            )
            faces = (2, *_face(np.broadcast_to(0, source.volume_shape[1:])).shape)
            progress.create_array("faces", shape=(layout.count, *faces), chunks=(1, *faces), dtype="float32")
            if path.exists():
                rename(path, old)
            rename(fresh, path)
        shutil.rmtree(old, ignore_errors=True)
        return store

    @classmethod
    def open(cls, path: Path) -> Self:
        record = Record.of(path)
        if record is None:
            raise OutputError(f"{path} is no output of this program.")
        return cls(path, record.layout, record.token)

    def iterations(self) -> np.ndarray:
        """Of each slab; −1 until it is finished."""
        return np.asarray(self._array("iterations")[:])

    def outcomes(self) -> dict[int, Outcome]:
        """By slab. Those that an earlier release has finished have none."""
        groups, found = dict(zarr.open_group(self.path / KEY, mode="r").groups()), {}
        for slab in np.flatnonzero(self.iterations() >= 0).tolist():
            if f"slab-{slab}" in groups:
                told: Any = dict(groups[f"slab-{slab}"].attrs)
                notes = {key: tuple(Note(*note) for note in told.get(key, ())) for key in _NOTES}
                found[slab] = Outcome(**told | notes)
        return found

    def sample(self) -> np.ndarray:
        """A thin sample of what is finished."""
        done = np.flatnonzero(self.iterations() >= 0)
        return np.nan_to_num([self._array("faces")[int(slab)] for slab in done[:: len(done) // 16 + 1]])

    def is_finished(self, slab: int) -> bool:
        return bool(np.asarray(self._array("iterations")[slab]) >= 0)

    def require_in_place(self) -> None:
        if (record := Record.of(self.path)) is None or record.token != self.token:
            raise OutputError(
                f"{self.path} has been moved or replaced, or a worker cannot see it. "
                "All workers need the input and the output under the same paths."
            )

    def write(self, slab: int, volume: np.ndarray, start: int, outcome: Outcome, field: ArrayLike) -> None:
        """Keep the core of a `volume` that begins at slice `start`, and only then mark the slab as finished.

        Seams are compared only in the `field`, a mask that broadcasts to the volume.
        """
        self.require_in_place()
        kept, field = self.layout.kept(slab), np.broadcast_to(field, volume.shape)
        beyond = min(kept.stop - start, len(volume) - 1)
        with writing(self.path, "Finished slabs are kept; make room and run the job again."):
            ome_zarr.write_slab(self.path, kept.start, volume[kept.start - start : kept.stop - start])
            self._array("faces", "r+")[slab] = np.stack(
                [np.where(_face(field[z]), _face(volume[z]), np.nan) for z in (kept.start - start, beyond)]
            )
            told = outcome._asdict()
            told |= {key: [(note, note.level, note.setting) for note in told[key]] for key in _NOTES}
            # A group for each slab, so that no two workers write one file.
            zarr.open_group(self.path / KEY / f"slab-{slab}", mode="a", attributes=told)
            self._array("iterations", "r+")[slab] = outcome.iterations

    def seam_mismatch(self) -> float | None:
        """The most that two slabs differ on a slice that both solved, against it or a typical slice."""
        if self.layout.count == 1 or not self.layout.overlap:
            return None
        faces = self._array("faces")
        sizes, gaps = [], []
        for slab in range(1, self.layout.count):
            below, above = np.asarray(faces[slab - 1 : slab + 1], float)
            shared = np.isfinite(above[0] - below[1])
            sizes.append(np.linalg.norm(above[0][shared]))
            gaps.append(np.linalg.norm((above[0] - below[1])[shared]))
        typical = math.sqrt(np.mean(np.square(sizes))) or 1.0
        return float(np.max(gaps / np.maximum(sizes, typical)))

    def _array(self, name: str, mode: Any = "r") -> zarr.Array:
        return zarr.open_array(self.path / KEY / name, mode=mode)


def check_target(path: Path, inputs: tuple[Path, ...]) -> None:
    """Only an earlier output or an empty folder is ever replaced."""
    if path.suffix.lower() != ".zarr":
        raise OutputError(f"Slabs are written as OME-Zarr, so {path.name} must end in .zarr.")
    check_name(path)
    require_room(path, 0)
    if any(file.resolve().is_relative_to(path.resolve()) for file in inputs):
        raise OutputError(f"{path} holds the input, and inputs are never replaced. Choose another name.")
    if path.exists() and not is_output(path) and (not path.is_dir() or any(path.iterdir())):
        raise OutputError(f"{path} exists and is no output of this program. Choose another name.")


def require_disk(path: Path, shape: tuple[int, ...], share: float = 1) -> None:
    require_room(path, share * 4 * math.prod(shape) * 4 / 3)  # the coarser levels add up to a third


def _face(image: np.ndarray) -> np.ndarray:
    return image[tuple(slice(None, None, -(-side // _FACE_SIDE)) for side in image.shape)]
