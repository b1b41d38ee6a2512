"""Hot, dead and saturated pixels make no rings in `deblur` and `roe`."""

from functools import partial

import numpy as np
import pytest
from scipy import ndimage

import tvcli
from tests.images import colour_scene, noisy, scene
from tvcli.restore.blur.psf import point_spread

CLEAN = 20 * scene(72) + 1000
DISTANCE = np.hypot(*(np.indices(CLEAN.shape) - np.reshape([30, 41], (2, 1, 1))))
each_method = pytest.mark.parametrize(
    "method", [tvcli.deblur, partial(tvcli.deblur, photons=True, gain=0.3, offset=0), tvcli.roe]
)


def recorded(light, ceiling=65535):
    return noisy(ndimage.gaussian_filter(light, 1.5, axes=(0, 1)), 30).clip(0, ceiling).astype("u2")


@each_method
@pytest.mark.parametrize("value", [0, 9000, 60000])
def test_a_pixel_that_was_never_blurred_is_copied_and_changes_no_other(method, value):
    image = recorded(CLEAN)
    plain = method(image, blur=1.5).image
    image[30, 41] = value
    result = method(image, blur=1.5).image
    assert result[30, 41] == value
    assert np.abs(result - plain * 1.0)[DISTANCE > 0].max() < 400


@each_method
@pytest.mark.parametrize(("flux", "ceiling"), [(1e6, 40000), (3e7, 65535), (1e6, 8191)])
def test_a_saturated_star_makes_no_rings(method, flux, ceiling):
    image = recorded(CLEAN + flux * (DISTANCE == 0), ceiling)
    result = method(image, blur=1.5).image
    ring = (DISTANCE > 7) & (DISTANCE < 20)
    assert np.std((result - CLEAN)[ring]) < np.std((image - CLEAN)[ring])
    assert result.min() > CLEAN.min() / 2


def test_a_light_that_saturates_one_colour_makes_no_rings():
    clean = 20.0 * colour_scene(72) + 1000
    light = clean.copy()
    light[30, 41, 0] = 3e6
    image = recorded(light, 16383)
    result = tvcli.deblur(image, blur=1.5, channel_axis=-1).image
    assert np.std((result - clean)[DISTANCE > 7]) < np.std((image - clean)[DISTANCE > 7])


def test_a_hot_pixel_in_every_slice_does_not_spread():
    counts = np.random.default_rng(0).poisson(50, (8, 32, 32)).astype("f4")
    counts[:, 9, 20] = 5000
    result = tvcli.deblur(counts, blur=1.5, volume=True, photons=True, gain=1, offset=0).image
    assert np.abs(result[counts < 5000] - 50).max() < 25


@pytest.mark.parametrize("blur", [{"blur": 0.8}, {"motion": (9, 30)}, {"disc": 3}])
def test_blurred_points_and_white_paper_are_no_defects(blur):
    psf = point_spread(**blur).kernel(CLEAN.shape)
    points = np.zeros(CLEAN.shape)
    points[12::16, 12::16] = np.linspace(100, 255, 16).reshape(4, 4)
    for clean in points, 255.0 * (ndimage.uniform_filter(points, 4) < 1):
        image = noisy(ndimage.convolve(clean, psf), 0.5).clip(None, 255)
        result = tvcli.deblur(image, **blur, photons=False).image
        assert not np.any((result == image) & (image < 255))
