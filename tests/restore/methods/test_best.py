import numpy as np
import pytest
from scipy import ndimage
from skimage import data

import tvcli
from tests.cli.support import log_of, png, read
from tests.images import as_uint8, colour_scene, noisy, scene
from tests.reference import psnr
from tvcli.parallel.team import Team
from tvcli.picture.layout import Layout
from tvcli.restore.methods.denoise import Denoise
from tvcli.restore.run.pipeline import restore

PHOTO = data.camera()[100:227, 200:330].astype(np.float32)
COLOUR = data.astronaut()[60:156, 170:266].astype(np.float32)


def best(image, **options):
    return tvcli.denoise(image, best=True, **{"jobs": 1} | options).image


def gain(clean, image, **options):
    """The decibels that `best` adds to plain `denoise`."""
    plain = tvcli.denoise(image, jobs=1, **options).image
    return psnr(clean, best(image, **options)) - psnr(clean, plain)


def test_it_beats_tv_on_photographs():
    assert gain(PHOTO, noisy(PHOTO)) > 0.7
    assert gain(COLOUR, as_uint8(noisy(COLOUR)), channel_axis=-1) > 1


def test_it_beats_tv_on_correlated_noise():
    grain = ndimage.gaussian_filter(noisy(0 * PHOTO, 30), 0.8)
    assert gain(PHOTO, PHOTO + grain) > 0.5


@pytest.mark.parametrize(
    "clean",
    [np.full((96, 96), 100.0), 20 + 200.0 * data.horse()[::3, ::3], data.page()[:96, :128]],
    ids=["flat", "silhouette", "text"],
)
def test_drawings_lose_nothing_against_tv(clean):
    assert gain(clean, noisy(clean, 15)) > -0.1


def test_neighbouring_frames_help():
    clean = np.array([ndimage.shift(PHOTO, 0.3 * t)[20:84, 20:84] for t in range(8)])
    frames, options = noisy(clean), {"axes": "TYX", "sigma": 20}
    rivals = best(frames, **options), tvcli.denoise(frames, volume=True, **options).image
    both = best(frames, volume=True, **options)
    assert psnr(clean, both) > max(psnr(clean, rival) for rival in rivals) + 1


def test_pixels_do_not_depend_on_threads():
    image = noisy(colour_scene(70, 290))
    np.testing.assert_array_equal(*(best(image, channel_axis=-1, jobs=jobs) for jobs in (1, 3)))


def test_tiles_stay_within_a_grey_level():
    image = noisy(np.hstack([data.camera()[100:190]] * 2), 25).astype(np.float32)
    result, memory = np.empty_like(image), 90 * 600 * 300
    solves = restore(Denoise(best=True), image, Layout("YX"), result, Team(), memory).solves
    assert len(solves) > 1
    assert np.abs(result - best(image)).max() < 1


@pytest.mark.parametrize(("scale", "offset"), [(1e-20, 0), (1e20, 0), (1, 1e11)])
def test_the_units_do_not_matter(scale, offset):
    image = noisy(PHOTO[:48, :48])
    moved = best(image * scale + offset, sigma=20 * scale)
    assert np.std((moved - offset) / scale - best(image, sigma=20)) < 0.1


def test_values_too_large_for_float32_keep_the_tv_result():
    clean = scene(64) + 1e9 * (np.arange(64) > 40)
    result = best(noisy(clean), sigma=20)
    assert np.std((result - clean)[:, :36]) < 10
    assert np.abs(result - clean).max() < 100


@pytest.mark.parametrize("shape", [(1, 1), (50,), (7, 40), (8, 8), (9, 31), (17, 35)])
def test_small_pictures_lose_noise(shape):
    image = noisy(np.zeros(shape))
    result = best(image, sigma=20)
    assert result.shape == shape
    assert np.std(result) <= np.std(image) / 2


def test_missing_pixels_stay_missing_and_the_range_is_kept():
    image = noisy(PHOTO).clip(0, 255)
    image[30:50, 40:70] = np.nan
    result, known = best(image), np.isfinite(image)
    np.testing.assert_array_equal(np.isfinite(result), known)
    assert 0 <= result[known].min() < result[known].max() <= 255
    assert np.std((result - PHOTO)[known]) < 10


def test_strength_and_sigma_set_how_much_goes():
    image = noisy(PHOTO[:64, :64])
    for option, values in {"strength": (0, 0.5, 1, 2), "sigma": (0, 10, 20, 40)}.items():
        removed = [np.std(best(image, **{option: value}) - image) for value in values]
        assert removed[0] == 0
        assert np.all(np.diff(removed) > 1)


def test_chroma_alone_can_be_filtered():
    image = noisy(COLOUR / 2 + 64, 10)
    result = best(image, channel_axis=-1, strength=(0, 1))
    np.testing.assert_allclose(result.mean(-1), image.mean(-1), atol=0.5)
    assert np.std(np.diff(result - COLOUR / 2)) < 5


def test_progress_covers_the_stage():
    seen = []
    best(noisy(np.tile(PHOTO, (9, 9))), callback=seen.append)
    shares = [now.share for now in seen if now.stage == "refine"]
    assert len(shares) >= 4
    assert shares[-1] == pytest.approx(1)


def test_the_log_keeps_the_certificate_and_lists_the_stage(cli):
    pixels = png("in.png", 64)
    assert cli("denoise", "in.png", "-o", "out.png", "--best").status == 0
    np.testing.assert_array_equal(read("out.png"), best(pixels))
    (solve,) = log_of("out.png")["solves"]
    (stage,) = solve["stages"]
    assert solve["history"][-1]["gap"] <= 1e-3
    assert (stage["name"], stage["parameters"]["scales"]) == ("refine", 3)
    assert stage["seconds"] > 0


@pytest.mark.parametrize("option", ["--weight=9", "--model=l1", "--model=tgv", "--anisotropic"])
def test_options_that_would_do_nothing_are_usage_errors(cli, option):
    png("in.png")
    ran = cli("denoise", "in.png", "-o", "out.png", "--best", option)
    assert ran.status == 2
    assert option.split("=")[0] in ran.err
