"""Compiling ahead of need."""

import subprocess
import sys
import threading

from napari_tvrecon.plugin.workbench import warm_up

PROGRAM = """
import gc
from numba.core.registry import CPUDispatcher
from napari_tvrecon.job.job import Job
from napari_tvrecon.job.settings import SolveSettings
from napari_tvrecon.plugin.layers import SOURCE
from napari_tvrecon.plugin.model.data.simulated import demo
from napari_tvrecon.plugin.workbench.warm_up import REHEARSALS

def count():
    return sum(len(each.signatures) for each in gc.get_objects() if type(each) is CPUDispatcher)

for rehearse in REHEARSALS[:2]:
    rehearse()
before, (_, (_, options, _)) = count(), demo()
list(Job(options["metadata"][SOURCE], SolveSettings(max_iter=2)).events())
print(before, count())
"""


def test_the_first_two_rehearsals_leave_nothing_to_compile_for_the_phantom():
    done = subprocess.run([sys.executable, "-c", PROGRAM], check=True, capture_output=True, text=True)
    before, after = map(int, done.stdout.split())
    assert 0 < before == after


def test_it_waits_for_the_users_own_work(bench, wait, until, monkeypatch):
    threads, is_done = [], threading.Event()
    monkeypatch.setattr(warm_up, "REHEARSALS", [lambda: threads.append(threading.current_thread())])
    bench.session.tasks.start(is_done.wait)
    warm_up.warm_up(bench.session)
    wait(0.3)
    assert not threads
    is_done.set()
    until(lambda: threads)
    assert threads != [threading.main_thread()]
