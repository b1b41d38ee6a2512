import numpy as np
import pytest
from skimage import data

from tests.images import as_uint8, colour_scene, data_folder, noisy, scene
from tests.noise.channels import channel, channels, correlated, shot
from tvcli.noise.sample import PIXELS
from tvcli.parallel.team import Team
from tvcli.picture.layout import Layout
from tvcli.restore.measure.analysis import analyse
from tvcli.restore.planes.split import Grid, split
from tvcli.restore.smoothing import Smoothing
from tvcli.restore.tuning.weight import tv_weight


@pytest.mark.parametrize("shape", [(300, 200), (70, 70), (4, 900), (900, 1), (1, 3000)])
def test_white_noise_in_any_shape(shape):
    noise = channel(noisy(scene(*shape), 12)).noise
    assert noise.sigma == pytest.approx(12, rel=0.08)
    assert noise.correlation < 0.1


def test_a_plane_too_small_for_blocks():
    assert channel(noisy(scene(30), 12)).sigma == pytest.approx(12, rel=0.2)


@pytest.mark.parametrize("texture", ["grass", "gravel", "brick"])
def test_texture_is_not_taken_for_correlated_noise(texture):
    noise = channel(noisy(getattr(data, texture)(), 15)).noise
    assert noise.sigma == pytest.approx(15, rel=0.15)
    assert noise.correlation < 0.1


@pytest.mark.parametrize("peak", [5, 10, 30])
def test_a_pattern_that_repeats_in_every_block_does_not_hide_white_noise(peak):
    distance = np.hypot(*(np.indices((256, 256)) % 32 - 16))
    stars = peak * np.exp(-0.5 * (distance / 1.3) ** 2)
    assert channel(noisy(stars + 50, 1)).sigma == pytest.approx(1, rel=0.08)


@pytest.mark.parametrize("blur", [0.45, 0.7, 1])
def test_correlated_noise_in_every_plane(blur):
    clean = colour_scene(256)
    image = correlated(clean, 12, blur)
    error = image - clean
    correlation = np.mean(error[1:] * error[:-1]) / 144
    for plane in channels(image):
        assert plane.sigma == pytest.approx(12, rel=0.12)
        assert plane.noise.correlation == pytest.approx(correlation, abs=0.08)


@pytest.mark.parametrize("turned", [False, True])
def test_the_spectrum_differs_by_direction(turned):
    image = correlated(scene(256), 12, (0, 1))
    noise = channel(image.T if turned else image).noise
    smeared, level = noise.power(*np.array([[0.1, 0.7], [0.7, 0.1]])[:: -1 if turned else 1])
    assert noise.sigma == pytest.approx(12, rel=0.1)
    assert level > 20 * smeared


def test_coarse_noise_in_chroma():
    clean = colour_scene(256)
    blotches = correlated(np.zeros(clean.shape), 4, 2)
    grain = correlated(np.zeros(clean.shape[:2]), 4, 0.6, seed=1)[..., None]
    for plane in channels(clean + grain + blotches - blotches.mean(axis=2, keepdims=True))[1:]:
        assert plane.sigma == pytest.approx(4, rel=0.2)
        assert plane.noise.power(0.05, 0.05) > 20 * plane.noise.power(0.3, 0.3)


def test_grey_stored_as_colour_has_no_noise_in_chroma():
    grey = as_uint8(noisy(scene(128), 12))
    sigmas = [plane.sigma for plane in channels(np.dstack([grey] * 3))]
    assert sigmas == pytest.approx([3**0.5 * channel(grey).sigma, 0, 0], rel=1e-3)


def test_the_next_plane_tells_still_texture_from_noise():
    texture = data.grass()[:128, :128]
    stack = np.stack([noisy(texture, 5, seed) for seed in range(3)])
    assert channel(stack[0]).sigma > 5.8
    assert channel(stack, "TYX").sigma == pytest.approx(5, rel=0.1)


@pytest.mark.parametrize("shared", [0.7, 1])
def test_noise_that_the_planes_share_is_still_noise(shared):
    own = np.sqrt(1 - shared**2)
    stack = np.stack([noisy(noisy(scene(128), 10 * shared), 10 * own, seed) for seed in (1, 2, 3)])
    assert channel(stack, "TYX").sigma == pytest.approx(10, rel=0.08)


def test_the_variance_of_shot_noise_follows_the_brightness():
    clean = np.tile(np.linspace(2, 240, 512), (256, 1))
    noise = channel(shot(clean, 3)).noise
    brightness = np.array([15.0, 60, 200])
    variance = noise.variance(brightness) * noise.sigma**2
    np.testing.assert_allclose(variance, 3 * brightness, rtol=0.15)


def test_shot_noise_in_chroma_is_not_read_from_the_dark_parts_alone():
    clean = np.repeat(np.tile(np.linspace(2, 240, 256), (256, 1))[..., None], 3, axis=2)
    for plane in channels(shot(clean, 3)):
        assert plane.sigma == pytest.approx(np.sqrt(3 * 121), rel=0.12)


@pytest.mark.parametrize("border", [0, 90, 255, np.nan])
@pytest.mark.parametrize("width", [103, 900])
def test_a_flat_or_missing_border_does_not_count(border, width):
    inside = as_uint8(noisy(scene(256), 12)).astype(np.float32)
    framed = np.pad(inside, width, constant_values=border)
    assert channel(framed).sigma == pytest.approx(12, rel=0.08)


def test_saturated_highlights_do_not_count():
    clean = scene(256)
    clean[:150] = 400
    assert channel(as_uint8(noisy(clean, 12))).sigma == pytest.approx(12, rel=0.08)


def test_scattered_gaps_do_not_count():
    image = noisy(scene(256), 12)
    image[np.random.default_rng(1).random(image.shape) < 0.15] = np.nan
    assert channel(image).sigma == pytest.approx(12, rel=0.08)


def test_one_wild_pixel_does_not_count():
    image = noisy(scene(256), 12).astype(np.float32)
    image[7, 7] = 1e9
    assert channel(image).sigma == pytest.approx(12, rel=0.08)


@pytest.mark.parametrize("share", [0.003, 0.02])
def test_hot_pixels_do_not_count(share):
    image = noisy(scene(256) / 4, 6)
    image[np.random.default_rng(1).random(image.shape) < share] = 4095
    assert channel(image).sigma == pytest.approx(6, rel=0.08)


@pytest.mark.parametrize("height", [3e3, 6e4, 1e30])
def test_a_lamp_does_not_count(height):
    image = noisy(scene(256) / 4, 6).astype(np.float32)
    image[100:107, 60:67] = height
    assert channel(image).sigma == pytest.approx(6, rel=0.08)


def test_an_outlier_in_a_signal_does_not_count():
    signal = noisy(np.linspace(0, 50, 900), 3)
    signal[400] = 1e20
    assert channel(signal).sigma == pytest.approx(3, rel=0.1)


def test_a_real_ct_slice():
    file = pytest.importorskip("pydicom").dcmread(data_folder("more-formats") / "dicom" / "I250")
    assert 1.3 <= channel(file.pixel_array).sigma <= 1.6


def test_a_signal_with_steps_and_padding():
    steps = 100.0 * (np.arange(2000) // 130 % 2)
    assert channel(steps).sigma == 0
    assert channel(np.pad(noisy(steps, 5), 3000)).sigma == pytest.approx(5, rel=0.08)


@pytest.mark.parametrize(
    "image",
    [np.ones((1, 1)), np.eye(2), np.arange(3.0), np.full((99, 99), 7.0), np.full((99, 99), np.nan)],
    ids=["one pixel", "four pixels", "three samples", "constant", "all missing"],
)
def test_nothing_to_measure_is_no_noise(image):
    assert (channel(image).sigma, tv_weight(channel(image))) == (0, 0)


class Endless:
    """A stack far too large to hold, which counts the pixels that are read."""

    shape, dtype, read = (5000, 100_000, 100_000), np.dtype(np.uint8), 0

    def __getitem__(self, key):
        shape = [part.stop - part.start for part in key[1:]]
        self.read += np.prod(shape)
        return as_uint8(noisy(np.full(shape, 100), 9, seed=key[0]))


def test_a_huge_stack_is_only_sampled():
    stack = Endless()
    (planes,) = split(Grid(stack, Layout("TYX")), "opponent", np.dtype(np.float32))
    (huge,) = analyse([planes], [Smoothing()], Team())
    assert huge.sigma == pytest.approx(9, rel=0.03)
    assert tv_weight(huge) > 9
    assert stack.read <= 2 * PIXELS  # Each patch is read in the next plane too.
