import numpy as np
import pytest

from napari_tvrecon.inverse.geometry import ConeBeam
from napari_tvrecon.scan.io import Frames, Scan
from napari_tvrecon.scan.prepare import PrepareSettings, plan

ANGLES = np.arange(0, 360, 6.0)
BEAM = ConeBeam(ANGLES, (40, 56), source_origin=110, source_detector=110, center_row=27.5)


def views_of(balls):
    """Of balls given as (z, y, x) and a radius, in closed form."""
    rows, columns = np.indices(BEAM.detector_shape)[..., None]
    ahead, down, across = (
        steps[:, None, None] for steps in (BEAM.direction, BEAM.row_step, BEAM.column_step)
    )
    rays = 110 * ahead + (rows - BEAM.center_row) * down + (columns - BEAM.center) * across
    rays /= np.linalg.norm(rays, axis=-1, keepdims=True)
    misses = [
        (np.cross(np.add(middle, 110 * ahead), rays) ** 2).sum(-1) - radius**2 for middle, radius in balls
    ]
    return np.random.default_rng(0).normal(
        0.04 * np.sqrt(np.maximum(np.negative(misses), 0)).sum(axis=0), 0.01
    )


def planned(balls, stated, **settings):
    scan = Scan(Frames.of(views_of(balls)), values="line-integrals", center_row=stated, pixel_size=1)
    job = plan(
        scan, PrepareSettings(angles=tuple(ANGLES), source_origin=110, source_detector=110, **settings)
    )
    return job.settings.center_row, " ".join(note for note in job.notes if note.setting == "center_row")


BALLS = [((0, 9, 8), 7), ((-6, -3, 2), 9), ((-13, -10, 9), 6), ((-19, 12, -6), 6)]


@pytest.mark.parametrize(("stated", "words"), [(27.5, "confirm"), (11.5, "not with the file's 11.5")])
def test_the_data_decide_from_which_end_the_file_counts(stated, words):
    row, said = planned(BALLS, stated)
    assert row == 27.5
    assert words in said


def test_an_object_that_is_round_about_the_axis_proves_nothing():
    row, said = planned([((-4, 0, 0), 9)], 27.5)
    assert row == 27.5
    assert "do not reveal" in said


def test_a_row_that_the_user_gives_is_kept():
    assert planned(BALLS, 11.5, center_row=11.5) == (11.5, "")


def test_the_row_is_found_even_if_it_sees_only_air():
    assert planned([((-14, 9, 8), 7), ((-16, -8, 0), 5)], None)[0] == pytest.approx(27.5, abs=0.7)
