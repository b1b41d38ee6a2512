import io

import imageio.v3 as iio
import numpy as np
import pytest
from PIL import Image
from skimage import data

import tvcli
from tests.images import as_uint8, data_folder, noisy, scene
from tests.noise.channels import channel, correlated, enlarged, lettering, shot
from tests.reference import psnr
from tvcli.restore.tuning.weight import tv_weight

pytestmark = pytest.mark.filterwarnings("ignore::tvcli.TvcliWarning")

PHOTO = data.camera()[64:320, 128:384].astype(float)


def jpeg(image, quality):
    file = io.BytesIO()
    Image.fromarray(as_uint8(image)).save(file, "JPEG", quality=quality)
    return np.asarray(Image.open(file), float)


def shortfall(clean, image, **options):
    """How many dB the automatic weight is from the best of those around it."""
    automatic = tvcli.denoise(image, **options)
    weights = automatic.solves[0].parameters["weight"] * np.array([0.5, 0.7, 0.85, 1.2, 1.4, 2, 4])
    best = max(psnr(clean, tvcli.denoise(image, weight=w, **options).image) for w in weights)
    return best - psnr(clean, automatic.image)


@pytest.mark.parametrize(
    ("image", "allowed"),
    [
        pytest.param(noisy(PHOTO, 8), 0.1, id="faint"),
        pytest.param(noisy(PHOTO, 50), 0.1, id="strong"),
        pytest.param(correlated(PHOTO, 15, 0.8), 0.3, id="correlated"),
        pytest.param(correlated(PHOTO, 15, (0, 1)), 0.3, id="smeared"),
        pytest.param(shot(PHOTO, 5), 0.2, id="shot"),
        pytest.param(jpeg(noisy(PHOTO, 15), 85), 0.3, id="jpeg"),
    ],
)
def test_the_weight_is_near_the_best(image, allowed):
    assert shortfall(PHOTO, image) < allowed


@pytest.mark.parametrize("method", [Image.Resampling.BICUBIC, Image.Resampling.NEAREST])
def test_an_enlarged_picture(method):
    clean, image = (
        enlarged(each, method) for each in (PHOTO[:128, :128], noisy(PHOTO[:128, :128]))
    )
    assert shortfall(clean, image) < 0.7


def test_noise_that_a_coarse_jpeg_has_mangled_is_still_noise():
    clean = scene(256)
    image = jpeg(noisy(clean, 15), 50)
    assert psnr(clean, tvcli.denoise(image).image) > psnr(clean, image) + 6


def test_the_weight_of_a_signal():
    clean = 100.0 * (np.arange(5000) // 230 % 2)
    assert shortfall(clean, noisy(clean, 10)) < 0.5


def test_the_weight_of_a_volume():
    clean = np.stack([np.roll(scene(72), shift, axis=1) for shift in range(24)])
    assert shortfall(clean, noisy(clean), axes="ZYX", volume=True) < 0.3


def test_a_stack_has_one_weight():
    stack = np.stack([noisy(np.rot90(PHOTO, turns), seed=turns) for turns in range(3)])
    (weight,) = {solve.parameters["weight"] for solve in tvcli.denoise(stack, axes="TYX").solves}
    assert weight == pytest.approx(tv_weight(channel(stack[1])), rel=0.1)


@pytest.mark.parametrize(
    "clean",
    [
        *(pytest.param(getattr(data, name)(), id=name) for name in ("camera", "grass", "gravel")),
        pytest.param(lettering(256), id="text"),
        pytest.param(lettering(40), id="icon"),
        pytest.param(lettering(256, smooth=False), id="bitmap text"),
        pytest.param(jpeg(lettering(256), 80), id="compressed text"),
        pytest.param(255 * data.horse(), id="silhouette"),
        pytest.param(255 * (np.indices((128, 128)) // 3).sum(axis=0) % 510, id="chequers"),
        pytest.param(np.tile(np.arange(36) ** 2 % 200, (36, 1)).cumsum(1) % 256, id="stripes"),
    ],
)
def test_a_clean_image_is_left_alone(clean):
    change = tvcli.denoise(clean.astype(np.uint8)).image - clean.astype(float)
    assert np.sqrt(np.mean(change**2)) < 2.55  # 40 dB


def test_coloured_text_is_left_alone():
    clean = as_uint8((200, 220, 120) - lettering(256)[..., None] / 255 * (170, 190, 80))
    assert np.std(tvcli.denoise(clean, channel_axis=-1).image - clean.astype(float)) < 2.55


def test_dense_text_is_not_taken_for_the_noise_on_it():
    clean = lettering(256)
    image = as_uint8(noisy(clean, 15))
    assert psnr(clean, tvcli.denoise(image).image) >= psnr(clean, image)


@pytest.mark.filterwarnings("error", "ignore::tvcli.TvcliWarning")
@pytest.mark.parametrize("model", ["tv", "tgv"])
@pytest.mark.parametrize("image", [as_uint8(noisy(scene(24))), noisy(scene(24)), noisy(PHOTO[0])])
def test_a_sigma_out_of_all_proportion(image, model):
    faint, vast = (tvcli.denoise(image, model=model, sigma=s).image for s in (1e-320, 1e200))
    np.testing.assert_allclose(faint, image, atol=1e-6)
    assert np.abs(np.diff(vast.astype(float), 2)).max() <= 2


@pytest.mark.parametrize("image", [noisy(PHOTO), correlated(PHOTO, 15, 0.8), noisy(PHOTO[0])])
@pytest.mark.parametrize(
    ("factor", "offset", "dtype"),
    [(257, 0, np.uint16), (1e-25, 0, np.float32), (1e25, 0, np.float32), (3, -1e12, float)],
)
def test_scale_and_offset_carry_through(image, factor, offset, dtype):
    image = as_uint8(image)
    plain, moved = channel(image), channel((image * float(factor) + offset).astype(dtype))
    assert moved.sigma / factor == pytest.approx(plain.sigma, rel=1e-4)
    assert tv_weight(moved) / factor == pytest.approx(tv_weight(plain), rel=1e-3)


def test_runs_repeat_exactly_on_any_number_of_threads():
    image = correlated(data.astronaut()[:200], 10, 0.8)
    one, three = (tvcli.denoise(image, channel_axis=-1, jobs=jobs).image for jobs in (1, 3))
    np.testing.assert_array_equal(one, three)


@pytest.mark.parametrize("image", [noisy(PHOTO), correlated(PHOTO, 20, 0.8)])
def test_a_given_sigma_is_honoured(image):
    measured = channel(image)
    given = [channel(image, sigma=sigma) for sigma in (0, 5, 15, measured.sigma, 25, 50)]
    weights = [tv_weight(each) for each in given]
    assert given[1].sigma == 5
    assert (weights[0], weights[3]) == (0, pytest.approx(tv_weight(measured), rel=0.2))
    assert np.all(np.diff(weights) > 0)


@pytest.mark.parametrize("image", [noisy(PHOTO, 10), correlated(PHOTO, 10, 0.8)])
def test_more_sigma_never_smooths_less(image):
    factors = np.array([0.2, 0.49, 0.51, 0.99, 1.01, 1.5, 1.99, 2.01, 3, 6, 20, 40, 1e4])
    weights = [tv_weight(channel(image, sigma=sigma)) for sigma in factors * channel(image).sigma]
    assert np.all(np.diff(weights) > 0)


def test_strength_scales_the_weight():
    doubled = channel(noisy(PHOTO), factor=2)
    stronger = doubled.given.weight_or(lambda: tv_weight(doubled))
    assert stronger == 2 * tv_weight(channel(noisy(PHOTO)))


@pytest.mark.parametrize(("name", "target"), [("polyu16", 37.45), ("cc15", 36.6), ("fmd", 34.05)])
def test_real_noise(name, target):
    scores = []
    for path in data_folder(name).glob("*_real.*"):
        real, mean = iio.imread(path), iio.imread(str(path).replace("_real.", "_mean."))
        result = tvcli.denoise(real, channel_axis=-1 if real.ndim == 3 else None)
        scores.append(psnr(mean, result.image))
        assert scores[-1] >= psnr(mean, real)
    assert np.mean(scores) >= target
