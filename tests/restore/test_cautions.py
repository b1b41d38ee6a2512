"""A result that is not what the user wanted comes with a warning, and an ordinary one does not."""

import warnings

import numpy as np
import pytest

import tvcli
from tests.images import as_uint8, colour_scene, noisy, scene


def photons(peak):
    return np.random.default_rng(0).poisson(scene(96) / 255 * peak).astype(np.uint16)


@pytest.mark.parametrize("peak", [0.5, 1, 3])
def test_rounding_that_wipes_out_the_result_is_reported(peak):
    with pytest.warns(tvcli.TvcliWarning, match="rounding.*float|so it is float32"):
        tvcli.denoise(photons(peak))


@pytest.mark.parametrize(
    "image",
    [
        photons(100),
        photons(1).astype(float),
        as_uint8(noisy(scene(96), 3)),
        as_uint8(noisy(np.full((96, 96), 100.4), 10)),
    ],
)
def test_ordinary_results_get_no_warning(image):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        tvcli.denoise(image)


@pytest.mark.parametrize(
    ("image", "options", "advice"),
    [
        (np.kron(np.eye(2), np.ones((40, 40))), {}, "hardly changed|texture"),
        (as_uint8(noisy(scene(64))), {"sigma": 0.1}, "hardly changed on its scale of 255"),
        (as_uint8(noisy(scene(64))), {"strength": 0.005}, "ask for more smoothing"),
        (as_uint8(noisy(scene(64))), {"weight": 0.1}, "write 10%"),
        (100 * noisy(scene(64)), {"weight": 2}, "raise `weight`"),
    ],
)
def test_a_run_that_changes_next_to_nothing_says_so(image, options, advice):
    with pytest.warns(tvcli.TvcliWarning, match=advice):
        tvcli.denoise(image, **options)


def test_a_quick_oscillation_that_shrinks_is_not_called_unchanged():
    wave = 10 * np.sin(np.arange(400.0))
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        result = tvcli.denoise(wave, weight=0.5).image
    assert 0.85 < result.std() / wave.std() < 0.97


@pytest.mark.parametrize("options", [{"weight": 0}, {"strength": 0}, {"sigma": 0}])
def test_asking_for_no_change_gets_no_warning(options):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        tvcli.denoise(noisy(scene(32)), **options)


@pytest.mark.parametrize("method", [tvcli.denoise, tvcli.dual_fas, tvcli.roe, tvcli.curvature])
def test_float_colour_stays_within_the_range_of_the_input(method):
    image = np.clip(noisy(2 * colour_scene(48) - 128, 12) / 255, 0, 1).astype(np.float32)
    result = method(image, weight=0.05, channel_axis=-1).image
    assert 0 <= result.min() < result.max() <= 1
