import numpy as np
import pytest

from napari_tvrecon.job.settings import SolveSettings
from napari_tvrecon.scan.priors.upper import find_upper
from tests.scan.priors.rods import HOLEY, scan

SHORT, HALF = np.arange(70, 111), np.arange(0, 180, 4)


def upper_of(*measurements, support="disc"):
    return find_upper([SolveSettings(alpha=1, support=support).problem(part) for part in measurements])


@pytest.mark.parametrize("angles", [SHORT, HALF], ids=["40 degrees", "half a turn"])
def test_one_material_is_found_from_any_arc(angles):
    assert upper_of(scan(HOLEY, angles))[0] == pytest.approx(1, rel=0.03)


@pytest.mark.parametrize("support", ["disc", "auto", None])
def test_a_denser_inclusion_sets_the_bound(support):
    assert upper_of(scan([*HOLEY, (10, -12, 4, 0.5)], HALF), support=support)[0] == pytest.approx(
        1.5, rel=0.04
    )


def test_the_densest_part_of_the_object_counts():
    parts = [scan([(1.5, -2, 25, value)], HALF) for value in (0, 2, 1)]
    assert upper_of(*parts, support="disc:1.5,-2,25.5")[0] == pytest.approx(2, rel=0.03)


def test_a_thin_wire_is_not_cut_off():
    upper, note = upper_of(scan([*HOLEY, (10.5, -12.5, 0.5, 12)], HALF))
    assert (upper, note.level) == (None, "warning")
