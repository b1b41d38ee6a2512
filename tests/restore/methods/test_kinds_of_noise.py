"""Texture is kept, and noise goes whatever its kind. The network was fitted on none of these."""

import imageio.v3 as iio
import numpy as np
import pytest
from scipy import ndimage, special
from skimage import data

import tvcli
from tests.images import as_uint8, data_folder, noisy
from tests.noise.channels import channel, enlarged
from tests.reference import psnr
from tvcli.noise.hints import with_noise_in_gaps
from tvcli.restore.run.stages.bands import RemoveBands

pytestmark = pytest.mark.filterwarnings("ignore::tvcli.TvcliWarning")

PHOTO = data.camera()[64:256, 128:320].astype(np.float32)
COLOUR = data.astronaut()[20:212, 130:322].astype(np.float32)
GRAIN = noisy(np.zeros(PHOTO.shape), 1)
either = pytest.mark.parametrize("best", [False, True], ids=["tv", "best"])


def denoised(image, **options):
    return tvcli.denoise(image, jobs=1, **{"best": True} | options).image


def gain(clean, image, **options):
    return psnr(clean, denoised(image, **options)) - psnr(clean, image)


@either
@pytest.mark.parametrize(
    "clean",
    [
        pytest.param(data.gravel()[::4, ::4], id="gravel"),
        pytest.param(data.grass()[::2, ::2], id="grass"),
        pytest.param(
            data.gravel()[::2, ::2] * np.tile([[1, 0.6], [0.6, 0.3]], (128, 128)), id="mosaic"
        ),
    ],
)
def test_a_fine_texture_ends_within_a_decibel_of_its_input(clean, best):
    assert gain(clean, as_uint8(noisy(clean, 3)), best=best) > -1


@either
def test_a_volume_of_atoms_keeps_its_peaks(best):
    atoms = np.random.default_rng(0).random((24, 48, 64)) < 0.01
    density = ndimage.gaussian_filter(atoms.astype(np.float32), 1.2)
    result = denoised(density, best=best, volume=True, axes="ZYX")
    assert np.median(result[atoms] / density[atoms]) > 0.9


@either
@pytest.mark.parametrize("name", ["108070", "12084", "296007"])
def test_clean_photographs_of_fur_coral_and_scrub(name, best):
    clean = iio.imread(data_folder("hard") / f"clean_{name}.png")
    assert np.std(denoised(clean, best=best) - clean.astype(float)) < 2  # 42 dB


def test_noise_that_varies_with_place_goes_nearly_as_if_each_part_were_alone():
    image = PHOTO + GRAIN * np.linspace(5, 20, 192)
    whole = denoised(image)
    for part in np.s_[:, :64], np.s_[:, 128:]:
        assert psnr(PHOTO[part], whole[part]) > psnr(PHOTO[part], denoised(image[part])) - 1


@pytest.mark.parametrize("shape", [(192, 1), (1, 192)], ids=["rows", "columns"])
def test_bands_go(shape):
    bands = noisy(np.zeros(shape), 6, seed=1)
    error = denoised(PHOTO + 5 * GRAIN + bands) - PHOTO
    assert np.mean(error * bands) / np.var(bands) < 0.4


@pytest.mark.parametrize(
    "clean", [data.brick(), data.page(), 100 + 9 * np.sin(np.indices((99, 99))[0])]
)
def test_lines_in_the_picture_are_no_bands(clean):
    assert RemoveBands.of([channel(noisy(clean, 8))]) is None


@either
@pytest.mark.parametrize("turns", [0, 1])
def test_the_lines_of_a_spectrum_are_no_noise(turns, best):
    lines = ndimage.gaussian_filter1d(10 * np.random.default_rng(0).exponential(1, 192) ** 2, 0.7)
    clean = np.rot90(np.tile(100 + lines, (192, 1)), turns)
    assert gain(clean, clean + 5 * GRAIN, best=best) > (6 if best else 1.5)


def test_enlarged_noise_goes():
    assert gain(enlarged(PHOTO[:96, :96]), enlarged(noisy(PHOTO[:96, :96], 12))) > 3


def test_noise_without_colour_goes_from_a_colour_picture():
    assert gain(COLOUR, COLOUR + 10 * GRAIN[..., None]) > 4


def test_noise_that_is_nearly_all_colour_goes_as_well_as_by_tv():
    clean = ndimage.gaussian_filter(COLOUR, (1, 1, 0))
    grain = noisy(np.zeros(clean.shape), 10)
    image = clean + grain - 0.8 * grain.mean(axis=-1, keepdims=True)
    assert gain(clean, image) > gain(clean, image, best=False) - 0.15


def test_noise_is_found_in_a_thin_ring_of_data():
    ring = np.abs(np.hypot(*np.indices(PHOTO.shape) - 96) - 70) < 8
    result = tvcli.denoise(np.where(ring, PHOTO + 10 * GRAIN, np.nan))
    assert result.solves[0].sigma == pytest.approx(10, rel=0.2)


def test_the_noise_put_in_gaps_does_not_depend_on_the_tile():
    known, noises = GRAIN > -1, [channel(PHOTO + 10 * GRAIN).noise]
    (whole,) = with_noise_in_gaps([PHOTO], known, noises)
    (tile,) = with_noise_in_gaps([PHOTO[30:, 50:]], known[30:, 50:], noises, (30, 50))
    np.testing.assert_array_equal(tile, whole[30:, 50:])


@pytest.mark.parametrize("width", [0.4, 0.5])
def test_undersampled_stars_are_no_hot_pixels(width):
    points = np.zeros(PHOTO.shape)
    points[8::15, 8::15] = np.geomspace(15, 1000, 169).reshape(13, 13)
    sky = 100 + ndimage.gaussian_filter(points, width)
    result, stars = denoised(sky + GRAIN), points > 30
    np.testing.assert_allclose(result[stars] - 100, sky[stars] - 100, rtol=0.3)


def test_hot_pixels_go_and_stars_stay():
    stars, hot = np.zeros((2, 192, 192))
    stars[16::32, 16::32] = np.geomspace(50, 1e5, 36).reshape(6, 6)
    hot[32::32, 32::32] = np.geomspace(20, 1e4, 25).reshape(5, 5)
    sky = 100 + ndimage.gaussian_filter(stars, 0.8)
    result = denoised(sky + hot + GRAIN)
    assert np.abs(result - sky)[hot > 0].max() < 3
    np.testing.assert_allclose(result[stars > 0], sky[stars > 0], atol=5, rtol=0.02)


@pytest.mark.parametrize("photons", [False, True])
def test_single_photons_in_the_dark_are_noise(photons):
    light = 0.02 + ndimage.gaussian_filter(1.0 * (PHOTO > 215), 2)
    counts = np.random.default_rng(0).poisson(light).astype(np.float32)
    assert denoised(counts, photons=photons)[light < 0.021].max() < 0.2


def test_a_cameras_noise_leaves_no_specks():
    wall = denoised(iio.imread(data_folder("hard") / "mottle.png"))[110:190, 300:450].astype(float)
    assert np.abs(wall - ndimage.median_filter(wall, (3, 3, 1))).max() < 15


def test_a_coarse_jpeg_loses_its_blocks(cli):
    iio.imwrite("a.jpg", as_uint8(PHOTO), quality=15)
    cli("denoise", "a.jpg", "-o", "b.png", "--best")
    assert psnr(PHOTO, iio.imread("b.png")) > psnr(PHOTO, iio.imread("a.jpg")) + 0.8


def test_less_strength_leaves_a_share_of_the_pictures_own_grain():
    image = PHOTO + 10 * GRAIN
    half = denoised(image, strength=0.5)
    np.testing.assert_allclose(half, (image + denoised(image)) / 2, atol=1e-3)


@pytest.mark.parametrize(
    ("image", "options"),
    [
        pytest.param(PHOTO + 5 * GRAIN + noisy(np.zeros((192, 1)), 6, seed=1), {}, id="bands"),
        pytest.param(COLOUR + 10 * GRAIN[..., None], {}, id="grey noise"),
        pytest.param(100 + 10 * GRAIN, {}, id="blank"),
        pytest.param(np.random.default_rng(0).poisson(PHOTO / 8), {"photons": True}, id="counts"),
    ],
)
def test_half_the_strength_makes_half_the_change_whichever_stages_make_it(image, options):
    image = np.float32(image)
    half, whole = (denoised(image, strength=each, **options) for each in (0.5, 1))
    kept = (whole > image.min()) & (whole < image.max())
    np.testing.assert_allclose(half[kept], (image + whole)[kept] / 2, atol=1e-3)


def test_little_strength_leaves_the_bands_too():
    image = PHOTO + 5 * GRAIN + noisy(np.zeros((192, 1)), 6, seed=1)
    assert np.std(denoised(image, strength=0.01) - image) < 0.2


def test_speckle_keeps_its_mean_in_tiny_units():
    image = (PHOTO + 5) * np.random.default_rng(0).gamma(4, 0.25, PHOTO.shape)
    assert denoised(np.float32(image * 1e-28)).mean() * 1e28 == pytest.approx(image.mean(), 0.01)


@pytest.mark.parametrize("looks", [1, 4])
def test_speckle_is_measured_and_goes_as_after_a_logarithm(looks):
    clean = 10 ** (PHOTO / 100 - 2.5)
    image = clean * np.random.default_rng(0).gamma(looks, 1 / looks, clean.shape)
    noise, values = channel(image).noise, np.array([0.02, 0.1, 0.4])
    np.testing.assert_allclose(
        noise.sigma * noise.variance(values) ** 0.5, values / looks**0.5, 0.2
    )
    by_hand = np.exp(denoised(np.log(image)) - special.digamma(looks)) * looks
    ours, theirs = (np.sqrt(np.mean(np.log(x / clean) ** 2)) for x in (denoised(image), by_hand))
    assert ours < 1.1 * theirs


@pytest.mark.parametrize("photons", [False, True])
def test_faint_stars_keep_their_flux_and_the_sky_stays_empty(photons):
    points = np.zeros((384, 384))
    points[12::24, 12::24] = 2 * np.pi * 1.3**2 * 3 * np.sqrt(5)  # Each peak is 3 sigmas.
    stars = ndimage.gaussian_filter(points, 1.3)
    image = np.random.default_rng(0).poisson(stars + 5).astype(np.float32)
    result, aperture = denoised(image, photons=photons), stars > 0.005 * stars.max()
    flux = (result[aperture] - result[~aperture].mean()).sum()
    assert flux == pytest.approx(stars[aperture].sum(), rel=0.1)
    assert np.abs(result[stars == 0] - 5).max() < 2.5 * np.sqrt(5)
