"""Slabs in this process, by Dask's own local scheduler."""

from collections.abc import Generator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from queue import Empty, SimpleQueue
from threading import Event

import dask

from ...common.memory import FREE_SHARE, available_bytes
from ...common.progress import Stopped, checkpoint, watching
from ...compute import thread_count
from .layout import Room
from .plan import SlabPlan
from .store import Store
from .task import Task

HEARTBEAT = 0.25  # seconds


class Local:
    """One slab at a time on all cores, which needs less overlap than thinner slabs side by side."""

    iteration = 0  # of the slab in hand

    def room(self) -> Room | None:
        return Room(int(FREE_SHARE * available_bytes()), thread_count())

    def run(
        self, plan: SlabPlan, store: Store, slabs: Sequence[int], room: Room
    ) -> Generator[int | None, None, None]:
        """Yields each slab as it is finished, and None in between. Closing this abandons the slab in hand."""
        finished: SimpleQueue[int | None] = SimpleQueue()
        stop = Event()

        def task(slab: int, _after: object) -> None:
            self.iteration = 0
            with suppress(Stopped), watching(should_stop=stop.is_set):
                checkpoint()
                work = Task.of(plan, store, slab, room)
                finished.put(work.run(room.threads, lambda count: setattr(self, "iteration", count)))

        graph = {
            ("slab", turn): (task, slab, ("slab", turn - 1) if turn else None)
            for turn, slab in enumerate(slabs)
        }
        with ThreadPoolExecutor(1, "tvrecon slabs") as thread:
            work = thread.submit(dask.get, graph, list(graph))
            work.add_done_callback(lambda _: finished.put(None))
            try:
                while not (work.done() and finished.empty()):
                    try:
                        yield finished.get(timeout=HEARTBEAT)
                    except Empty:
                        yield None
                work.result()
            finally:
                stop.set()

    def close(self) -> None:
        pass
