"""The run loop, without a window."""

import threading
from dataclasses import replace
from itertools import islice

import numpy as np
import pytest

from napari_tvrecon.common.progress import checkpoint, finish
from napari_tvrecon.inverse.measurement import relative_error
from napari_tvrecon.inverse.solvers import solve
from napari_tvrecon.job.settings import SolveSettings
from napari_tvrecon.job.tuning.settle import settle
from napari_tvrecon.plugin.model import posing
from napari_tvrecon.plugin.model.loop import Ending, Frame, RunLoop
from napari_tvrecon.plugin.source import DataSource


def test_gives_the_numbers_of_a_plain_solve(measurement):
    settings = SolveSettings(solver="upn", alpha=0.5)
    loop = RunLoop(DataSource(measurement), settings)
    frames = list(loop.frames())
    plain = solve(settings.problem(measurement), "upn")
    assert loop.ending is Ending.CONVERGED
    assert [frame.state.iteration for frame in frames] == [1]  # no more were asked for
    np.testing.assert_allclose(loop.frame.state.volume, plain.volume, atol=1e-12)
    np.testing.assert_allclose(loop.record.history.objective, plain.history.objective)
    error = np.linalg.norm(plain.volume - measurement.truth) / np.linalg.norm(measurement.truth)
    assert loop.record.errors[-1] == pytest.approx(error)


def test_stop_allows_no_further_iteration(measurement, endless):
    loop = RunLoop(DataSource(measurement), endless)
    for frame in loop.frames():
        loop.stop() if frame.state.iteration == 5 else loop.want_frame()
    assert (loop.ending, len(loop.record.history)) == (Ending.STOPPED, 5)


def test_stop_wakes_a_paused_loop(measurement, endless):
    loop = RunLoop(DataSource(measurement), endless)
    loop.step()
    frames = loop.frames()
    assert next(frames).state.iteration == 1
    threading.Timer(0.05, loop.stop).start()
    assert list(frames) == []
    assert len(loop.record.history) == 1


def test_a_frame_keeps_its_volume(measurement, endless):
    loop = RunLoop(DataSource(measurement), replace(endless, max_iter=20))
    frames = loop.frames()
    first = next(frames).state.volume
    before = first.copy()
    list(frames)
    np.testing.assert_array_equal(first, before)


def test_carrying_on_continues_the_counts(measurement, endless):
    loop = RunLoop(DataSource(measurement), replace(endless, max_iter=7))
    list(loop.frames())
    list(loop.frames())
    history = loop.record.history
    assert loop.ending is Ending.LIMIT
    assert list(history.iteration) == list(range(1, 15))
    assert (np.diff(history.seconds) > 0).all() and (np.diff(history.forward_projections) > 0).all()
    assert (np.diff(history.objective) < 0).all()


def test_only_the_last_of_several_steers_counts(measurement, endless):
    loop = RunLoop(DataSource(measurement), endless)
    for _ in loop.frames():
        for alpha in (1, 2, 3):
            loop.steer(replace(endless, alpha=alpha, max_iter=4))
    assert [(leg.start, leg.settings.alpha) for leg in loop.record.legs] == [(0, 0.5), (1, 3)]


def test_a_bad_steer_loses_nothing(measurement, endless):
    loop = RunLoop(DataSource(measurement), endless)
    with pytest.raises(ValueError, match="τ > 0"):
        for _ in loop.frames():
            loop.steer(replace(endless, tau=0))
    loop.steer(replace(endless, max_iter=2))
    list(loop.frames())
    assert list(loop.record.history.iteration) == [1, 2, 3]


def test_a_steered_run_ends_as_near_its_goal_as_the_default_stop_promises(measurement):
    loop = RunLoop(DataSource(measurement), SolveSettings(alpha=0.4))
    list(loop.frames())
    before = loop.frame.state.volume
    loop.steer(SolveSettings(alpha=0.2))
    list(loop.frames())
    problem = loop.settings.problem(measurement)
    goal = solve(problem, tol=problem.default_tol / 100).volume
    assert relative_error(loop.frame.state.volume, goal) < loop.settings.within < relative_error(before, goal)


def test_an_open_alpha_is_settled_once_with_pictures_on_the_way(measurement, monkeypatch):
    loop = RunLoop(DataSource(measurement), SolveSettings(max_iter=3))
    first, *_, last = loop.frames()
    assert first.shape == measurement.volume_shape and isinstance(last, Frame)
    alpha = finish(settle(SolveSettings(), measurement)).settings.alpha
    assert (loop.frame.leg.requested.alpha, loop.frame.leg.settings.alpha) == (None, alpha)
    assert loop.poser.search.is_done and [note.setting for note in loop.poser.notes] == ["alpha"]

    loop.steer(SolveSettings(max_iter=3, upper=0.5))
    assert all(isinstance(item, Frame) for item in loop.frames())
    assert (loop.frame.leg.settings.alpha, loop.frame.state.volume.max()) == (alpha, 0.5)


def test_a_typed_alpha_cuts_the_search_short(measurement):
    loop = RunLoop(DataSource(measurement), SolveSettings(max_iter=2))
    for _ in loop.frames():
        loop.steer(SolveSettings(alpha=3, max_iter=2))
    assert [leg.settings.alpha for leg in loop.record.legs] == [3] and not loop.poser.notes


def test_a_large_scan_shows_its_back_projection_first(measurement, endless, monkeypatch):
    monkeypatch.setattr(posing, "glimpse", lambda scan: scan.truth)
    loop = RunLoop(DataSource(measurement), replace(endless, max_iter=1))
    np.testing.assert_array_equal(next(loop.frames()), measurement.truth)
    assert not loop.record.legs


def test_stop_acts_within_an_iteration_and_keeps_the_one_before(measurement, endless, monkeypatch):
    states, loop = SolveSettings.states, RunLoop(DataSource(measurement), endless)

    def stuck_in_the_fourth(*arguments):
        yield from islice(states(*arguments), 3)
        loop.stop()
        checkpoint()
        pytest.fail("The solver went on.")

    third = solve(endless.problem(measurement), "gp", tol=0, max_iter=3).volume
    monkeypatch.setattr(SolveSettings, "states", stuck_in_the_fourth)
    list(loop.frames())
    assert (loop.ending, loop.verdict) == (Ending.STOPPED, None)
    np.testing.assert_array_equal(loop.frame.state.volume, third)
