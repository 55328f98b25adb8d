"""The models need no window: they run on napari's viewer model and asyncio's loop."""

import asyncio
import time

import pytest
from napari.components import ViewerModel

from napari_tvrecon.plugin.model.bench import Bench

PATIENCE = 90  # seconds; the first kernels may have to compile


@pytest.fixture
def wait():
    """Runs the event loop for some seconds. An error in a callback fails the test."""
    loop, failures = asyncio.new_event_loop(), []
    loop.set_exception_handler(lambda _, context: failures.append(context["exception"]))

    def run(seconds):
        loop.run_until_complete(asyncio.sleep(seconds))
        if failures:
            raise failures.pop()

    run.loop = loop
    yield run
    loop.close()


@pytest.fixture
def until(wait):
    def run(condition):
        end = time.monotonic() + PATIENCE
        while not condition():
            assert time.monotonic() < end
            wait(0.002)

    return run


@pytest.fixture
def bench(wait, until):
    bench = Bench(ViewerModel(), wait.loop)
    yield bench
    bench.solving.live.value = False
    bench.session.viewer.layers.clear()
    bench.session.tasks.cancel_all()
    until(lambda: not bench.session.tasks.busy)
    bench.session.close()


@pytest.fixture
def viewer(bench):
    return bench.session.viewer
