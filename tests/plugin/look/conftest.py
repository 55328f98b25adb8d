"""The models of looking need no window: they run on napari's viewer model and asyncio's loop."""

import asyncio
import time

import pytest
from napari.components import ViewerModel

from napari_tvrecon.job.settings import SolveSettings
from napari_tvrecon.plugin.layers import add_layer, source_of
from napari_tvrecon.plugin.look.looking import Looking
from napari_tvrecon.plugin.model.data.simulated import simulated_layer
from napari_tvrecon.plugin.model.session import Session


class Desk:
    """A viewer without a window, and what is looked at in it."""

    def __init__(self):
        self.loop, self.viewer = asyncio.new_event_loop(), ViewerModel()
        self.session = Session(self.viewer, self.loop)
        self.looking = Looking(self.session)
        self.choices = self.looking.choices

    def settle(self):
        end = time.monotonic() + 120
        while True:
            was_busy = self.session.tasks.busy
            self.loop.run_until_complete(asyncio.sleep(0.002))
            if not was_busy and not self.session.tasks.busy:
                return self.looking
            assert time.monotonic() < end

    def add(self, measurement):
        return add_layer(self.viewer, simulated_layer(measurement, "scan"))

    def solve(self, layer, alpha=0.5):
        run = self.session.new_run(layer, source_of(layer), SolveSettings(alpha=alpha, max_iter=5))
        run.resume()
        self.settle()
        assert run.error is None
        return run


@pytest.fixture
def desk():
    desk = Desk()
    yield desk
    desk.session.close()
    desk.loop.close()
