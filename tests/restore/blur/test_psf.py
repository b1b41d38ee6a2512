import numpy as np
import pytest
from scipy import ndimage

from tests.images import scene
from tvcli.errors import OptionError, TvcliError
from tvcli.restore.blur.psf import point_spread
from tvcli.solvers.blur import blurred


@pytest.mark.parametrize("image", [scene(40, 50), scene(8), scene(40)[16:17], scene(40)[:, 9:10]])
@pytest.mark.parametrize("options", [{"blur": 2}, {"heat": 2}])
def test_gaussian_is_scipys_and_heat_is_half_its_variance(image, options):
    kernel = point_spread(**options).kernel(image.shape)
    np.testing.assert_allclose(blurred(image, kernel), ndimage.gaussian_filter(image, 2))


@pytest.mark.parametrize("options", [{}, {"blur": 0}, {"heat": 0}])
def test_no_blur(options):
    assert point_spread(**options) is None


@pytest.mark.parametrize(
    "psf", [[1, 3], np.uint8([[85, 255]]), [[[0.5e308], [1.5e308]]], [[1], [3]], [-1, -3]]
)
def test_psf_is_normalised_and_laid_along_a_signal(psf):
    np.testing.assert_allclose(point_spread(psf=psf).kernel((1, 9)), [[0.25, 0.75]])


@pytest.mark.parametrize(
    ("options", "problem"),
    [
        ({"psf": np.ones((0, 3))}, "empty"),
        ({"psf": np.zeros((3, 3))}, "sums to zero"),
        ({"psf": [0.1, 0.2, -0.3]}, "sums to zero"),
        ({"psf": [1, np.nan]}, "NaN"),
        ({"psf": np.ones((3, 3, 3))}, "single grey plane"),
        ({"psf": "psf.npy"}, "array of real numbers"),
        ({"psf": [[1, 2], [3]]}, "array of real numbers"),
        ({"psf": [1j, 1]}, "array of real numbers"),
    ],
)
def test_a_bad_blur_is_a_usage_error(options, problem):
    with pytest.raises(OptionError, match=problem):
        point_spread(**options)


@pytest.mark.parametrize("options", [{"psf": np.ones((3, 21))}, {"blur": 1e9}])
def test_a_blur_larger_than_the_image_fails_only_that_image(options):
    psf = point_spread(**options)
    with pytest.raises(TvcliError, match=r"larger than the image \(20×30\)") as failure:
        psf.kernel((30, 20))
    assert not isinstance(failure.value, OptionError)
