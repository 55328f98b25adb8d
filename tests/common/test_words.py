"""Counts, shares and the time left, as the user reads them."""

from itertools import pairwise

import pytest

from napari_tvrecon.common.notes import counted, percent
from napari_tvrecon.common.progress import Forecast


def test_a_count_agrees_with_its_noun_and_verb():
    assert [counted(count, "view") for count in (0, 1, 1200)] == ["0 views", "1 view", "1200 views"]
    assert counted(1, "value is", "values are") == "1 value is"
    assert counted(1_234_567, "value is", "values are") == "1\u202f234\u202f567 values are"


def test_a_share_never_has_an_exponent():
    shares = (0, 3e-7, 1.23e-4, 0.0456, 0.0999, 0.999, 12)
    assert ", ".join(map(percent, shares)) == "0 %, under 0.01 %, 0.012 %, 4.6 %, 10 %, 100 %, 1200 %"


def test_the_time_left_of_even_work_is_right():
    forecast = Forecast()
    assert [forecast.left(second, second / 50) for second in range(1, 50)] == pytest.approx(range(49, 0, -1))


@pytest.mark.parametrize("progress", [lambda t: min(t / 40, 0.4), lambda t: t / (t + 20)])
def test_the_time_left_never_stands_still(progress):
    """Progress may stall, or creep so that its mean pace would always leave the same time."""
    forecast = Forecast()
    told = [left for second in range(1, 90) if (left := forecast.left(second, progress(second)))]
    assert len(told) > 30 and all(abs(now - then) > 0.5 for then, now in pairwise(told))
