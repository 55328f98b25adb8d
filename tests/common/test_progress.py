import pickle
import threading

import pytest

from napari_tvrecon.common import progress
from napari_tvrecon.common.notes import Note
from napari_tvrecon.common.progress import Status, Stopped, checkpoint, phase, steps, watching


@pytest.fixture
def clock(monkeypatch):
    now = [1000.0]
    monkeypatch.setattr(progress, "time", type("Clock", (), {"monotonic": lambda: now[0]}))
    return now


def test_inner_phases_are_parts_of_the_outer_one_s_step(clock):
    seen = []
    with watching(seen.append):
        for _ in steps(range(2), "Setting up"):
            for _ in steps(range(2), "Projecting"):
                clock[0] += 10
    assert seen == [*(Status("Setting up", done / 4, 10 * (4 - done)) for done in range(1, 5)), None]
    assert str(seen[0]) == "Setting up, 25 %, about 30 s left"
    assert str(seen[-2]) == "Setting up, 100 %"


def test_a_quick_phase_is_not_reported(clock):
    seen = []
    with watching(seen.append), phase("Reading", 1) as advance:
        advance()
    assert seen == []


def test_a_stop_reaches_only_the_watched_thread():
    done = []
    with watching(should_stop=lambda: len(done) >= 2):
        with pytest.raises(Stopped):
            for number in steps(range(5), "Counting"):
                done.append(number)
        other = threading.Thread(target=lambda: done.append(checkpoint()))
        other.start()
        other.join()
    assert done == [0, 1, None]


def test_a_note_is_text_that_keeps_its_level_on_the_way_to_a_worker():
    note = pickle.loads(pickle.dumps(Note("Tilted.", "mended", "tilt")))
    assert (note, note.level, note.setting) == ("Tilted.", "mended", "tilt")
