"""Slabs on the workers of a Dask scheduler."""

import time
from collections import deque
from collections.abc import Generator, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from typing import Any

from ...common.memory import FREE_SHARE, available_bytes
from .layout import Room
from .local import HEARTBEAT
from .plan import SlabPlan
from .store import Store
from .task import Task

CONNECT_SECONDS = 10  # a scheduler that is up answers far sooner; a mistyped address should not hang


class Cluster:
    iteration = 0  # workers do not tell

    def __init__(self, address: str) -> None:
        try:
            import distributed
        except ImportError:
            raise ValueError("A scheduler needs one more package: pip install distributed") from None
        self._distributed, self._address = distributed, address
        try:
            self._client = distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError, TypeError) as error:
            raise ValueError(
                f"No Dask scheduler answers at {address} ({error}). Give its address, as tcp://HOST:PORT."
            ) from error

    def room(self) -> Room | None:
        """What the smallest worker has, or None while there is no worker."""

        # Sent by value, so that a worker without this package says so.
        def ask(dask_worker: Any) -> Any:
            from napari_tvrecon.job.slabs.cluster import room_of

            return room_of(dask_worker)

        with self._connected():
            answers = list(self._client.run(ask, on_error="return").values())
        for answer in answers:
            if isinstance(answer, ImportError):
                raise ValueError(
                    f"A worker lacks a package ({answer}). Install napari-tvrecon on every worker."
                )
        rooms = [answer for answer in answers if isinstance(answer, Room)]
        return (
            Room(min(room.memory for room in rooms), max(room.threads for room in rooms)) if rooms else None
        )

    def run(
        self, plan: SlabPlan, store: Store, slabs: Sequence[int], room: Room
    ) -> Generator[int | None, None, None]:
        """Yields each slab as it is finished, and None in between. Once closed, workers start no more."""
        waiting = deque(slabs)
        running: dict[Any, str] = {}  # the worker of each future
        with self._connected():
            while waiting or running:
                # Left to itself, Dask counts threads, where one slab uses them all, and from 20 workers on
                # takes them in turn, busy or not. If a worker dies, its slab still moves to another.
                idle = sorted(self._client.nthreads().keys() - running.values())
                for worker in idle[: len(waiting)]:
                    task = Task.of(plan, store, waiting.popleft(), room).light()
                    placed = {"workers": [worker], "allow_other_workers": True}
                    running[self._client.submit(run_on_worker, task, pure=False, **placed)] = worker
                if not running:
                    time.sleep(HEARTBEAT)
                with self._client.as_current(), suppress(TimeoutError):
                    self._distributed.wait(list(running), HEARTBEAT, return_when="FIRST_COMPLETED")
                for future in [future for future in running if future.done()]:
                    del running[future]
                    yield future.result()
                yield None

    def close(self) -> None:
        self._client.close()

    @contextmanager
    def _connected(self) -> Iterator[None]:
        kept = "Finished slabs are kept, so run the job again"
        try:
            yield
        except self._distributed.KilledWorker as error:
            raise ValueError(
                "Several workers died on one slab, most likely for lack of memory. "
                f"{kept} on larger workers, or start afresh with a smaller budget (`memory`)."
            ) from error
        except Exception as error:
            if self._client.status == "running" and not isinstance(
                error, CancelledError | ConnectionError | self._distributed.comm.CommClosedError
            ):
                raise
            raise ValueError(f"The scheduler at {self._address} has gone. {kept} once it is back.") from error


def room_of(worker: Any) -> Room:
    # Dask pauses a worker at 80 % of its limit.
    memory = min(worker.memory_manager.memory_limit or float("inf"), available_bytes())
    return Room(int(FREE_SHARE * memory), worker.state.nthreads)


def run_on_worker(task: Task) -> int:
    from distributed import get_worker

    return task.run(get_worker().state.nthreads)
