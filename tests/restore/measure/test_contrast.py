"""`roe` and `curvature` beside values that are far brighter than the rest of the picture."""

import numpy as np
import pytest
from scipy import ndimage
from skimage import data

import tvcli
from tests.images import noisy
from tests.reference import psnr

CLEAN = data.camera()[64:192, 160:320].astype(float)
FAR = np.s_[:, 64:]


def star(height):
    y, x = np.indices(CLEAN.shape)
    return height * np.exp(-((y - 20) ** 2 + (x - 20) ** 2) / 6)


def hot_pixels(height):
    spots = np.zeros(CLEAN.shape)
    spots[[10, 50, 90], [30, 5, 20]] = height
    return spots


@pytest.mark.parametrize("method", [tvcli.roe, tvcli.curvature])
@pytest.mark.parametrize("spot", [star, hot_pixels])
@pytest.mark.parametrize("height", [1e3, 1e5, 1e6])
def test_denoising_is_as_good_away_from_a_spot(method, spot, height):
    f = noisy(CLEAN, 15).astype(np.float32)
    result = method(f + spot(height).astype(np.float32))
    assert result.converged
    assert psnr(CLEAN[FAR], result.image[FAR]) > psnr(CLEAN[FAR], method(f).image[FAR]) - 0.2


@pytest.mark.parametrize("height", [1e3, 1e5, 1e6])
@pytest.mark.filterwarnings("ignore:not converged")
def test_deblurring_is_as_good_away_from_a_star(height):
    f = noisy(ndimage.gaussian_filter(CLEAN, 1), 2)
    plain, spotted = (tvcli.roe(z, blur=1, max_iter=300) for z in (f, f + star(height)))
    assert psnr(CLEAN[FAR], spotted.image[FAR]) > psnr(CLEAN[FAR], plain.image[FAR]) - 0.1
    betas = [result.solves[0].parameters["beta"] for result in (plain, spotted)]
    assert betas[1] == pytest.approx(betas[0], rel=0.3)


def test_a_spot_does_not_let_roe_stop_early():
    f, options = noisy(ndimage.gaussian_filter(CLEAN, 1), 2), {"blur": 1, "weight": 0.3, "beta": 15}
    plain, spotted = (tvcli.roe(z, **options) for z in (f, f + star(3e4)))
    assert spotted.solves[0].iterations >= 0.8 * plain.solves[0].iterations
    assert np.std((spotted.image - plain.image)[FAR]) < 0.7


def test_a_field_of_stars_keeps_its_contrast():
    f = noisy(star(400), 2)
    beta = tvcli.roe(f, blur=1, sigma=2, steps=0).solves[0].parameters["beta"]
    assert beta == pytest.approx((0.06 * f.std()) ** 2)
