import sys
import threading
import time
from types import SimpleNamespace

import numpy as np
import pytest

import napari_tvrecon as tv
from napari_tvrecon.compute import _team, threads

PROJECTOR = tv.Projector(tv.ParallelBeam(np.arange(0, 180, 6), 150), (130, 130))
IMAGE = np.random.default_rng(0).random((130, 130))


@pytest.fixture
def pool(monkeypatch):
    """A pool of its own, on a machine of three cores."""
    pool = threads._Pool()
    monkeypatch.setattr(threads, "_pool", pool)
    monkeypatch.setattr(threads, "_cores", lambda: 3)
    yield pool
    pool.close()


def there_and_back():
    return PROJECTOR.adjoint(PROJECTOR.forward(IMAGE))


def test_helpers_can_join_under_this_numba():
    assert _team.helpers_can_join()


def test_plain_threads_take_over_if_a_helper_would_see_other_arguments(pool, monkeypatch):
    with threads.thread_limit(1):
        expected = there_and_back()
    report = _team._report_arguments
    monkeypatch.setattr(
        _team, "_report_arguments", lambda team, seen, small, mixed: report(team, seen, -small, mixed)
    )
    np.testing.assert_array_equal(there_and_back(), expected)
    assert not pool._helpers
    assert any(thread.name.startswith("tvrecon-plain") for thread in threading.enumerate())


def test_idle_helpers_go_to_sleep(pool):
    there_and_back()
    assert len(pool._helpers) == 2

    def doing():
        return {sys._current_frames()[thread.ident].f_code.co_name for thread, _ in pool._helpers}

    while any(wanted.is_set() for _, wanted in pool._helpers) or doing() != {"wait"}:
        time.sleep(0.01)
    time.sleep(0.05)
    assert doing() == {"wait"}


@pytest.mark.parametrize(("quota", "expected"), [(None, 8), (0.3, 1), (2.0, 2), (2.7, 3), (64, 8)])
def test_a_cpu_quota_caps_the_threads(quota, expected, monkeypatch):
    monkeypatch.setattr(threads, "numba", SimpleNamespace(config=SimpleNamespace(NUMBA_NUM_THREADS=8)))
    monkeypatch.setattr(threads, "cpu_quota", lambda: quota)
    monkeypatch.setattr(threads, "_cores", threads._cores.__wrapped__)
    assert threads.thread_count() == expected
