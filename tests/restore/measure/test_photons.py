import numpy as np
import pytest
from scipy import stats
from skimage import data

import tvcli
from tests.cli.support import log_of, png
from tests.images import noisy, scene
from tests.reference import psnr
from tvcli.restore.measure.photons import Calibration

PHOTO = data.camera()[80:208, 170:298] / 255


def counts(clean):
    return np.random.default_rng(0).poisson(clean).astype(np.float32)


def denoised(image, **options):
    return tvcli.denoise(image, jobs=1, **options).image


def test_the_inverse_is_unbiased():
    calibration, means, each = Calibration(3, 100), np.geomspace(0.1, 50, 20), np.arange(150.0)
    expected = stats.poisson.pmf(each, means[:, None]) @ calibration.stabilise(3 * each + 100)
    np.testing.assert_allclose((calibration.invert(expected) - 100) / 3, means, 0.01, 0.005)


def test_the_transform_can_be_undone_even_below_the_offset():
    calibration, values = Calibration(3, 100), np.linspace(80, 200, 50)
    np.testing.assert_allclose(calibration.unstabilise(calibration.stabilise(values)), values)


@pytest.mark.parametrize("peak", [1, 4, 20])
def test_it_beats_plain_tv_and_keeps_the_brightness(peak):
    clean = peak * PHOTO
    plain, photons, best = (
        denoised(counts(clean), **options)
        for options in ({}, {"photons": True}, {"photons": True, "best": True})
    )
    assert psnr(clean, best) > psnr(clean, photons) > psnr(clean, plain) + 0.3
    for result in photons, best:
        assert result.mean() == pytest.approx(counts(clean).mean(), rel=0.01)
        assert result.min() >= 0


@pytest.mark.parametrize(("peak", "read_noise", "error"), [(3, 0, 1e-6), (200, 1, 0.25)])
def test_gain_and_offset_are_measured(peak, read_noise, error):
    image = 100 + 7 * noisy(counts(peak * scene(192) ** 2 / 190**2), read_noise)
    (stage,) = tvcli.denoise(image, photons=True).solves[0].stages
    assert stage["parameters"]["gain"] == pytest.approx(7, rel=error)
    assert stage["parameters"]["offset"] == pytest.approx(100, abs=error * 7 * peak / 5)


@pytest.mark.parametrize(
    ("clean", "options"),
    [
        (data.astronaut()[:128, 170:298] / 32, {"channel_axis": -1}),
        (np.array([8 * PHOTO[:48, :48]] * 6), {"axes": "ZYX", "volume": True}),
        (np.repeat([1.0, 30, 4, 60, 0.5], 400), {}),
    ],
    ids=["colour", "volume", "signal"],
)
def test_it_gains_on_other_shapes(clean, options):
    plain, photons = (denoised(counts(clean), photons=each, **options) for each in (False, True))
    assert psnr(clean, photons) > psnr(clean, plain)


def test_noise_that_does_not_grow_is_removed_plainly_with_a_warning():
    image = noisy(scene(128))
    with pytest.warns(tvcli.TvcliWarning, match="does not grow with brightness"):
        np.testing.assert_array_equal(denoised(image, photons=True), denoised(image))


def test_a_gain_that_the_noise_contradicts_gets_a_warning():
    with pytest.warns(tvcli.TvcliWarning, match="far from what photon counts"):
        denoised(counts(20 * PHOTO), photons=True, gain=100, offset=0)


def test_the_log_records_a_given_calibration(cli):
    png("in.png")
    assert (
        cli("denoise", "in.png", "-o", "o.png", "--photons", "--gain=4", "--offset=-2").status == 0
    )
    assert log_of("o.png")["solves"][0]["stages"][0]["parameters"] == {"gain": 4, "offset": -2}


@pytest.mark.parametrize(
    "options",
    [
        "--gain=2",
        "--offset=2",
        "--gain=0 --photons",
        "--offset=nan --photons",
        "--sigma=3 --photons",
        "--weight=3% --photons",
        "--photons --model=l1",
    ],
)
def test_senseless_options_are_usage_errors(cli, options):
    png("in.png")
    ran = cli("denoise", "in.png", "-o", "out.png", *options.split())
    assert ran.status == 2
    assert options.replace("=", " ").split()[0] in ran.err
