"""A job at the pace of the window, without one."""

import threading
from dataclasses import replace
from itertools import islice

import numpy as np
import pytest

from napari_tvrecon.common.progress import checkpoint, finish
from napari_tvrecon.inverse.measurement import relative_error
from napari_tvrecon.inverse.solvers import solve
from napari_tvrecon.job import events
from napari_tvrecon.job.events import Ending, Iterate
from napari_tvrecon.job.job import Job
from napari_tvrecon.job.settings import SolveSettings
from napari_tvrecon.job.sources import DataSource
from napari_tvrecon.job.tuning.settle import settle
from napari_tvrecon.plugin.model.playback import Playback


def test_gives_the_numbers_of_a_plain_solve(measurement):
    settings = SolveSettings(solver="upn", alpha=0.5)
    loop = Playback(Job(DataSource(measurement), settings))
    frames = list(loop.frames())
    plain = solve(settings.problem(measurement), "upn")
    assert loop.job.ending is Ending.CONVERGED
    assert [frame.state.iteration for frame in frames] == [1]  # no more were asked for
    np.testing.assert_allclose(loop.frame.state.volume, plain.volume, atol=1e-12)
    np.testing.assert_allclose(loop.job.record.history.objective, plain.history.objective)
    error = np.linalg.norm(plain.volume - measurement.truth) / np.linalg.norm(measurement.truth)
    assert loop.job.record.errors[-1] == pytest.approx(error)


def test_stop_allows_no_further_iteration(measurement, endless):
    loop = Playback(Job(DataSource(measurement), endless))
    for frame in loop.frames():
        loop.stop() if frame.state.iteration == 5 else loop.want_frame()
    assert (loop.job.ending, len(loop.job.record.history)) == (Ending.STOPPED, 5)


def test_stop_wakes_a_paused_loop(measurement, endless):
    loop = Playback(Job(DataSource(measurement), endless))
    loop.step()
    frames = loop.frames()
    assert next(frames).state.iteration == 1
    threading.Timer(0.05, loop.stop).start()
    assert list(frames) == []
    assert len(loop.job.record.history) == 1


def test_a_frame_keeps_its_volume(measurement, endless):
    loop = Playback(Job(DataSource(measurement), replace(endless, max_iter=20)))
    frames = loop.frames()
    first = next(frames).state.volume
    before = first.copy()
    list(frames)
    np.testing.assert_array_equal(first, before)


def test_carrying_on_continues_the_counts(measurement, endless):
    loop = Playback(Job(DataSource(measurement), replace(endless, max_iter=7)))
    list(loop.frames())
    list(loop.frames())
    history = loop.job.record.history
    assert loop.job.ending is Ending.LIMIT
    assert list(history.iteration) == list(range(1, 15))
    assert (np.diff(history.seconds) > 0).all() and (np.diff(history.forward_projections) > 0).all()
    assert (np.diff(history.objective) < 0).all()


def test_only_the_last_of_several_steers_counts(measurement, endless):
    loop = Playback(Job(DataSource(measurement), endless))
    for _ in loop.frames():
        for alpha in (1, 2, 3):
            loop.job.steer(replace(endless, alpha=alpha, max_iter=4))
    assert [(leg.start, leg.settings.alpha) for leg in loop.job.record.legs] == [(0, 0.5), (1, 3)]


def test_a_bad_steer_loses_nothing(measurement, endless):
    loop = Playback(Job(DataSource(measurement), endless))
    with pytest.raises(ValueError, match="τ > 0"):
        for _ in loop.frames():
            loop.job.steer(replace(endless, tau=0))
    loop.job.steer(replace(endless, max_iter=2))
    list(loop.frames())
    assert list(loop.job.record.history.iteration) == [1, 2, 3]


def test_a_steered_run_ends_as_near_its_goal_as_the_default_stop_promises(measurement):
    loop = Playback(Job(DataSource(measurement), SolveSettings(alpha=0.4)))
    list(loop.frames())
    before = loop.frame.state.volume
    loop.job.steer(SolveSettings(alpha=0.2))
    list(loop.frames())
    problem = loop.job.settings.problem(measurement)
    goal = solve(problem, tol=problem.default_tol / 100).volume
    assert (
        relative_error(loop.frame.state.volume, goal)
        < loop.job.settings.within
        < relative_error(before, goal)
    )


def test_an_open_alpha_is_settled_once_with_pictures_on_the_way(measurement, monkeypatch):
    loop = Playback(Job(DataSource(measurement), SolveSettings(max_iter=3)))
    first, *_, last = loop.frames()
    assert first.shape == measurement.volume_shape and isinstance(last, Iterate)
    alpha = finish(settle(SolveSettings(), measurement)).settings.alpha
    assert (loop.frame.leg.requested.alpha, loop.frame.leg.settings.alpha) == (None, alpha)
    assert loop.job.search.is_done and [note.setting for note in loop.job.found] == ["alpha"]

    loop.job.steer(SolveSettings(max_iter=3, upper=0.5))
    assert all(isinstance(item, Iterate) for item in loop.frames())
    assert (loop.frame.leg.settings.alpha, loop.frame.state.volume.max()) == (alpha, 0.5)


def test_a_typed_alpha_cuts_the_search_short(measurement):
    loop = Playback(Job(DataSource(measurement), SolveSettings(max_iter=2)))
    for _ in loop.frames():
        loop.job.steer(SolveSettings(alpha=3, max_iter=2))
    assert [leg.settings.alpha for leg in loop.job.record.legs] == [3] and not loop.job.found


def test_a_large_scan_shows_its_back_projection_first(measurement, endless, monkeypatch):
    monkeypatch.setattr(events, "coarse_fbp", lambda scan: scan.truth)
    loop = Playback(Job(DataSource(measurement), replace(endless, max_iter=1)))
    np.testing.assert_array_equal(next(loop.frames()), measurement.truth)
    assert not loop.job.record.legs


def test_stop_acts_within_an_iteration_and_keeps_the_one_before(measurement, endless, monkeypatch):
    states, loop = SolveSettings.states, Playback(Job(DataSource(measurement), endless))

    def stuck_in_the_fourth(*arguments):
        yield from islice(states(*arguments), 3)
        loop.stop()
        checkpoint()
        pytest.fail("The solver went on.")

    third = solve(endless.problem(measurement), "gp", tol=0, max_iter=3).volume
    monkeypatch.setattr(SolveSettings, "states", stuck_in_the_fourth)
    list(loop.frames())
    assert (loop.job.ending, loop.job.verdict) == (Ending.STOPPED, None)
    np.testing.assert_array_equal(loop.frame.state.volume, third)
