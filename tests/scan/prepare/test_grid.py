"""Where the grid of some rows, some slices or a binned scan lies."""

import numpy as np
import pytest

from napari_tvrecon.scan.prepare import PrepareSettings
from napari_tvrecon.scan.prepare.layout import lay_out

CONE = {"beam": "cone", "source_origin": 200, "source_detector": 400, "pixel_size": 0.5, "center_row": 99.5}


def layout(**settings):
    return lay_out(
        PrepareSettings(**CONE | {"pad_ends": True} | settings), np.arange(8) * 45.0, (200, 64), []
    )


def height_above_source(plan, index):
    return plan.geometry.lift + (index - (plan.volume_shape[0] - 1) / 2) * plan.voxel_size[0]


def test_rows_of_a_cone_do_not_cost_the_distance_to_the_middle():
    plan = layout(rows=(180, 190))
    # Rays spread by 8 / 200 across the grid, which is 4 slices at these heights.
    assert plan.volume_shape == (10 + 4 + 4, 64, 64)
    assert height_above_source(plan, 4) == pytest.approx((180 - 99.5) * 0.25)


@pytest.mark.parametrize(
    "part", [{}, {"rows": (3, 50)}, {"bin": 3}, {"slices": (170, 172)}, {"voxel_size": 0.4, "pad": 0.2}]
)
def test_all_grids_of_a_scan_line_up(part):
    plan = layout(**part)
    assert plan.origin[0] - height_above_source(plan, 0) == pytest.approx(99.5 * 0.25)
    axis = plan.origin[1] + (plan.volume_shape[1] - 1) / 2 * plan.voxel_size[1]
    assert axis == pytest.approx(31.5 * 0.25)


def test_slices_are_those_of_the_whole_grid_and_need_few_rows():
    whole, part = layout(), layout(slices=(170, 172))
    assert part.kept[1] - part.kept[0] == 2
    assert height_above_source(part, part.kept[0]) == pytest.approx(height_above_source(whole, 170))
    assert len(part.rows) == part.geometry.rows < 25
    with pytest.raises(ValueError, match="slices 300:310 is empty or reaches outside the grid"):
        layout(slices=(300, 310))
