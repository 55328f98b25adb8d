"""A real viewer, which needs a display; on Linux, pytest-xvfb provides one. `model/` does without."""

import gc
from contextlib import suppress

import numpy as np
import pytest

from napari_tvrecon.job.settings import SolveSettings
from napari_tvrecon.scan.simulate import ScanSettings, shepp_logan, simulate_scan

PATIENCE = 90_000  # ms; the first kernels may have to compile


@pytest.fixture(autouse=True)
def _little_to_collect():
    """napari collects garbage for each layer that it removes, which would take most of the tests' time.

    So what outlives a test is set aside, each time anew, since the closing of any window brings it back.
    """
    gc.collect()
    gc.freeze()


@pytest.fixture(scope="session")
def _settings_file(qapp, tmp_path_factory):
    """Keeps the tests from reading or writing the user's napari settings.

    Nothing is compiled ahead either, since that would run into what the tests patch.
    """
    import napari.settings

    from napari_tvrecon.plugin.workbench import warm_up

    path = tmp_path_factory.mktemp("napari") / "settings.yaml"
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(warm_up, "REHEARSALS", [])
        patch.setenv("NAPARI_CONFIG", str(path))
        patch.setattr(napari.settings, "_SETTINGS", None)
        napari.settings.get_settings(path)
        yield


@pytest.fixture(scope="session")
def _shared_viewer(_settings_file):
    from napari_tvrecon.plugin.app import open_window

    viewer = open_window()
    yield viewer
    viewer.close()


@pytest.fixture
def until(qtbot):
    """Runs the event loop until a condition holds."""
    return lambda condition: qtbot.waitUntil(lambda: bool(condition()), timeout=PATIENCE)


@pytest.fixture
def viewer(_shared_viewer, until):
    """The window that `tvrecon` opens, without layers. It is shared, so undo what you change in a page."""
    from napari_tvrecon.plugin.workbench.docking import workbench_of

    yield _shared_viewer
    bench = workbench_of(_shared_viewer).bench
    _shared_viewer.dims.ndisplay = 2
    _shared_viewer.layers.clear()
    until(lambda: not bench.session.tasks.busy)
    _shared_viewer.layers.clear()
    bench.saving.values.set(dtype=None, range=None)
    bench.solving.every_iteration.value, bench.place.value = False, "Open"


@pytest.fixture
def workbench(viewer):
    from napari_tvrecon.plugin.workbench.docking import workbench_of

    return workbench_of(viewer)


@pytest.fixture
def bench(workbench):
    return workbench.bench


@pytest.fixture
def solving(bench):
    return bench.solving


@pytest.fixture
def bare_viewer(_settings_file):
    """A viewer of the test's own, with nothing docked."""
    import napari

    viewer = napari.Viewer()
    yield viewer
    with suppress(RuntimeError):  # the test has closed the window
        viewer.close()


@pytest.fixture
def turn_to(workbench):
    """Brings the page with this name to the front."""

    def turn(name):
        workbench.bench.place.value = name
        return workbench.page(name)

    return turn


@pytest.fixture
def bar(workbench):
    return workbench.run_bar


@pytest.fixture
def messages(monkeypatch):
    """The texts of napari's notifications, which are not shown."""
    from napari.utils.notifications import notification_manager

    texts = []
    monkeypatch.setattr(notification_manager, "dispatch", lambda note: texts.append(str(note.message)))
    return texts


@pytest.fixture(scope="session")
def measurement():
    """A scan small enough to solve in a moment."""
    scan = ScanSettings(kind="parallel", views=12, arc_deg=180, noise="gaussian", level=0.01)
    return simulate_scan(shepp_logan((20, 24, 24)).astype(np.float64), scan)


@pytest.fixture
def endless():
    """Settings under which a run goes on until it is stopped."""
    return SolveSettings(solver="gp", alpha=0.5, tau=1e-6, tol=1e-30, max_iter=10**8)


@pytest.fixture
def add_scan(viewer, measurement):
    """Adds a projections layer, which becomes the chosen data."""
    from napari_tvrecon.plugin.layers import add_layer
    from napari_tvrecon.plugin.model.data.simulated import simulated_layer

    def add(settings=None, scan=measurement, name="scan", to=viewer):
        return add_layer(to, simulated_layer(scan, name, settings))

    return add


@pytest.fixture
def finish(until):
    """Waits for a run to end."""

    def wait(run):
        until(lambda: not run.active)
        return run

    return wait


@pytest.fixture
def solve(solving, finish):
    """Reconstructs the chosen data with these changes to the settings."""

    def run(**changes):
        solving.settings.set(**changes)
        solving.start()
        assert finish(solving.run).error is None
        return solving.run

    return run


@pytest.fixture
def idle(bench, until):
    """Waits for all work in the background."""
    return lambda: until(lambda: not bench.session.tasks.busy)
