import os
from functools import cache, wraps
from pathlib import Path

import pytest

SHARED = Path(__file__).resolve().parents[2] / "shared"
# A cut through all layers, of tests that take a fraction of a second each once the kernels are compiled.
QUICK = [
    Path(__file__).parent / name
    for name in (
        *("common", "test_settings.py", "test_version.py", "scan/simulate", "scan/io"),
        *("inverse/operators/test_geometry.py", "inverse/operators/test_projector.py"),
        *("inverse/solvers/test_listings.py", "inverse/solvers/test_stopping.py"),
        *("scan/prepare/test_layout.py", "scan/prepare/test_steps.py"),
        *("job/test_call.py", "job/saving/test_run_file.py", "cli/test_errors.py"),
        "plugin/model/test_solving.py",
    )
]
# These run on several threads, also where the workers have only one core each.
THREADED = [
    Path(__file__).parent / name
    for name in (
        *("compute", "inverse/operators", "inverse/solvers/test_problem.py"),
        *("job/slabs/test_cluster.py", "plugin/test_front_ends.py"),
    )
]


def pytest_configure(config):
    """Workers share the cores out, since threads that wait for each other on a busy core waste its time."""
    if workers := config.getoption("numprocesses", None):
        for library in ("NUMBA", "OPENBLAS", "OMP", "LP"):  # the last is Mesa's software OpenGL
            os.environ.setdefault(f"{library}_NUM_THREADS", str(max(os.cpu_count() // workers, 1)))


def pytest_addoption(parser):
    parser.addoption("--quick", action="store_true", help="run only the part that takes about a minute")


def pytest_ignore_collect(collection_path, config):
    if config.getoption("quick") and collection_path.is_file():
        return not any(map(collection_path.is_relative_to, QUICK)) or None
    return None


@pytest.fixture(scope="session")
def shared():
    """Gives the path of a reference file or measured scan kept beside the project, or skips the test."""

    def path(name):
        if not (SHARED / name).exists():
            pytest.skip(f"../shared/{name} is absent")
        return SHARED / name

    return path


@pytest.fixture(scope="module", autouse=True)
def _several_threads(request):
    with pytest.MonkeyPatch.context() as patch:
        if any(map(request.path.is_relative_to, THREADED)):
            from napari_tvrecon.compute import threads

            cores = threads._cores.__wrapped__
            patch.setattr(threads, "_cores", wraps(cores)(cache(lambda: max(cores(), 2))))
        yield


@pytest.fixture(scope="session", autouse=True)
def _own_home(tmp_path_factory):
    """Keeps the window's checkpoints out of the user's folders."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("TVRECON_HOME", str(tmp_path_factory.mktemp("home")))
        yield
