"""How thick the slabs are, given the memory."""

from bisect import bisect_right
from dataclasses import dataclass

from ...common.memory import TooLargeError, format_bytes
from ...scan.io.errors import sides
from ...scan.io.ome_zarr import level_count
from ..settings import SolveSettings
from ..sources import SlabInput
from ..sources.slab_input import sample_spans
from .plan import SlabPlan

PROGRAM_BYTES = 300 * 2**20  # Python, the libraries and the compiled kernels
_LEAST_SHARE = 4  # of a budget too small to hold the program too, the arrays get one in this many bytes
_LANES = 32  # the projector takes as long for 33 slices as for 64


@dataclass(frozen=True)
class Layout:
    depth: int
    core: int  # the slices that a slab keeps
    overlap: int  # and those that it solves on each side and drops

    @property
    def count(self) -> int:
        return -(-self.depth // self.core)

    @property
    def thickness(self) -> int:
        return min(self.depth, self.core + 2 * self.overlap)

    def kept(self, slab: int) -> range:
        return range(slab * self.core, min((slab + 1) * self.core, self.depth))

    def solved(self, slab: int) -> range:
        kept = self.kept(slab)
        return range(max(0, kept.start - self.overlap), min(kept.stop + self.overlap, self.depth))


@dataclass(frozen=True)
class Room:
    """What each process that solves slabs has."""

    memory: int
    threads: int

    def fit(self, source: SlabInput) -> tuple[int, int]:
        """The most slices that fit, and the threads to solve them on. Each thread needs memory of its own."""
        arrays = max(self.memory - PROGRAM_BYTES, self.memory // _LEAST_SHARE)
        threads = self.threads
        while threads > 1 and source.peak_bytes(1, threads) - source.peak_bytes(1, 1) > arrays / 4:
            threads -= 1
        counts = range(1, source.volume_shape[0] + 1)
        return bisect_right(counts, arrays, key=lambda slices: source.peak_bytes(slices, threads)), threads

    def require(self, source: SlabInput, slices: int, what: str, remedy: str) -> None:
        slices = min(slices, source.volume_shape[0])
        if self.fit(source)[0] < slices:
            arrays = source.peak_bytes(slices, self.threads)
            needed = 1.02 * min(arrays + PROGRAM_BYTES, arrays * _LEAST_SHARE)  # still enough once rounded
            raise TooLargeError(
                f"{what} needs {format_bytes(needed)} of memory, but the budget is "
                f"{format_bytes(self.memory)}. {remedy}"
            )


def require_room(source: SlabInput, settings: SolveSettings | None, room: Room) -> None:
    """Refuse, before anything is read, a job of which not even the thinnest slab fits."""
    if settings is not None and settings.boundary == "periodic":
        whole = f"Reconstructing {sides(source.volume_shape)} voxels"
        remedy = "A periodic boundary ties the first slice to the last, so it cannot be solved in slabs."
        room.require(source, source.volume_shape[0], whole, f"{remedy} Bin or crop the data.")
    slices = max(sum(map(len, sample_spans(source))), _least_overlap(source) * 2 + 1)
    thinnest = f"The thinnest slab of {sides(source.volume_shape[1:])} voxels a slice"
    crossed = max(source.slices_solved(range(end - 1, end)) for end in (1, source.volume_shape[0]))
    steep = f"The rays are steep: those through an outer slice cross {crossed}. " * (crossed > slices)
    room.require(source, slices, thinnest, f"{steep}Allow that much (`memory`), or bin or crop the data.")


def lay_out(plan: SlabPlan, room: Room, overlap: int | None) -> Layout:
    source = plan.input
    depth, (fit, _) = source.volume_shape[0], room.fit(source)
    if fit == depth:
        return Layout(depth, depth, 0)
    is_chosen = overlap is not None
    if overlap is not None:
        remedy = "Allow more (`memory`), or overlap less (`overlap`)."
        room.require(source, 2 * overlap + 1, f"A slab with an overlap of {overlap} slices", remedy)
    else:
        if fit % _LANES < fit / 4 and fit - fit % _LANES >= 4 * plan.wanted_overlap:
            fit -= fit % _LANES
        # Beyond this, a slab would keep under a quarter of its work.
        overlap = min(plan.wanted_overlap, max(3 * fit // 8, _least_overlap(source)))
    core = fit - 2 * overlap
    # A round number of slices lets the coarser levels halve z as well, and small slices share a chunk.
    halvings = min(core.bit_length() - 3, level_count(source.volume_shape) - 1)
    core -= core % 2 ** max(0, halvings, min(core.bit_length() - 4, 4))
    return Layout(depth, core, overlap if is_chosen or not overlap else (fit - core) // 2)


def _least_overlap(source: SlabInput) -> int:
    return source.reach + 2
