from io import BytesIO
from pathlib import Path

import numpy as np
import pytest
from PIL import Image, PngImagePlugin
from scipy import ndimage

from tests.images import as_uint8, colour_scene, noisy, scene

CLEAN = as_uint8(scene())


@pytest.fixture(autouse=True)
def _inputs(tmp_path):
    Image.fromarray(CLEAN).save(tmp_path / "clean.png")
    Image.fromarray(np.uint8([[0, 10, 30]])).save(tmp_path / "psf.png")


def pixels(file):
    with Image.open(file) as image:
        return np.asarray(image)


def contents():
    return {path: path.read_bytes() for path in Path().iterdir()}


@pytest.mark.parametrize(("arguments", "seed"), [([], 0), (["--seed", 5], 5)])
def test_seeded_noise_and_no_other_file(cli, arguments, seed):
    ran = cli("degrade", "clean.png", "-o", "new/out.png", "--sigma", 25, *arguments)
    assert (ran.status, ran.out, ran.err) == (0, "", "")
    np.testing.assert_array_equal(pixels("new/out.png"), as_uint8(noisy(CLEAN, 25, seed)))
    assert list(Path("new").iterdir()) == [Path("new/out.png")]


def test_a_psf_to_standard_output(cli):
    ran = cli("degrade", "clean.png", "-o", "-", "--psf", "psf.png")
    expected = ndimage.convolve(CLEAN.astype(float), [[0, 0.25, 0.75]])
    np.testing.assert_allclose(pixels(BytesIO(ran.out_bytes)), expected, atol=0.501)


def test_floats_keep_the_noise_unclipped(cli):
    cli("degrade", "clean.png", "-o", "out.npy", "--sigma", "40%", "--dtype", "float32")
    np.testing.assert_allclose(np.load("out.npy"), noisy(CLEAN / 255, 0.4), atol=1e-6)


def test_alpha_and_metadata_pass_through(cli):
    rgba = np.dstack([as_uint8(colour_scene()), CLEAN])
    text = PngImagePlugin.PngInfo()
    text.add_text("Title", "shapes")
    Image.fromarray(rgba).save("rgba.png", pnginfo=text, dpi=(254, 254))
    cli("degrade", "rgba.png", "-o", "out.png", "--sigma", 9)
    expected = np.dstack([as_uint8(noisy(rgba[..., :3], 9)), CLEAN])
    np.testing.assert_array_equal(pixels("out.png"), expected)
    with Image.open("out.png") as image:
        assert (image.info["Title"], image.info["dpi"]) == ("shapes", (254, 254))


def test_a_sigma_lost_in_rounding_suggests_a_percentage(cli):
    assert "write 10%" in cli("degrade", "clean.png", "-o", "out.png", "--sigma", 0.1).err


@pytest.mark.parametrize(
    ("arguments", "status", "words"),
    [
        ("clean.png -o out.png", 2, "say what to add"),
        ("clean.png -o out.png --sigma nan", 2, "--sigma must be"),
        ("clean.png -o out.png --salt-pepper 5", 2, "--salt-pepper is a share"),
        ("clean.png -o out.png --sigma 1 --seed -1", 2, "--seed must be"),
        ("clean.png -o out.png --blur 1 --heat 1", 2, "only one"),
        ("clean.png -o ./clean.png --sigma 1", 2, "would replace the input"),
        ("clean.png -o psf.png --psf psf.png", 2, "would replace the input"),
        (". -o out --sigma 1", 2, "one file at a time"),
        ("absent.png -o out.png --sigma 1", 1, "absent.png: no such file"),
        ("clean.png -o out.png --blur 500", 1, "larger than the image"),
    ],
)
def test_a_refusal_is_one_line_and_writes_nothing(cli, arguments, status, words):
    before = contents()
    ran = cli("degrade", *arguments.split())
    assert (ran.status, ran.err.count("\n")) == (status, 1)
    assert words in ran.err
    assert "--in-place" not in ran.err
    assert contents() == before
