import numpy as np
import pytest
from scipy import ndimage

from tests.images import as_uint8, colour_scene, noisy, scene
from tvcli.evaluate.degradation import Degradation
from tvcli.options.units import Amount
from tvcli.picture.layout import Layout
from tvcli.restore.blur.psf import point_spread
from tvcli.restore.planes.merge import Merger
from tvcli.restore.planes.split import Grid


def degraded(image, axes="YX", meaning=None, **options):
    layout, out = Layout(axes, **meaning or {}), np.empty_like(image)
    Degradation(**options).apply([Merger(Grid(image, layout), Grid(out, layout))])
    return out


@pytest.mark.parametrize(("axes", "image"), [("YX", scene(600, 300)), ("YXS", colour_scene())])
def test_gaussian_noise_is_numpys_for_the_seed_rounded_and_clipped(axes, image):
    clean = as_uint8(image)
    out = degraded(clean, axes, sigma=Amount(20, percent=True), seed=7)
    np.testing.assert_array_equal(out, as_uint8(noisy(clean, 51, seed=7)))


def test_each_plane_and_channel_gets_its_own_noise():
    out = degraded(np.zeros((2, 2, 64, 64)), "ZCYX", sigma=Amount(1))
    np.testing.assert_allclose(np.cov(out.reshape(4, -1)), np.eye(4), atol=0.08)


def test_poisson_noise_counts_photons():
    clean = np.repeat([[-5.0], [0], [10], [1000]], 40_000, axis=1)
    out = degraded(clean, poisson=Amount(4))
    np.testing.assert_allclose(out.mean(axis=1), [-5, 0, 10, 1000], rtol=0.02)
    np.testing.assert_allclose(out.var(axis=1), [0, 0, 40, 4000], rtol=0.04)
    assert np.all(out[1:] % 4 == 0)


def test_more_photons_than_can_be_counted_change_nothing():
    np.testing.assert_allclose(degraded(scene(), poisson=Amount(1e-310)), scene())


@pytest.mark.parametrize(
    ("clean", "black", "white"),
    [(as_uint8(scene(200)), 0, 255), (scene(200) / 255, 0, 1), (scene(200) - 500, -460, -310)],
)
def test_salt_and_pepper_take_the_ends_of_the_scale(clean, black, white):
    out = degraded(clean, salt_pepper=Amount(0.2))
    middling = (clean != black) & (clean != white)
    shares = [np.mean((out == value)[middling]) for value in (black, white, clean)]
    np.testing.assert_allclose(shares, [0.1, 0.1, 0.8], atol=0.01)


def test_a_blur_has_no_seams_between_bands():
    image, psf = noisy(scene(700, 400)), np.random.default_rng(0).random((8, 5))
    np.testing.assert_allclose(
        degraded(image, psf=point_spread(psf=psf)), ndimage.convolve(image, psf / psf.sum())
    )


@pytest.mark.parametrize(("axes", "image"), [("YX", scene()), ("X", scene()[30])])
def test_noise_comes_after_the_blur(axes, image):
    out = degraded(image, axes, psf=point_spread(blur=1.5), sigma=Amount(3))
    np.testing.assert_allclose(out, noisy(ndimage.gaussian_filter(image, 1.5), 3))


def test_missing_pixels_stay_and_do_not_bleed():
    image = np.full((32, 32), 100.0)
    image[5:9, 5:9], image[20, 20] = np.nan, -9999
    out = degraded(image, meaning={"nodata": -9999}, psf=point_spread(blur=2))
    np.testing.assert_allclose(out, image)
