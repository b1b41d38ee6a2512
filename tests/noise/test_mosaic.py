import numpy as np
import pytest
from scipy import ndimage
from skimage import data

import tvcli
from tests.images import noisy
from tests.noise.channels import channel, correlated, enlarged, lettering, mosaic
from tests.reference import psnr
from tvcli.noise import is_mosaic

COLOUR = data.coffee()[:161, 200:371]
GREY = data.camera()[100:228, 150:278].astype(float)


@pytest.mark.parametrize("corner", list(np.ndindex(2, 2)))
@pytest.mark.parametrize("gains", [(0.5, 1, 0.6), (1, 1, 1)])
def test_every_arrangement_is_recognised(corner, gains):
    raw = mosaic(COLOUR, gains)[corner[0] :, corner[1] :]
    assert is_mosaic(channel(noisy(raw, 15)).sample)


@pytest.mark.parametrize(
    "image",
    [
        pytest.param(GREY, id="clean"),
        pytest.param(noisy(GREY), id="white noise"),
        pytest.param(correlated(GREY, 15, (0, 1)), id="smeared noise"),
        pytest.param(enlarged(noisy(GREY), 0), id="doubled pixels"),
        pytest.param(noisy(GREY, 5) + 20 * (np.arange(128) % 2), id="alternate columns"),
        pytest.param(np.indices((128, 128)).sum(axis=0) % 2 * 255.0, id="chequers"),
        pytest.param(lettering(128), id="text"),
        pytest.param(noisy(GREY[0]), id="signal"),
        pytest.param(np.ones((99, 99)), id="flat"),
    ],
)
def test_other_pictures_are_not_mosaics(image):
    assert not is_mosaic(channel(image).sample)


@pytest.mark.parametrize("seed", range(6))
def test_sharp_stars_are_no_mosaic(seed):
    stars = np.random.default_rng(seed).random((256, 256)) < 0.002
    assert not is_mosaic(channel(ndimage.gaussian_filter(1000.0 * stars, 0.45)).sample)


def test_the_phases_are_denoised_apart():
    clean = mosaic(COLOUR)
    image = noisy(clean, 6)
    with pytest.warns(tvcli.TvcliWarning, match="Bayer"):
        found = tvcli.denoise(image)
    assert len(found.solves) == 4
    assert psnr(clean, found.image) > psnr(clean, tvcli.denoise(image, bayer=False).image) + 2


def test_a_given_weight_solves_the_picture_as_it_is():
    assert len(tvcli.denoise(noisy(mosaic(COLOUR), 6), weight=5).solves) == 1
