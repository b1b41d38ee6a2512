"""The `denoise` function and command."""

import json

import imageio.v3 as iio
import numpy as np
import pytest
import tifffile
from scipy.ndimage import median_filter
from skimage import data

import tvcli
from tests import reference
from tests.images import as_uint8, colour_scene, noisy, scene
from tests.noise.channels import lettering
from tests.reference import psnr

PHOTO = data.camera()[80:208, 190:318]


def salted(clean, density):
    draw = np.random.default_rng(0).random(clean.shape)
    return np.select([draw < density / 2, draw < density], [0, 255], clean.astype(int)).astype(
        clean.dtype
    )


def ball(size=32):
    """A smooth phantom."""
    squares = sum(x * x for x in np.ogrid[(slice(-1, 1, size * 1j),) * 3])
    return 120 + 80 * np.tanh(6 * (0.5 - squares))


@pytest.mark.parametrize("anisotropic", [False, True])
def test_given_weight_means_the_plain_model(anisotropic):
    z = noisy(scene(24))
    result = tvcli.denoise(z, weight=20, anisotropic=anisotropic, tol=1e-8)
    np.testing.assert_allclose(result.image, reference.minimiser(z, 20, anisotropic), atol=0.05)


@pytest.mark.parametrize("options", [{"anisotropic": True}, {"model": "tgv"}])
def test_automatic_weight_is_near_the_best(options):
    z = noisy(PHOTO, 20)
    best = max(psnr(PHOTO, tvcli.denoise(z, weight=w, **options).image) for w in (10, 13, 16, 20))
    assert psnr(PHOTO, tvcli.denoise(z, **options).image) > best - 0.2


def test_tgv_beats_tv_on_smooth_shading():
    y, x = np.ogrid[-1:1:96j, -1:1:96j]
    clean = 200 - 70 * (x * x + y * y) - 60 * (x > 0.3)
    z = noisy(clean, 10)
    best_tv = max(psnr(clean, tvcli.denoise(z, weight=w).image) for w in (8, 11, 15, 20, 28))
    assert psnr(clean, tvcli.denoise(z, model="tgv").image) > best_tv + 2


@pytest.mark.parametrize("density", [0.01, 0.1, 0.4])
def test_l1_beats_the_best_median_filter(density):
    z = salted(PHOTO, density)
    best_median = max(psnr(PHOTO, median_filter(z, size)) for size in (3, 5, 7))
    assert psnr(PHOTO, tvcli.denoise(z, model="l1").image) > best_median + 0.5


@pytest.mark.parametrize(
    "clean",
    [
        pytest.param(PHOTO, id="camera"),
        pytest.param(data.grass()[:128, :128], id="grass"),
        pytest.param(lettering(128), id="text"),
        pytest.param(np.pad(lettering(48, smooth=False), 60, constant_values=255), id="label"),
        pytest.param(as_uint8(255 * (np.indices((128, 128)) % 16).all(axis=0)), id="grid"),
    ],
)
def test_l1_leaves_a_clean_image_nearly_alone(clean):
    change = tvcli.denoise(clean, model="l1").image - clean.astype(float)
    assert np.sqrt(np.mean(change**2)) < 2.55  # 40 dB


@pytest.mark.parametrize("density", [0.02, 0.1])
def test_l1_does_not_count_strokes_as_impulses(density):
    clean = lettering(128)
    z = salted(clean, density)
    assert psnr(clean, tvcli.denoise(z, model="l1").image) > psnr(clean, z)


@pytest.mark.parametrize("shape", [(60, 70), (2000,), (8, 30, 30)])
def test_l1_removes_hot_pixels(shape):
    z = noisy(np.full(shape, 500), 10).astype(np.uint16)
    z.flat[[1000, 1001, 1511]] = 65535
    assert tvcli.denoise(z, model="l1", volume=z.ndim == 3).image.max() < 600


@pytest.mark.parametrize("hot", [4095, 0])
def test_l1_removes_hot_pixels_on_the_border(hot):
    z = noisy(2000 + scene(256) / 4, 6).astype(np.uint16)
    z[tuple(np.random.default_rng(0).integers(2, 254, (2, 200)))] = hot
    z[0, 100] = z[90, 0] = z[-1, 31] = z[77, -1] = hot
    result = tvcli.denoise(z, model="l1", weight=0.44)
    assert result.converged
    assert 1950 < result.image.min() < result.image.max() < 2120


def test_l1_solves_colours_apart_unless_told():
    z = salted(as_uint8(colour_scene(32)), 0.1)
    for color, first in [(None, "red"), ("opponent", "luma")]:
        result = tvcli.denoise(z, model="l1", channel_axis=-1, color=color)
        assert result.solves[0].plane == first


def test_volume_beats_slice_by_slice():
    clean = ball()
    z = noisy(clean, 25)
    sliced = max(psnr(clean, tvcli.denoise(z, weight=w).image) for w in (15, 20, 26, 34))
    assert psnr(clean, tvcli.denoise(z, volume=True).image) > sliced + 1


def test_spacing_comes_from_the_file_unless_given(cli):
    z = noisy(ball(12)).astype(np.float32)
    metadata = {"axes": "ZYX", "spacing": 2.0, "unit": "um"}
    tifffile.imwrite("stack.tif", z, imagej=True, resolution=(2, 2), metadata=metadata)
    for name, more, spacing in [("a", [], (4, 1, 1)), ("b", ["--spacing", "3,3,3"], None)]:
        ran = cli("denoise", "stack.tif", "-o", f"{name}.tif", "--volume", "--weight", 20, *more)
        assert ran.status == 0
        expected = tvcli.denoise(z, weight=20, volume=True, spacing=spacing).image
        np.testing.assert_allclose(tifffile.imread(f"{name}.tif"), expected, atol=1e-3)


@pytest.mark.parametrize(("model", "measure"), [("tv", "gap"), ("l1", "gap"), ("tgv", "residual")])
def test_command_logs_the_model_and_its_stopping_test(cli, tmp_path, model, measure):
    z = as_uint8(noisy(scene(48)))
    iio.imwrite("noisy.png", z)
    assert cli("denoise", "noisy.png", "-o", "clean.png", "--model", model).status == 0
    np.testing.assert_array_equal(iio.imread("clean.png"), tvcli.denoise(z, model=model).image)
    (solve,) = json.loads((tmp_path / "clean.png.json").read_text())["solves"]
    assert solve["parameters"]["model"] == model
    assert solve["history"][-1][measure] <= 1e-3


@pytest.mark.parametrize(
    ("arguments", "blamed"),
    [
        ("--model tgv --anisotropic", "--anisotropic"),
        ("--model tgv --volume", "--volume"),
        ("--model l1 --sigma 10", "--sigma"),
        ("--model l1 --weight 10%", "--weight"),
        ("--spacing 2,1,1", "--spacing"),
        *[
            (f"--volume --spacing {spacing}", "--spacing")
            for spacing in (
                "2,1",
                "0,1,1",
                "nan,1,1",
                "1,1,nan",
                "inf,inf,inf",
                "a,b,c",
                "1e-9,1,1",
            )
        ],
    ],
)
def test_options_that_cannot_work_are_refused(cli, tmp_path, arguments, blamed):
    iio.imwrite("noisy.png", PHOTO)
    ran = cli("denoise", "noisy.png", "-o", "clean.png", *arguments.split())
    assert ran.status == 2
    assert blamed in ran.err
    assert not (tmp_path / "clean.png").exists()
