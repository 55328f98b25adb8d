from dataclasses import replace

import numpy as np
import pytest
import tifffile
from skimage.io import imsave

import napari_tvrecon as tv
from napari_tvrecon.inverse.excerpt import excerpt
from napari_tvrecon.inverse.measurement import relative_error
from napari_tvrecon.job.settings import SolveSettings
from napari_tvrecon.scan.priors import read_mask
from napari_tvrecon.scan.priors.find import find_support
from napari_tvrecon.scan.priors.support import mask_of
from tests.scan.priors.rods import HOLEY, SIDE, image, scan

SHORT, HALF = np.arange(70, 111), np.arange(0, 180, 6)
APART = ((-12, 10, 9, 1), (14, -11, 7, 0.3))


@pytest.mark.parametrize("source", [None, 120])
@pytest.mark.parametrize("angles", [SHORT, HALF], ids=["40 degrees", "half a turn"])
def test_a_disc_is_found_in_its_place(angles, source):
    measurement = scan(HOLEY, angles, source)
    support, note = find_support("disc", [replace(measurement, data=measurement.data + 0.4)])
    found = [float(number) for number in support.removeprefix("disc:").split(",")]
    assert found == pytest.approx([1.5, -2, 25.5], abs=0.25)  # half a voxel larger
    assert note.level == "info"


def test_the_disc_holds_the_widest_part_and_ignores_pixels_without_weight():
    thin, wide = scan([(1.5, -2, 9, 1)], HALF, rows=3), scan(HOLEY, HALF, rows=3)
    weights = np.ones_like(wide.data)
    wide.data[..., 2], weights[..., 2] = np.nan, 0
    support, _ = find_support("disc", [thin, replace(wide, weights=weights)])
    assert float(support.split(",")[-1]) == pytest.approx(25.5, abs=0.25)


def test_what_is_not_round_is_enclosed_with_a_warning():
    measurement = scan(APART, HALF)
    support, note = find_support("disc", [measurement])
    assert note.level == "warning"
    assert "not round" in note
    assert mask_of(support, measurement)[image(APART) > 0.1].all()


@pytest.mark.parametrize(
    ("kind", "discs", "angles", "words"),
    [
        ("disc", [(0, 0, 50, 1)], HALF, "see no air"),
        ("auto", [(0, 0, 50, 1)], HALF, "see no air"),
        ("auto", [(0, 0, 20, 0)], HALF, "no support is used"),
        ("disc", HOLEY, [0, 0.5, 1], "too few edges"),
    ],
)
def test_no_support_is_made_up(kind, discs, angles, words):
    measurement = scan(discs, angles)
    support, note = find_support(kind, [measurement])
    assert (support, note.level) == (None, "warning")
    with pytest.raises(ValueError, match=words):
        tv.support_bounds(kind, measurement.operator, measurement.data)


@pytest.mark.parametrize("source", [None, 120])
def test_carving_keeps_all_of_the_object_and_little_else(source):
    mask, truth = mask_of("auto", scan(APART, HALF, source))[0], image(APART)
    assert mask[truth > 0].all()
    assert mask.sum() < 2.2 * np.count_nonzero(truth)
    assert not mask[SIDE // 2, SIDE // 2]


def test_a_blank_view_does_not_carve_the_object_away():
    measurement = scan(HOLEY, HALF)
    measurement.data[7] = 0
    support, note = find_support("auto", [measurement])
    assert (support, note.level) == (None, "warning")
    weights = (np.arange(len(HALF)) != 7).astype("f4")[:, None, None]
    assert mask_of("auto", replace(measurement, weights=weights))[0][image(HOLEY) > 0].all()


def test_some_slices_carve_what_the_whole_does():
    z, y, x = np.indices((24, 32, 32)) - np.reshape([11.5, 15.5, 15.5], (3, 1, 1, 1))
    projector = tv.Projector(tv.ParallelBeam(HALF, (24, 32)), z.shape)
    data = projector.forward((np.hypot(y, x) < 8 + z / 3).astype("f4"))
    whole = replace(scan(HOLEY, HALF), data=data, model=projector.geometry, volume_shape=z.shape)
    support, _ = find_support("auto", [whole])
    part, first = excerpt(whole, 8, 10)
    mask = mask_of(support, whole)
    assert mask[4].sum() < mask[20].sum()
    np.testing.assert_array_equal(mask_of(support, part)[2:-2], mask[first + 2 : first + 8])


@pytest.mark.parametrize("lower", [0.0, None, 0.1])
def test_the_volume_is_zero_outside_and_bounded_inside(lower):
    measurement = scan(HOLEY, SHORT)
    settings = SolveSettings(alpha=1, support="disc:0,0,20", lower=lower, upper=1.2)
    volume = tv.solve(settings.problem(measurement), max_iter=10).volume[0]
    inside = np.hypot(*(np.indices((SIDE, SIDE)) - 31.5)) <= 20
    assert not volume[~inside].any()
    assert volume.max() == pytest.approx(1.2)
    assert lower is None or volume[inside].min() >= np.float32(lower)


def test_a_support_restores_the_outline_on_a_short_arc():
    measurement = scan(HOLEY, SHORT)
    plain, known = (
        relative_error(tv.solve(settings.problem(measurement), max_iter=100).volume[0], image(HOLEY))
        for settings in (SolveSettings(alpha=0.5), SolveSettings(alpha=0.5, support="disc"))
    )
    assert known < 0.7 * plain


def test_supports_intersect():
    measurement, left = scan(HOLEY, HALF), np.arange(SIDE) < 20
    arguments = measurement.operator, measurement.data
    bounds = tv.support_bounds(left, *arguments, bounds=tv.support_bounds("disc:0,0,20", *arguments))
    problem = SolveSettings(support="disc:0,0,20").problem(replace(measurement, support=left))
    expected = left & (np.hypot(*(np.indices((SIDE, SIDE)) - 31.5)) <= 20)
    for lower, upper in (bounds, problem.bounds):
        assert lower == 0
        np.testing.assert_array_equal(upper, np.where(expected, np.inf, 0))


def test_masks_are_read_from_pictures_and_stacks(tmp_path):
    stack = np.random.default_rng(0).random((6, 8, 9)) < 0.5
    tifffile.imwrite(tmp_path / "labels.tif", stack * np.uint16(7))
    np.save(tmp_path / "bool.npy", stack)
    imsave(tmp_path / "colour.png", np.repeat(stack[0, ..., None], 3, axis=2) * np.uint8(255))
    for name in ("labels.tif", "bool.npy"):
        np.testing.assert_array_equal(read_mask(tmp_path / name, stack.shape), stack)
        np.testing.assert_array_equal(read_mask(tmp_path / name, stack.shape, range(2, 4)), stack[2:4])
    np.testing.assert_array_equal(read_mask(tmp_path / "colour.png", stack.shape, range(2, 4)), stack[0])


def test_bad_supports_are_refused_by_name(tmp_path):
    np.save(tmp_path / "empty.npy", np.zeros((8, 9)))
    for name, shape, words in (
        ("disk", (8, 9), "neither 'disc' nor 'auto'"),
        ("empty.npy", (8, 9), "no positive pixel"),
        ("empty.npy", (3, 9, 9), "8 × 9 pixels"),
    ):
        with pytest.raises(ValueError, match=words):
            read_mask(tmp_path / name, shape)
    for text in ("disc:1,2", "disc:0,0,-1", "auto:nan", "auto:", ""):
        with pytest.raises(ValueError, match="The support"):
            SolveSettings(support=text)
    with pytest.raises(ValueError, match="Give a mask"):
        tv.support_bounds("auto", tv.Identity((8, 9)), np.ones((8, 9)))
