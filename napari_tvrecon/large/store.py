"""The output: an OME-Zarr that also records its job, and which slabs are finished."""

import json
import math
import secrets
import shutil
from contextlib import ExitStack
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any, Self

import numpy as np
import zarr

from ..io import ome_zarr
from ..io.atomic import OutputError, require_room, writing
from ..io.errors import some
from .job import Job
from .layout import Layout

FORMAT = 1
_KEY = "tvrecon"  # of our attributes, and of the group that tracks the slabs
_FACE_SIDE = 64  # at most this many voxels a side stand for a slice at a seam
_DERIVED = ("alpha", "tau", "tol")  # their last digits vary with the number of threads


@dataclass(frozen=True)
class Store:
    """Slabs never share a file, and each file appears whole, so any process may write or die at any time."""

    path: Path
    layout: Layout
    token: str  # tells this output from a later one of the same name

    @classmethod
    def create(cls, path: Path, job: Job, layout: Layout) -> Self:
        """Replaces what is at `path`, which `check_target` has approved."""
        source, store = job.input, cls(path, layout, secrets.token_hex(8))
        fresh, old = (path.with_name(f".{stage}-{store.token}") for stage in ("partial", "replaced"))
        with writing(path), ExitStack() as cleanup:
            cleanup.callback(shutil.rmtree, fresh, ignore_errors=True)
            group = ome_zarr.create(
                fresh, source.name, source.volume_shape, source.voxel_size, source.unit, layout.core
            )
            record: Any = {
                "format": FORMAT,
                "token": store.token,
                "slabs": asdict(layout),
                "job": job.description(),
            }
            group.attrs[_KEY] = record
            progress = group.create_group(_KEY)
            progress.create_array(
                "iterations", shape=(layout.count,), chunks=(1,), dtype="int32", fill_value=-1
            )
            faces = (2, *_face(np.broadcast_to(0, source.volume_shape[1:])).shape)
            progress.create_array("faces", shape=(layout.count, *faces), chunks=(1, *faces), dtype="float32")
            if path.exists():
                path.rename(old)
            fresh.rename(path)
        shutil.rmtree(old, ignore_errors=True)
        return store

    @classmethod
    def open(cls, path: Path) -> Self:
        record = record_of(path)
        if record is None:
            raise OutputError(f"{path} is no output of this program.")
        if record["format"] > FORMAT:
            raise OutputError(f"{path} was written by a newer version of this program. Update it.")
        return cls(path, Layout(**record["slabs"]), record["token"])

    @classmethod
    def resume(cls, path: Path, job: Job) -> tuple[Self, Job] | None:
        """The output that this job has begun, if any, and the job exactly as it was then."""
        record = record_of(path)
        if record is None:
            return None
        store = cls.open(path)
        then, now = record["job"], json.loads(json.dumps(job.description()))
        changed = [key for key in now | then if not _is_same(key, then.get(key), now.get(key))]
        if changed:
            changes = [_change(key, then.get(key), now.get(key)) for key in changed]
            raise OutputError(
                f"{path} belongs to a different job: {some(changes, 3)}. "
                "Choose another name, or replace it with --overwrite."
            )
        if job.settings is not None:
            job = replace(job, settings=replace(job.settings, **{key: then[key] for key in _DERIVED}))
        return store, job

    def iterations(self) -> np.ndarray:
        """Of each slab; −1 until it is finished."""
        return np.asarray(self._array("iterations")[:])

    def glimpse(self) -> np.ndarray:
        """A thin sample of what is finished."""
        done = np.flatnonzero(self.iterations() >= 0)
        return np.array([self._array("faces")[int(slab)] for slab in done[:: len(done) // 16 + 1]])

    def is_finished(self, slab: int) -> bool:
        return bool(np.asarray(self._array("iterations")[slab]) >= 0)

    def require_in_place(self) -> None:
        if (record_of(self.path) or {}).get("token") != self.token:
            raise OutputError(
                f"{self.path} has been moved or replaced, or a worker cannot see it. "
                "All workers need the input and the output under the same paths."
            )

    def write(self, slab: int, volume: np.ndarray, iterations: int) -> None:
        """Keep the core of a slab's `volume`, and only then mark the slab as finished."""
        self.require_in_place()
        kept, start = self.layout.kept(slab), self.layout.solved(slab).start
        beyond = min(kept.stop - start, len(volume) - 1)
        with writing(self.path, "Finished slabs are kept; make room and run the job again."):
            ome_zarr.write_slab(self.path, kept.start, volume[kept.start - start : kept.stop - start])
            self._array("faces", "r+")[slab] = np.stack(
                [_face(volume[kept.start - start]), _face(volume[beyond])]
            )
            self._array("iterations", "r+")[slab] = iterations

    def seam_mismatch(self) -> float | None:
        """The most that two slabs differ on a slice that both solved, against it or a typical slice."""
        if self.layout.count == 1 or not self.layout.overlap:
            return None
        faces = self._array("faces")
        sizes, gaps = [], []
        for slab in range(1, self.layout.count):
            below, above = np.asarray(faces[slab - 1 : slab + 1], float)
            sizes.append(np.linalg.norm(above[0]))
            gaps.append(np.linalg.norm(above[0] - below[1]))
        typical = math.sqrt(np.mean(np.square(sizes))) or 1.0
        return float(np.max(gaps / np.maximum(sizes, typical)))

    def _array(self, name: str, mode: Any = "r") -> zarr.Array:
        return zarr.open_array(self.path / _KEY / name, mode=mode)


def record_of(path: Path) -> dict[str, Any] | None:
    """What an output of ours says about its job; None for anything else."""
    try:
        return dict(json.loads((path / "zarr.json").read_bytes())["attributes"][_KEY])
    except (OSError, ValueError, LookupError, TypeError):
        return None


def check_target(path: Path, inputs: tuple[Path, ...]) -> None:
    """Only an earlier output or an empty folder is ever replaced."""
    if path.suffix.lower() != ".zarr":
        raise OutputError(f"Slabs are written as OME-Zarr, so {path.name} must end in .zarr.")
    require_room(path, 0)
    if any(file.resolve().is_relative_to(path.resolve()) for file in inputs):
        raise OutputError(f"{path} holds the input, and inputs are never replaced. Choose another name.")
    if path.exists() and record_of(path) is None and (not path.is_dir() or any(path.iterdir())):
        raise OutputError(f"{path} exists and is no output of this program. Choose another name.")


def require_disk(path: Path, shape: tuple[int, ...], share: float = 1) -> None:
    require_room(path, share * 4 * math.prod(shape) * 4 / 3)  # the coarser levels add up to a third


def _face(image: np.ndarray) -> np.ndarray:
    return image[tuple(slice(None, None, -(-side // _FACE_SIDE)) for side in image.shape)]


def _is_same(key: str, then: Any, now: Any) -> bool:
    if key in _DERIVED and None not in (then, now):
        return math.isclose(then, now, rel_tol=1e-4)
    return bool(then == now)


def _change(key: str, then: Any, now: Any) -> str:
    if key in ("input", "angles", "psf"):
        return f"other {key}" if key != "input" else "other or changed input files"
    then, now = (f"{value:.5g}" if isinstance(value, float) else value for value in (then, now))
    return f"{key} {then}, not {now}"
