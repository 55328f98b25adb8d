import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import ndimage

from napari_tvrecon.inverse.excerpt import can_excerpt, excerpt
from napari_tvrecon.inverse.measurement import Measurement
from napari_tvrecon.inverse.operators import Blur, Identity


def plain_blur(x, psf, center):
    """Sums shifted copies of the mirrored image."""
    margin = max(psf.shape)
    padded, out = np.pad(x, margin, "symmetric"), np.zeros_like(x)
    for tap in np.ndindex(psf.shape):
        first = margin + np.subtract(center, tap)
        out += psf[tap] * padded[tuple(map(slice, first, first + x.shape))]
    return out / psf.sum()


@pytest.mark.parametrize("separable", [False, True])
def test_any_kernel_convolves_and_has_an_exact_adjoint(separable):
    rng = np.random.default_rng(1)
    for _ in range(40):
        ndim = rng.integers(2, 4)
        shape, taps = tuple(rng.integers(1, 10, ndim)), rng.integers(1, 8, ndim)  # kernels may be the larger
        psf = rng.random(taps)
        if separable:
            psf = np.einsum(*[item for axis, n in enumerate(taps) for item in (rng.random(n), [axis])])
        center = tuple(rng.integers(taps))
        blur, (x, y) = Blur(7 * psf, shape, center=center), rng.standard_normal((2, *shape))
        assert_allclose(blur.forward(x), plain_blur(x, psf, center), atol=1e-12)
        assert_allclose(np.vdot(blur.forward(x), y), np.vdot(x, blur.adjoint(y)), atol=1e-12)
        assert_allclose(blur.adjoint(y.astype(np.float32)), blur.adjoint(y), atol=1e-5)


@pytest.mark.parametrize("taps", [(3, 5), (4, 6)])
def test_the_default_centre_is_scipys(taps):
    rng = np.random.default_rng(0)
    x, psf = rng.random((20, 17)), rng.random(taps)
    assert_allclose(Blur(psf, x.shape).forward(x), ndimage.convolve(x, psf / psf.sum(), mode="reflect"))


def test_a_gaussians_width_is_in_the_unit_of_the_voxels():
    x = np.random.default_rng(0).random((40, 50, 60))
    blur = Blur.gaussian(1.0, x.shape, voxel_size=(2, 0.5, 0.25))
    assert_allclose(blur.forward(x), ndimage.gaussian_filter(x, (0.5, 2, 4), mode="reflect"))


@pytest.mark.parametrize("noise", [0, 2])
@pytest.mark.parametrize("shape, at", [((40, 41), (12, 27)), ((24, 25, 26), (9, 15, 11))])
def test_a_measured_psf_loses_its_offset_background_and_scale(shape, at, noise):
    rng = np.random.default_rng(0)
    point = np.zeros(shape)
    point[at] = 1
    spot = ndimage.gaussian_filter(point, 1.5)
    image = 100 + 1000 * spot / spot.max() + noise * rng.standard_normal(shape)
    assert np.abs(Blur.measured(image, shape).forward(point) - spot).sum() < (0.04 if noise else 0.002)


@pytest.mark.parametrize(
    "kernel", [np.ones((3, 3)), np.ones((1, 9)), np.ones((8, 8)), np.outer(*[[1, 4, 6, 4, 1]] * 2), np.eye(7)]
)
def test_a_kernel_that_fills_its_array_has_no_background(kernel):
    x = np.random.default_rng(0).random((12, 12))
    assert_allclose(Blur.measured(kernel, x.shape).forward(x), Blur(kernel, x.shape).forward(x))


@pytest.mark.parametrize(
    "make, words",
    [
        (lambda: Blur(np.zeros((3, 3)), (8, 8)), "sums to 0"),
        (lambda: Blur([[1, np.nan]], (8, 8)), "NaN"),
        (lambda: Blur(np.ones((3, 3, 3)), (8, 8)), "Give a 2D PSF"),
        (lambda: Blur(np.ones((3, 3)), (8, 8), center=(1, 3)), "index into the PSF"),
        (lambda: Blur.gaussian(1e9, (8, 8)), "unit of the voxel size"),
        (lambda: Blur.gaussian((1, 2, 3), (8, 8)), "one number or 2"),
        (lambda: Blur.measured(np.ones((3, 3)), (8, 8), background=2), "lower background"),
    ],
)
def test_bad_psfs_are_explained(make, words):
    with pytest.raises(ValueError, match=words):
        make()


@pytest.mark.parametrize("operator", [Identity((30, 6, 7)), Blur.gaussian(0.8, (30, 6, 7))])
def test_an_excerpt_explains_its_middle_slices(operator):
    truth = np.random.default_rng(0).random(operator.volume_shape)
    whole = Measurement.of(operator, operator.forward(truth), truth=truth)
    part, first = excerpt(whole, 20, 4)
    middle = slice(18 - first, 22 - first)
    assert can_excerpt(whole) and len(part.data) < 12
    assert_allclose(part.operator.forward(part.truth)[middle], whole.data[18:22])
    assert_allclose(part.data[middle], whole.data[18:22])
