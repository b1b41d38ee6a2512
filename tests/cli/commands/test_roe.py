import json

import imageio.v3 as iio
import numpy as np
import pytest
from scipy import ndimage

import tvcli
from tests.images import as_uint8, colour_scene, noisy
from tests.reference import psnr

PSF = np.uint8([[0, 0, 0, 0, 60], [0, 0, 255, 120, 0], [30, 200, 0, 0, 0]])
CLEAN = colour_scene(40)
BLURRED = as_uint8(noisy(ndimage.convolve(CLEAN, PSF[..., None] / PSF.sum(), mode="reflect"), 2))


@pytest.fixture(autouse=True)
def _blurred(cli):
    iio.imwrite("in.png", BLURRED)


@pytest.mark.parametrize(
    ("name", "stored"),
    [
        ("psf.npy", PSF * 1e-3),
        ("psf.png", PSF),
        ("psf.png", np.dstack([PSF, PSF, PSF, np.full_like(PSF, 255)])),
        ("psf.tif", PSF.astype(np.uint16) * 257),
    ],
)
def test_a_psf_file_deblurs_a_colour_image(cli, name, stored):
    (np.save if name.endswith("npy") else iio.imwrite)(name, stored)
    assert cli("roe", "in.png", "-o", "out.png", "--psf", name, "--strict").status == 0
    restored = iio.imread("out.png")
    np.testing.assert_allclose(restored, tvcli.roe(BLURRED, psf=PSF, channel_axis=-1).image, atol=1)
    assert psnr(CLEAN, restored) > psnr(CLEAN, BLURRED) + 6


def test_options_reach_the_solver_and_fixed_steps_give_no_warning(cli, tmp_path):
    options = "--heat 1 --order 2 --lambda 0.5 --beta 3 --cfl 0.01 --steps 4 --published -q"
    ran = cli("roe", "in.png", "-o", "out.png", *options.split())
    assert (ran.status, ran.err) == (0, "")
    solve = json.loads((tmp_path / "out.png.json").read_text())["solves"][0]
    assert (solve["stop"], solve["iterations"], solve["converged"]) == ("steps", 4, False)
    assert solve["parameters"] == {
        "lambda": 0.5,
        "beta": 3,
        "order": 2,
        "cfl": 0.01,
        "steps": 4,
        "published": True,
        "psf_shape": [13, 13],
    }


@pytest.mark.parametrize(
    ("psf", "options", "status", "cause"),
    [
        (np.zeros((3, 3)), [], 2, "--psf sums to zero"),
        (np.array([[1, np.nan]]), [], 2, "--psf holds NaN"),
        (np.ones((0, 3)), [], 2, "--psf"),
        (PSF, ["--blur", 1], 2, "only one"),
        (np.ones((3, 41)), [], 1, "larger than the image"),
        (PSF, ["--published", "--cfl", 5], 1, "is stable"),
    ],
)
def test_a_failure_is_one_line_and_writes_no_image(cli, tmp_path, psf, options, status, cause):
    np.save("psf.npy", psf)
    ran = cli("roe", "in.png", "-o", "out.png", "--psf", "psf.npy", "-q", *options)
    assert ran.status == status
    assert cause in ran.err
    assert len(ran.err.splitlines()) == 1
    assert not (tmp_path / "out.png").exists()


def test_the_psf_is_never_overwritten(cli):
    iio.imwrite("psf.png", PSF)
    assert cli("roe", "in.png", "-o", "psf.png", "--psf", "psf.png").status == 2
    np.testing.assert_array_equal(iio.imread("psf.png"), PSF)
