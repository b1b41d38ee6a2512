import math

import numpy as np
import pytest
from skimage.metrics import peak_signal_noise_ratio, structural_similarity

from tests.images import as_uint8, colour_scene, noisy, scene
from tvcli.errors import TvcliError
from tvcli.evaluate.metrics import score
from tvcli.picture.layout import Layout
from tvcli.restore.planes.split import Grid


def scored(reference, image, axes="YX", data_range=None, **meaning):
    layout = Layout(axes, **meaning)
    return score([Grid(reference, layout)], [Grid(image, layout)], data_range)


def assert_agrees(scores, reference, image, data_range, **options):
    x, y = reference.astype(float), image.astype(float)
    assert scores.data_range == data_range
    assert scores.psnr == pytest.approx(peak_signal_noise_ratio(x, y, data_range=data_range), 1e-10)
    assert scores.ssim == pytest.approx(
        structural_similarity(x, y, data_range=data_range, **options), 1e-9
    )
    assert scores.snr == pytest.approx(20 * np.log10(np.linalg.norm(x) / np.linalg.norm(x - y)))


@pytest.mark.parametrize(
    ("dtype", "gain", "data_range"),
    [("u1", 1, 255), ("u2", 257, 65535), (">u2", 9, 65535), ("i2", -50, 65535), ("f4", 1 / 255, 1)],
)
def test_grey_agrees_with_scikit_image(dtype, gain, data_range):
    clean = scene(40, 51)
    x, y = ((as_uint8(image) * float(gain)).astype(dtype) for image in (clean, noisy(clean)))
    assert_agrees(scored(x, y), x, y, data_range)


@pytest.mark.parametrize("rows", [263, 265, 268, 269, 600])
def test_strips_count_every_window_once(rows):
    x = as_uint8(scene(rows, 500))
    y = as_uint8(noisy(x))
    assert_agrees(scored(x, y), x, y, 255)


@pytest.mark.parametrize(
    ("axes", "clean", "channel_axis"),
    [
        ("YXS", colour_scene(30), 2),
        ("ZYX", colour_scene(30).T, 0),
        ("CYX", colour_scene(30).T, 0),
        ("X", scene(90)[40], None),
    ],
)
def test_other_layouts_agree_with_scikit_image(axes, clean, channel_axis):
    x, y = as_uint8(clean), as_uint8(noisy(clean))
    assert_agrees(scored(x, y, axes, rgb="S" in axes), x, y, 255, channel_axis=channel_axis)


@pytest.mark.parametrize("dtype", [np.float64, np.int64])
def test_data_with_no_natural_scale_takes_the_references_range(dtype):
    x = (scene() * 8 - 1000).astype(dtype)
    y = noisy(x).astype(dtype)
    assert_agrees(scored(x, y), x, y, np.ptp(x))
    assert_agrees(scored(x, y, data_range=4095), x, y, 4095)


def test_a_large_offset_does_not_cancel_the_variances():
    x, y = scene(), noisy(scene())
    assert scored(x + 1e11, y + 1e11).ssim == pytest.approx(scored(x + 1e5, y + 1e5).ssim, 1e-5)


def test_the_window_shrinks_to_a_small_image():
    x = as_uint8(scene(5))
    y = as_uint8(noisy(x))
    assert_agrees(scored(x, y), x, y, 255, win_size=5)
    one = scored(np.uint8([[100]]), np.uint8([[50]]))
    assert one.ssim == pytest.approx((2 * 100 * 50 + 2.55**2) / (100**2 + 50**2 + 2.55**2))


@pytest.mark.parametrize(
    ("convert", "unscaled"),
    [(lambda y: y / 255, False), (lambda y: y * np.uint16(257), False), (np.float32, True)],
)
def test_another_type_is_brought_to_the_references_scale(convert, unscaled):
    x, y = as_uint8(scene()), as_uint8(noisy(scene()))
    scores = scored(x, convert(y))
    assert_agrees(scores, x, y, 255)
    assert scores.unscaled == unscaled


def test_missing_pixels_are_left_out():
    x, y = scene() / 255, noisy(scene()) / 255
    holed_x, holed_y = x.copy(), y.copy()
    holed_x[:10], holed_y[:, 50:] = np.nan, np.inf
    scores = scored(holed_x, holed_y)
    assert_agrees(scores, x[10:, :50], y[10:, :50], 1)
    assert scores.lost == 54 * 14


def test_alpha_and_what_it_hides_are_left_out():
    x, y = as_uint8(colour_scene()), as_uint8(noisy(colour_scene()))
    alpha = np.full((64, 64), 200, np.uint8)
    alpha[:20] = 0
    with_alpha = Grid(np.dstack([x, alpha]), Layout("YXS", rgb=True, alpha=3))
    scores = score([with_alpha], [Grid(y, Layout("YXS", rgb=True))])
    assert_agrees(scores, x[20:], y[20:], 255, channel_axis=2)


def test_pages_of_different_types_each_have_their_own_range():
    x, y = as_uint8(scene()), as_uint8(noisy(scene()))
    pages = ([Grid(page, Layout("YX")) for page in (image, image / 255)] for image in (x, y))
    assert_agrees(score(*pages), x, y, 255)


def test_identical_images():
    scores = scored(scene(), scene())
    assert (scores.psnr, scores.snr, scores.ssim) == (math.inf, math.inf, pytest.approx(1))
    assert scored(as_uint8(scene()), as_uint8(scene()) * np.uint16(257)).psnr == math.inf


def test_no_whole_window_leaves_only_ssim_unknown():
    x = scene() / 255
    x[::4] = np.nan
    scores = scored(x, x + 0.1)
    assert scores.psnr == pytest.approx(20)
    assert math.isnan(scores.ssim)


def test_what_cannot_be_compared_is_refused():
    with pytest.raises(TvcliError, match="is 20x10 and the reference is 10x20"):
        scored(scene(20, 10), scene(10, 20))
    with pytest.raises(TvcliError, match="no pixel to compare"):
        scored(scene(), scene() * np.nan)
